"""Every named query over all runs of a database, and of one ten times as large, under a memory cap.

The databases hold copies of two real runs with every measure, each copy under an instance name of its own.
"""

import os
import shutil
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.common import arguments, show
from examples import multiplier
from queries import named_queries, query
from queries.database import writing
from queries.schema import RUN_TABLES
from solver import Formula
from tracker import Job, run

RENAMED = ", instance || copy AS instance, instance_hash || copy AS instance_hash"


def grow(db: Path, first: int, end: int) -> None:
    with writing(db) as connection:
        for table in set(RUN_TABLES) - {"literals"}:  # no named query reads that one
            changed = "run_id + 2 * copy AS run_id" + (RENAMED if table == "runs" else "")
            for copy in range(first, end):
                source = f"{table}, (SELECT {copy} AS copy) WHERE run_id <= 2"
                rows = f"SELECT * EXCLUDE (copy) REPLACE ({changed}) FROM {source}"
                connection.exec_driver_sql(f"INSERT INTO {table} {rows}")


def seconds(name: str, db: Path) -> float:
    start = time.perf_counter()
    query(name, db, runs="all", params={"partners": {"var": 2}, "clause": {"idx": 2}}.get(name))
    return time.perf_counter() - start


def main() -> None:
    args = arguments(__doc__, folders=False, rows=10_000_000, memory_gb=4, repeats=3, only="")
    os.environ["GLUETRACK_MEMORY"] = f"{args.memory_gb}GB"
    formula, rows = Formula.from_clauses(multiplier.clauses(9)), []
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder) / "small.duckdb", Path(folder) / "large.duckdb"
        for preset in ("glucose4", "glucose4+gb"):
            run(formula, Job(preset, measure="all", max_conflicts=150_000, time_limit=600), small)
        per_copy = int(query("SELECT count(*) AS n FROM data", small)["n"].iloc[0])
        copies = -(-args.rows // per_copy)
        grow(small, 1, copies)
        shutil.copy(small, large)
        grow(large, copies, 10 * copies)
        for name in args.only.split(",") if args.only else named_queries():
            times = pd.DataFrame((seconds(name, small), seconds(name, large)) for _ in range(args.repeats))
            row = {f"{copies * per_copy:,} rows": times[0].median(), "ten times that": times[1].median()}
            rows.append({"query": name, **row, "growth": (times[1] / times[0]).median()})
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
