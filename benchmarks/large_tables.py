"""Every named query over all runs of a database, and of one ten times as large, under a memory cap.

The databases hold copies of two real runs with every measure, each copy under an instance name of its own.
"""

import os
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


def time_queries(db: Path) -> dict[str, float]:
    seconds = {}
    for name in named_queries():
        start = time.perf_counter()
        query(name, db, runs="all", params={"var": 2} if name == "partners" else {})
        seconds[name] = time.perf_counter() - start
    return seconds


def main() -> None:
    args = arguments(__doc__, folders=False, rows=10_000_000, memory_gb=4)
    os.environ["GLUETRACK_MEMORY"] = f"{args.memory_gb}GB"
    formula, times = Formula.from_clauses(multiplier.clauses(9)), {}
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder) / "large.duckdb"
        for preset in ("glucose4", "glucose4+gb"):
            run(formula, Job(preset, measure="all", max_conflicts=150_000, time_limit=600), db)
        per_copy, copies = int(query("SELECT count(*) AS n FROM data", db)["n"].iloc[0]), 1
        small = -(-args.rows // per_copy)
        for wanted in (small, 10 * small):
            grow(db, copies, wanted)
            copies = wanted
            times[f"{copies * per_copy:,} rows"] = time_queries(db)
    table = pd.DataFrame(times)
    show(table.assign(growth=table.iloc[:, 1] / table.iloc[:, 0]).reset_index(names="query"))


if __name__ == "__main__":
    main()
