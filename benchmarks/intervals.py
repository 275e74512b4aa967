"""Whether one run's intervals say how far another seed may lie: how often two seeds of a formula agree within them.

Two figures agree if they differ by less than their two margins, added in squares. Right intervals give 95%.
--db keeps the runs for the next call.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import arguments, show
from queries import query
from queries.figures.cells import LEAST_ROWS
from tracker import Job, sweep

# The query, its parameters, its column, and that of the interval's upper end. A ratio is compared by its logarithm.
FIGURES = {
    "trend by glue": ("trend", {"x": "glue"}, "factor", "high"),
    "trend by size": ("trend", {"x": "size"}, "factor", "high"),
    "glue's lead": ("glue-or-size", {}, "lead", "high"),
    "cells of by-glue": ("by-glue", {"bands": "true"}, "relative", "relative_high"),
}


def agreement(seeds: pd.DataFrame, column: str, upper_end: str) -> dict[str, float]:
    """Over all pairs of the seeds that have an interval."""
    figures = seeds[[column, upper_end]].dropna().to_numpy(float).T
    value, high = figures if column == "lead" else np.log(figures)
    first, second = np.triu_indices(len(value), 1)
    agree = np.abs(value[first] - value[second]) <= np.hypot((high - value)[first], (high - value)[second])
    return {"pairs": len(agree), "agree": agree.sum()}


def cells(seeds: pd.DataFrame) -> list[pd.DataFrame]:
    """The seeds' rows for each cell that a plot would draw. A trend or a lead is one cell."""
    if "glue" not in seeds:
        return [seeds]
    return [rows for _, rows in seeds[seeds["support"] >= LEAST_ROWS].groupby("glue")]


def main() -> None:
    args = arguments(__doc__, seeds=20, max_conflicts=50_000, preset="glucose4", jobs=1, db="")
    job = Job(args.preset, measure="usefulness", max_conflicts=args.max_conflicts)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        db = Path(args.db or Path(folder) / "seeds.duckdb")
        runs = sweep(args.instances, job, db, seeds=range(1, args.seeds + 1), jobs=args.jobs).all_run_ids
        for instance, own in query("runs", db, runs=runs).groupby("instance"):
            for figure, (name, params, *columns) in FIGURES.items():
                seeds = query(name, db, runs=list(own["run_id"]), params=params, split="seed")
                rows += [{"figure": figure, "instance": instance} | agreement(cell, *columns) for cell in cells(seeds)]
    for by in (["figure", "instance"], ["figure"]):
        table = pd.DataFrame(rows).groupby(by, as_index=False)[["pairs", "agree"]].sum()
        show(table.assign(share=table["agree"] / table["pairs"]))


if __name__ == "__main__":
    main()
