"""Whether `rank`, `sim-by-solvers` and the report grow faster than their rows: a small database against a large one.

Both hold copies of four short runs, of two presets and two seeds. With `--more instances` the copies stand for other
formulas, in 20 families, and with `--more seeds` for other seeds on the one formula. Imports are not timed.
"""

import logging
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cnfgen
import pandas as pd

from analysis import rank, report
from benchmarks.common import arguments, show
from benchmarks.databases import PRESETS, counts, multiply
from benchmarks.turns import alone, in_turns
from queries import query
from tracker import Job, run

OPTIONS = {"clean_interval": 100, "clean_step": 0, "clean_postpone": 0}
WORK: dict[str, Callable[[Path], object]] = {
    "rank": lambda db: rank(db, runs="all"),
    "sim-by-solvers": lambda db: query("sim-by-solvers", db),
    "report": lambda db: report(db.with_suffix(".html"), db),
}
SHORT_TURN = 0.1  # seconds


def build(databases: dict[int, Path], more: str) -> None:
    """By their numbers of runs."""
    seed_db = min(databases.values()).with_name("four.duckdb")
    for preset in PRESETS:
        for seed in (1, 2):
            run(cnfgen.PigeonholePrinciple(8, 7), Job(preset, OPTIONS, seed=seed, max_conflicts=1000), seed_db)
    for runs, db in databases.items():
        shutil.copyfile(seed_db, db)
        multiply(db, runs // counts(db)["runs"], more)


def seconds_of(work: Callable[[Path], object], db: Path) -> float:
    start = time.perf_counter()
    work(db)
    return time.perf_counter() - start


def main() -> None:
    args = arguments(__doc__, folders=False, small=200, large=2000, more="instances", only=",".join(WORK))
    logging.disable(logging.WARNING)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        databases = {runs: Path(folder, f"{runs}.duckdb") for runs in (args.small, args.large)}
        alone(partial(build, databases, args.more))
        turns = {runs: SHORT_TURN * runs / args.small for runs in databases}
        for name in args.only.split(","):
            seconds = in_turns({runs: partial(seconds_of, WORK[name], db) for runs, db in databases.items()}, turns)
            row = {"of": name} | {f"seconds_for_{runs}_runs": seconds[runs] for runs in databases}
            rows.append(row | {"per_run": (seconds[args.large] / args.large) / (seconds[args.small] / args.small)})
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
