"""Memory, loading time and tracking overhead as the formula grows, and memory and disk as the run does.

--against names other checkouts, with commas, whose memory is set against ours.
"""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import cnfgen
import numpy as np
import pandas as pd

from benchmarks.commands import TRACK, against_ours, checkouts, cost_of
from benchmarks.common import arguments, ours, show, warmed_up
from benchmarks.turns import alone, in_turns
from examples import multiplier
from solver import Solver, read_dimacs
from tracker import Job

BITS = (169, 534)  # about 140,000 variables and 940,000 clauses, and ten times that
PIGEONS = 16  # no run here ends by itself
# Glucose keeps ever more clauses. These settings hold their number steady, so that any growth is the tracker's.
STEADY = {"clean_step": 0, "clean_postpone": 0, "keep_glue": 0}
# Prints the memory in use, in MB, at each pause of a long search. It must work in an older checkout too.
CREEP = f"""
import psutil, sys, tracker
file, conflicts, rate = sys.argv[1:]
job = tracker.Job(options={STEADY}, max_conflicts=int(conflicts), clause_rate=float(rate))
show = lambda row: print(row["conflicts"], psutil.Process().memory_info().rss / 2**20)
tracker.run(file, job, progress=show)
"""


def generate(bits: int, folder: str) -> Path:
    file = Path(folder) / f"multiplier-{bits}.cnf"
    with file.open("w") as out:
        multiplier.write(bits, out, with_names=False)
    return file


def loading_seconds(file: Path) -> float:
    start = time.perf_counter()
    Solver(read_dimacs(file))
    return time.perf_counter() - start


def creep(file: Path, conflicts: int, clause_rate: float, against: str) -> pd.DataFrame:
    """The slope of the memory in use, after the first tenth of a search."""

    def mb_per_million(checkout: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", CREEP, file, conflicts, clause_rate]
            output = cost_of(command, folder, PYTHONPATH=checkout).output
        done, megabytes = np.loadtxt(output.splitlines(), unpack=True)
        later = done >= conflicts / 10
        return np.polyfit(done[later] / 1e6, megabytes[later], 1)[0]

    # Not in turns, since checkpoints go by the clock.
    found = {name: mb_per_million(path) for name, path in checkouts(against).items()}
    return pd.Series(found).rename_axis("checkout").reset_index(name="mb_per_million_conflicts")


def long_runs(file: Path, conflicts: int, clause_rate: float, folder: str) -> pd.DataFrame:
    steady = [f"--set={name}={value}" for name, value in STEADY.items()]
    cost_of([*TRACK, "run", file, "--max-conflicts", 1, "--clause-rate", clause_rate], folder)
    rows = []
    for length, rate in ((conflicts // 10, 1), (conflicts // 10, clause_rate), (conflicts, clause_rate)):
        db = Path(folder) / f"{length}-{rate}.duckdb"
        cost = cost_of(
            [*TRACK, "run", file, *steady, "--max-conflicts", length, "--clause-rate", rate, "--db", db], folder
        )
        row = {"conflicts": length, "clause_rate": rate, "peak_mb": cost.peak_mb}
        rows.append(row | {"disk_mb": db.stat().st_size / 2**20})
    return pd.DataFrame(rows)


def peaks(file: Path, conflicts: int, against: str, folder: str) -> pd.DataFrame:
    """Of a run into a database that holds one already, which takes DuckDB more memory than an empty one."""
    found = {}
    for number, (name, path) in enumerate(checkouts(against).items()):
        run = [*TRACK, "run", file, "--max-conflicts", conflicts, "--db", f"peak{number}.duckdb"]
        cost_of(run, folder, PYTHONPATH=path)
        found[name] = cost_of(run, folder, PYTHONPATH=path).peak_mb
    return against_ours(found, "peak_mb")


def main() -> None:
    args = arguments(__doc__, folders=False, conflicts=5000, long_run=10**7, clause_rate=0.01, repeats=3, against="")
    with tempfile.TemporaryDirectory() as folder:
        if args.long_run:
            cnfgen.PigeonholePrinciple(PIGEONS, PIGEONS - 1).to_file(str(pigeons := Path(folder) / "pigeons.cnf"))
            show(long_runs(pigeons, args.long_run, args.clause_rate, folder))
            show(creep(pigeons, args.long_run, args.clause_rate, args.against))
        if not args.conflicts:
            return
        files = [alone(partial(generate, bits, folder)) for bits in BITS]
        cost_of([*TRACK, "run", files[0], "--max-conflicts", 1], folder)
        show(peaks(files[0], args.conflicts, args.against, folder))
        # A child starts with its parent's peak, so all peaks are taken before this process loads a large formula.
        costs = [cost_of([*TRACK, "run", file, "--max-conflicts", args.conflicts, "--json"], folder) for file in files]
        sizes = []
        for file, cost in zip(files, costs, strict=True):
            formula = read_dimacs(file)
            jobs = {
                "untracked": Job(max_conflicts=args.conflicts, measure="none"),
                "default": Job(max_conflicts=args.conflicts),
            }
            timed = {name: partial(warmed_up, ours(job), formula) for name, job in jobs.items()}
            repeats = [in_turns(timed) for _ in range(args.repeats)]
            times = pd.DataFrame({name: figures[name]["seconds"] for name in jobs} for figures in repeats)
            row = {name: json.loads(cost.output)[name] for name in ("variables", "original_clauses", "conflicts")}
            row |= {"peak_mb": cost.peak_mb, "load_seconds": min(loading_seconds(file) for _ in range(args.repeats))}
            overhead = (times["default"] / times["untracked"]).median()
            sizes.append(row | {"untracked_seconds": times["untracked"].median(), "overhead": overhead})
        show(pd.DataFrame(sizes))


if __name__ == "__main__":
    main()
