"""The folder in which the docstrings' examples run, and so do the tests of every command. It holds these files:

- `formula.cnf`, a small multiplier with named variables;
- `formulas/`, with two formulas of the family `multiplier` and two of `pigeons`;
- `track.duckdb`. Runs 1 to 3 are of `formula.cnf` under the seeds 1 to 3. Runs 4 to 7 are of `formulas/` under
  `glucose4`, and runs 8 to 11 under `minisat`.
"""

from contextlib import chdir
from pathlib import Path

import tracker
from examples import multiplier
from tests.support.formulas import pigeons, write

MANY_ROUNDS = {"clean_interval": 200, "clean_step": 0}


def write_multiplier(bits, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        multiplier.write(bits, file)


def fill(folder):
    with chdir(folder):
        write_multiplier(5, Path("formula.cnf"))
        for bits in (4, 5):
            write_multiplier(bits, Path(f"formulas/multiplier/multiplier{bits}.cnf"))
        for holes in (6, 7):
            write(pigeons(holes), Path("formulas/pigeons"))
        for seed in (1, 2, 3):
            tracker.run("formula.cnf", tracker.Job(options=MANY_ROUNDS, seed=seed))
        for job in (tracker.Job(options=MANY_ROUNDS), tracker.Job("minisat")):
            for file in sorted(Path("formulas").glob("*/*.cnf")):
                tracker.run(file, job)
