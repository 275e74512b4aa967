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
from tracker import Job, sweep

# The query, its parameters and its column. A factor is compared by its logarithm.
FIGURES = {
    "trend by glue": ("trend", {"x": "glue"}, "factor"),
    "trend by size": ("trend", {"x": "size"}, "factor"),
    "glue's lead": ("glue-or-size", {}, "lead"),
}


def agreement(seeds: pd.DataFrame, column: str) -> dict[str, float]:
    """Over all pairs of the seeds that have an interval."""
    figures = seeds[[column, "high"]].dropna().to_numpy(float).T
    value, high = np.log(figures) if column == "factor" else figures
    first, second = np.triu_indices(len(value), 1)
    agree = np.abs(value[first] - value[second]) <= np.hypot((high - value)[first], (high - value)[second])
    return {"pairs": len(agree), "agree": agree.sum()}


def main() -> None:
    args = arguments(__doc__, seeds=20, max_conflicts=50_000, preset="glucose4", jobs=1, db="")
    job = Job(args.preset, measure="usefulness", max_conflicts=args.max_conflicts)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        db = Path(args.db or Path(folder) / "seeds.duckdb")
        runs = sweep(args.instances, job, db, seeds=range(1, args.seeds + 1), jobs=args.jobs).all_run_ids
        for instance, own in query("runs", db, runs=runs).groupby("instance"):
            for figure, (name, params, column) in FIGURES.items():
                seeds = query(name, db, runs=list(own["run_id"]), params=params, split="seed")
                rows.append({"figure": figure, "instance": instance} | agreement(seeds, column))
    each = pd.DataFrame(rows)
    for table in (each, each.groupby("figure", as_index=False, sort=False)[["pairs", "agree"]].sum()):
        show(table.assign(share=table["agree"] / table["pairs"]))
    print(f"All together: {each['agree'].sum() / each['pairs'].sum():.1%}")


if __name__ == "__main__":
    main()
