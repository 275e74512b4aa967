"""The searches that releases made, pinned by their hashes in `data/searches.json`.

`python -m tests.support.released` checks them, pins those of new presets, and then records the code as it is as
the released one. These searches are short, so whoever runs it vouches that no edit acts only later.
"""

import json
import sys
from dataclasses import replace

from solver import PRESETS
from tests.support.formulas import EAGER, gated, pigeons
from tests.support.heuristics import Everything
from tests.support.paths import DATA
from tracker import Job
from tracker.recording.recorder import Recorder

FILE = DATA / "searches.json"
PINNED = json.loads(FILE.read_text())
RULES = ["past_saving + implied_rate / size", "glue_at_fixed_size"]
WITH_HEURISTIC = "glucose4 heuristic=Everything"
SOLVERS = [*PRESETS, "glucose4+gb", "maple-cbt+gb", *(f"glucose4 keep={rule}" for rule in RULES), WITH_HEURISTIC]


def hashes_of(solver, searches=("usual", "eager", "long")):
    """The eager search is seeded and shuffled, and has thresholds so low that all parts of the solver act."""
    preset = solver.split()[0]
    rule = solver.partition(" keep=")[2] or None
    heuristic = Everything if solver == WITH_HEURISTIC else None
    usual = Job(preset, max_conflicts=2500, measure="none", keep_by=rule, heuristic=heuristic)
    cases = {
        "usual": (pigeons(9), usual),
        "eager": (gated(3, 170), replace(usual, options=EAGER, seed=1, shuffle=2, max_conflicts=2000, measure="all")),
        "long": (pigeons(9), replace(usual, max_conflicts=5000 if rule else 16_000)),
    }
    return {name: search(*cases[name]) for name in searches}


def search(formula, job):
    solver = job.new_solver(formula)
    return solver.solve(job.max_conflicts, observer=Recorder(solver, job, lambda rows: None)).search_hash


def main():
    from tracker.jobs.search_code import RECORD, record_text

    found = {solver: hashes_of(solver) for solver in dict.fromkeys([*PINNED, *SOLVERS])}
    if changed := [solver for solver in PINNED if found[solver] != PINNED[solver]]:
        sys.exit(f"These no longer make their released searches: {', '.join(changed)}. Nothing was recorded.")
    print(f"All {len(PINNED)} pinned solvers make their released searches under Python {sys.version.split()[0]}.")
    FILE.write_text(json.dumps(found, indent=2) + "\n")
    RECORD.write_text(record_text(), "utf-8")
    print(f"Wrote {FILE} and {RECORD}.")


if __name__ == "__main__":
    main()
