"""What names cost: reading a formula that has none, and a run on a formula that has a million.

--against names other checkouts, with commas, whose reading is set against ours.
"""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.commands import PROJECT, TRACK, Cost, checkouts, cost_of
from benchmarks.common import arguments, show
from benchmarks.turns import in_turns
from queries import query
from queries.statistics.estimating import geometric_mean
from solver import read_dimacs
from tracker.sweeps.files import find_files

BITS = 448  # a multiplier of just over a million variables
# A run asks for the names too, in a checkout that has them.
READ = """
import json, sys, time
from solver import read_dimacs

def seconds(file):
    start = time.process_time()
    getattr(read_dimacs(file), "names", None)
    return time.process_time() - start

print(json.dumps({file: min(seconds(file) for _ in range(3)) for file in sys.argv[1:]}))
"""


def reading(paths: list[str], against: str, repeats: int, folder: str) -> pd.DataFrame:
    """Each file's best CPU time, since noise only adds."""
    files = [file.resolve() for file in find_files(paths) if not read_dimacs(file).names]
    command = [sys.executable, "-c", READ, *files]
    readers = {name: partial(cost_of, command, folder, PYTHONPATH=path) for name, path in checkouts(against).items()}
    times = []
    for _ in range(repeats):
        times += [{"checkout": name} | json.loads(cost.output) for name, cost in in_turns(readers).items()]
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
    """Each timed run has a new database, and so must store the names. The search is short, since it only adds noise."""
    files = write_multipliers(folder)

    def run(name: str, db: str, seed: int = 0) -> Cost:
        return cost_of([*TRACK, "run", files[name], "--max-conflicts", 10, "--seed", seed, "--db", db], folder)

    rows = {}
    for name in files:  # first, so that no timed run compiles
        db = Path(folder) / f"{name}.duckdb"
        for seed in range(runs):
            run(name, db.name, seed)
        stored = query("SELECT count(*) AS names FROM name_sets", db)["names"].iloc[0]
        rows[name] = {"runs": runs, "database_mb": db.stat().st_size / 2**20, "names_stored": stored}
    costs = [in_turns({name: partial(run, name, f"{name}{n}.duckdb") for name in files}) for n in range(repeats)]
    for name in files:
        rows[name]["seconds"] = median(cost[name].seconds for cost in costs)
        rows[name]["peak_mb"] = median(cost[name].peak_mb for cost in costs)
        rows[name]["most_extra_seconds"] = max(cost[name].seconds - cost["nameless"].seconds for cost in costs)
    return pd.DataFrame(rows).T.rename_axis("formula").reset_index()


def main() -> None:
    args = arguments(__doc__, against="", repeats=7, runs=20)
    with tempfile.TemporaryDirectory() as folder:
        if args.runs:
            show(million_names(args.repeats, args.runs, folder))
        show(reading(args.instances, args.against, args.repeats, folder))


if __name__ == "__main__":
    main()
