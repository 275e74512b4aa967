"""A small experiment with each kind of users' code. `data/format-3.duckdb.xz` holds its jobs, under seed 1."""

from pathlib import Path

from tests.support.formulas import pigeons, write

FILES = {
    "helper.py": "SIGN = -1\n",
    "rule.py": "import helper\ndef score(df):\n    return helper.SIGN * df['size']\n",
    "alone.py": "def lonely(df):\n    return df['used']\n",
    "features.py": "def span(clause):\n    return max(clause.levels) - min(clause.levels)\n",
    "lean.sql": "-size + used",
    "mine.py": "import helper\nfrom solver import Heuristic\nclass Mine(Heuristic):\n    period: int = 9\n"
    "    def restart(self, search):\n        return search.conflicts % self.period == -helper.SIGN\n",
}
JOBS = [
    {"measure": "stickiness", "sticky_vars": "1-9", "partners": 2, "label": "--partners"},
    {"keep_by": "rule.py:score"},
    {"keep_by": "alone.py:lonely"},
    {"keep_by": "lean.sql"},
    {"keep_by": "-span AS narrow", "features": ["features.py:span"]},
    {"heuristic": "mine.py:Mine AS m", "plain_python": True},
    {"features": ["features.py:span"], "measure": "usefulness"},
]
COMMON = {"options": {"clean_interval": 40, "clean_step": 0}, "measure": "none"}


def set_up():
    """In the working folder. Returns the formula's file."""
    for name, text in FILES.items():
        Path(name).write_text(text)
    return write(pigeons(5), Path("pigeons"))
