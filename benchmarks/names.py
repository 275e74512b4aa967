"""What names cost: reading a formula that has none, and a run on a formula that has a million.

--against names other checkouts, with commas, whose reading is set against ours.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.commands import PROJECT, TRACK, checkouts, cost_of
from benchmarks.common import arguments, show
from queries import query
from queries.statistics.estimating import geometric_mean
from solver import read_dimacs
from tracker.sweeps.plan import find_files

BITS = 448  # a multiplier of just over a million variables
# A run asks for the names too, in a checkout that has them.
READ = """
import json, sys, time
from solver import read_dimacs

def seconds(file):
    start = time.perf_counter()
    getattr(read_dimacs(file), "names", None)
    return time.perf_counter() - start

print(json.dumps({file: min(seconds(file) for _ in range(3)) for file in sys.argv[1:]}))
"""


def reading(paths: list[str], against: str, repeats: int, folder: str) -> pd.DataFrame:
    """Each file's best time, since noise only adds. The checkouts take turns."""
    files = [file.resolve() for file in find_files(paths) if not read_dimacs(file).names]
    times = [
        {"checkout": name} | json.loads(cost_of([sys.executable, "-c", READ, *files], folder, PYTHONPATH=path).output)
        for _ in range(repeats)
        for name, path in checkouts(against).items()
    ]
    best = pd.DataFrame(times).groupby("checkout", sort=False).min()
    ratios = best.iloc[0] / best
    figures = {"ours_against_it": ratios.apply(geometric_mean, axis=1), "at_worst": ratios.max(axis=1)}
    return pd.DataFrame({"formulas": len(files), "seconds": best.sum(axis=1), **figures}).reset_index()


def write_multipliers(folder: str) -> dict[str, Path]:
    """By another process, since a child starts with its parent's peak of memory."""
    files = {name: Path(folder) / f"{name}.cnf" for name in ("nameless", "named")}
    with files["named"].open("w") as named:
        subprocess.run([sys.executable, "-m", "examples.multiplier", str(BITS)], stdout=named, cwd=PROJECT, check=True)
    with files["named"].open() as named, files["nameless"].open("w") as nameless:
        nameless.writelines(line for line in named if not line.startswith("c"))
    return files


def million_names(repeats: int, runs: int, folder: str) -> pd.DataFrame:
    """Each timed run has a new database, and so must store the names. The first database then gets more runs."""

    files = write_multipliers(folder)

    def database(name: str, number: int) -> Path:
        return Path(folder) / f"{name}-{number}.duckdb"

    def run(name: str, db: int, seed: int = 0) -> dict[str, float | str]:
        flags = ["--max-conflicts", 1000, "--seed", seed, "--db", database(name, db)]
        cost = cost_of([*TRACK, "run", files[name], *flags], folder)
        return {"formula": name, "seconds": cost.seconds, "peak_mb": cost.peak_mb}

    costs = pd.DataFrame(run(name, db) for db in range(repeats + 1) for name in files)
    table = costs.iloc[len(files) :].groupby("formula", sort=False).median()  # the first may have compiled
    for name in files:
        for seed in range(1, runs):
            run(name, 0, seed)
    for name in files:
        table.loc[name, f"database_mb_of_{runs}_runs"] = database(name, 0).stat().st_size / 2**20
        table.loc[name, "names_stored"] = query("SELECT count(*) FROM name_sets", database(name, 0)).iloc[0, 0]
    return table.reset_index()


def main() -> None:
    args = arguments(__doc__, against="", repeats=7, runs=20)
    with tempfile.TemporaryDirectory() as folder:
        if args.runs:
            show(million_names(args.repeats, args.runs, folder))
        show(reading(args.instances, args.against, args.repeats, folder))


if __name__ == "__main__":
    main()
