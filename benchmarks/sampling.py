"""Sim of the default sample of variables against the exact Sim, between two seeds."""

import tempfile
from pathlib import Path

import pandas as pd

from analysis import compare
from benchmarks.common import arguments, show
from solver import read_dimacs
from tracker import Job, run
from tracker.sweeps.files import find_files


def main() -> None:
    args = arguments(__doc__, most_variables=10_000)
    rows = []
    for file in find_files(args.instances):
        formula = read_dimacs(file)
        if not int(str(Job.sticky_vars)) < formula.variables < args.most_variables:
            continue  # a smaller formula is watched whole
        with tempfile.TemporaryDirectory() as folder:
            db = Path(folder) / "sampling.duckdb"
            for watched in (Job.sticky_vars, "all"):
                for seed in (1, 2):
                    run(formula, Job(seed=seed, measure="stickiness", sticky_vars=watched), db)
            sampled, exact = (compare(pair, db).iloc[0] for pair in ([1, 2], [3, 4]))
        row = {"instance": file.name, "variables": formula.variables, "exact": exact["sim"], "sampled": sampled["sim"]}
        rows.append(row | {"error": sampled["sim"] - exact["sim"], "low": sampled["low"], "high": sampled["high"]})
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
