"""The time and peak memory of every named query over all runs of a large database, beside one plain GROUP BY.

The database holds copies of two real runs with every measure. Each query is also timed against by-glue, and with
--split COLUMN, split against whole. Imports are not timed. --db keeps the database for the next call.
"""

import logging
import math
import resource
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.common import arguments, show
from benchmarks.databases import PRESETS, counts, multiply
from benchmarks.turns import alone, in_turns
from examples import multiplier
from queries import named_queries, query
from solver import Formula
from tracker import Job, run

PLAIN = "SELECT glue, count(*), sum(props) / sum(alive) FROM data GROUP BY glue"
PARAMS: dict[str, Any] = {"partners": {"var": 2}, "clause": {"idx": 2}}


class QueryCost(NamedTuple):
    seconds: float
    peak_mb: float


def build(db: Path, rows: int) -> None:
    formula = Formula.from_clauses(multiplier.clauses(9))
    for preset in PRESETS:
        run(formula, Job(preset, measure="all", max_conflicts=150_000, time_limit=600), db)
    multiply(db, math.ceil(rows / counts(db)["rows"]))


def cost_of_query(text: str, db: Path, split: str | None = None) -> QueryCost:
    query("SELECT 1", db)
    start = time.perf_counter()
    query(text, db, runs=None if text == PLAIN else "all", params=PARAMS.get(text), split=split)
    return QueryCost(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)


def figures_of(name: str, db: Path, split: str) -> dict[str, Any]:
    timed = {text: partial(cost_of_query, text, db) for text in (name, PLAIN, "by-glue")}
    if split:
        timed["split"] = partial(cost_of_query, name, db, split)
    costs = in_turns(timed)
    seconds, peak_mb = costs[name]
    row = {"query": name, "seconds": seconds, "peak_mb": peak_mb, "against_plain": seconds / costs[PLAIN].seconds}
    row["against_by_glue"] = seconds / costs["by-glue"].seconds
    if split:
        row |= {"split_against_whole": costs["split"].seconds / seconds, "split_peak_mb": costs["split"].peak_mb}
    return row


def main() -> None:
    args = arguments(__doc__, folders=False, rows=104_000_000, repeats=3, only="", split="", db="")
    logging.disable(logging.WARNING)
    names = args.only.split(",") if args.only else list(named_queries())
    with tempfile.TemporaryDirectory() as folder:
        db, rows = Path(args.db or Path(folder) / "large.duckdb"), []
        if not db.exists():
            alone(partial(build, db, args.rows))
        print(f"{alone(partial(counts, db))['rows']:,} rows of data\n")
        for name in names:
            for _ in range(args.repeats):
                rows.append(figures_of(name, db, args.split))
                print(rows[-1], file=sys.stderr)
    show(pd.DataFrame(rows).groupby("query", as_index=False).median())


if __name__ == "__main__":
    main()
