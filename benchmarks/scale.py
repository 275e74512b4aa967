"""Memory, loading time and tracking overhead as the formula grows, and memory as the run does."""

import json
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, ours, show
from examples import multiplier
from solver import Solver, read_dimacs
from tracker import Job

BITS = (169, 534)  # about 140,000 variables and 940,000 clauses, and ten times that
LONG_RUN_BITS = 10


def generate(bits: int, folder: str) -> Path:
    file = Path(folder) / f"multiplier-{bits}.cnf"
    with file.open("w") as out:
        multiplier.write(bits, out)
    return file


def loading_seconds(file: Path) -> float:
    start = time.perf_counter()
    Solver(read_dimacs(file))
    return time.perf_counter() - start


def main() -> None:
    args = arguments(__doc__, folders=False, conflicts=5000, long_run=30_000, repeats=3)
    with tempfile.TemporaryDirectory() as folder:
        small, *files = (generate(bits, folder) for bits in (LONG_RUN_BITS, *BITS))
        cost_of([*TRACK, "run", small, "--max-conflicts", 1], folder)
        lengths = []
        for conflicts in (args.long_run, 10 * args.long_run):
            row = {"conflicts": conflicts}
            for measure in ("none", "stickiness", "usefulness,stickiness"):
                command = [*TRACK, "run", small, "--max-conflicts", conflicts, "--measure", measure]
                row[f"peak_mb: {measure}"] = cost_of([*command, "--db", f"{conflicts}{measure}.duckdb"], folder).peak_mb
            lengths.append(row)
        show(pd.DataFrame(lengths))
        # A child starts with its parent's peak, so all peaks are taken before this process loads a large formula.
        costs = [cost_of([*TRACK, "run", file, "--max-conflicts", args.conflicts, "--json"], folder) for file in files]
        sizes = []
        for file, cost in zip(files, costs, strict=True):
            formula = read_dimacs(file)
            pair = [ours(Job(max_conflicts=args.conflicts, measure=measure)) for measure in ("none", Job.measure)]
            times = pd.DataFrame([contend(formula)["seconds"] for contend in pair] for _ in range(args.repeats))
            row = {name: json.loads(cost.output)[name] for name in ("variables", "original_clauses", "conflicts")}
            row |= {"peak_mb": cost.peak_mb, "load_seconds": min(loading_seconds(file) for _ in range(args.repeats))}
            sizes.append(row | {"untracked_seconds": times[0].median(), "overhead": (times[1] / times[0]).median()})
        show(pd.DataFrame(sizes))


if __name__ == "__main__":
    main()
