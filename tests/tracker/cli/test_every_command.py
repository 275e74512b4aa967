"""Each command does its main job once, so that the quick tests leave none out."""

import shlex
from pathlib import Path

import pytest

from tracker.cli import COMMANDS

SPARING = "run formulas/pigeons/php7.cnf --set spare_rate=0.3 --set clean_interval=200 --set clean_step=0"
# For each command: command lines, a text that the last one must print, and a file that it must write.
USES = {
    "run": (["run formula.cnf --measure all"], "Run 12: UNSAT", None),
    "query": (["query by-glue --run 1 --format summary"], "Propagations saved per clause", None),
    "plot": (["plot glue-vs-size -o glue.png"], "Wrote glue.png", "glue.png"),
    "compare": (["compare 1 2 3 --format summary"], "Sim", None),
    "report": (["report --run 10"], "Wrote report.html", "report.html"),
    "sweep": (["sweep formulas/pigeons --seeds 5 --jobs 1"], "Stored 2 runs (2 UNSAT).", None),
    "race": (["race --baseline minisat --format summary"], "minisat", None),
    "rank": (["rank --run 1 --format summary"], "glue", None),
    "learn": ([SPARING, "learn --run 12 --lean -o rule.sql"], "Wrote rule.sql", "rule.sql"),
    "runs": (["runs --where seed=3"], "formula.cnf", None),
    "clause": (["clause 5 --run 1"], "5 of run 1: formula.cnf", None),
    "repeat": (["repeat 1"], "The same search and rows.", None),
    "export": (["export runs --run 2 --format csv"], "formula.cnf", None),
    "import": (["import track.duckdb --db all.duckdb"], "Imported 11 runs.", "all.duckdb"),
    "delete": (["delete 2-3"], "Deleted run 2, 3.", None),
    "solve": (["solve formula.cnf result --max-conflicts 10"], "s UNKNOWN", "result"),
    "presets": (["presets"], "kissat4", None),
    "options": (["options --preset minisat"], "luby", None),
    "tables": (["tables data"], "bogoprops", None),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_does_its_main_job(command, track, in_example_folder):
    lines, printed, written = USES[command]
    outcomes = [track(*shlex.split(line)) for line in lines]
    assert printed in outcomes[-1].out
    if written:
        assert Path(written).stat().st_size > 0
