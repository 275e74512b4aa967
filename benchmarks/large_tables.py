"""The time and peak memory of every named query over all runs of a large database, beside one plain GROUP BY.

The database holds copies of two real runs with every measure, each copy under an instance name of its own, in 20
families. Each query is also timed against by-glue, and with --split COLUMN, split against whole.
--db keeps the database for the next call. --against names a checkout of a release with format 2, to time in turn.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.common import arguments, show
from examples import multiplier
from queries import named_queries, query
from queries.schema import FORMAT_VERSION, RUN_TABLES
from queries.storage.database import writing
from solver import Formula
from tracker import Job, run

PLAIN = "SELECT glue, count(*), sum(props) / sum(alive) FROM data GROUP BY glue"
PARAMS = {"partners": {"var": 2}, "clause": {"idx": 2}}
# In a process of its own, so that the peak is that of one query. Imports are not timed.
TIMED = """
import json, resource, sys, time, pandas, queries
text, db, params, split = json.loads(sys.argv[1])
queries.named_queries(), queries.query("SELECT 1", db)
start = time.perf_counter()
queries.query(text, db, runs=None if " " in text else "all", params=params, **split)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
"""
RENAMED = ", instance || copy AS instance, instance_hash || copy AS instance_hash, 'f' || copy % 20 AS family"


def grow(db: Path, first: int, end: int) -> None:
    with writing(db) as connection:
        for table in set(RUN_TABLES) - {"literals"}:  # no named query reads that one
            changed = "run_id + 2 * copy AS run_id" + (RENAMED if table == "runs" else "")
            for copy in range(first, end):
                source = f"{table}, (SELECT {copy} AS copy) WHERE run_id <= 2"
                rows = f"SELECT * EXCLUDE (copy) REPLACE ({changed}) FROM {source}"
                connection.exec_driver_sql(f"INSERT INTO {table} {rows}")


def build(db: Path, rows: int) -> None:
    formula = Formula.from_clauses(multiplier.clauses(9))
    for preset in ("glucose4", "glucose4+gb"):
        run(formula, Job(preset, measure="all", max_conflicts=150_000, time_limit=600), db)
    with writing(db) as connection:
        connection.exec_driver_sql("UPDATE runs SET family = 'f0'")
    grow(db, 1, -(-rows // row_count(db)))


def row_count(db: Path) -> int:
    return int(query("SELECT count(*) AS n FROM data", db)["n"].iloc[0])


def timed(text: str, db: Path, checkout: Path = Path(__file__).parents[1], **split: str) -> list[float]:
    """Seconds, and megabytes."""
    command = [sys.executable, "-c", TIMED, json.dumps([text, str(db.resolve()), PARAMS.get(text), split])]
    done = subprocess.run(command, cwd=checkout, env=os.environ | {"PYTHONPATH": "."}, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return list(map(float, done.stdout.split()))


def timed_in_release(text: str, db: Path, checkout: Path) -> float:
    """Format 3 only adds to format 2, so the release can read the very same file."""
    with writing(db) as connection:
        connection.exec_driver_sql("UPDATE gluetrack_format SET version = 2")
    try:
        return timed(text, db, checkout)[0]
    finally:
        with duckdb.connect(db) as raw:
            raw.execute(f"UPDATE gluetrack_format SET version = {FORMAT_VERSION}")


def main() -> None:
    args = arguments(__doc__, folders=False, rows=104_000_000, repeats=3, only="", split="", db="", against="")
    with tempfile.TemporaryDirectory() as folder:
        db, rows = Path(args.db or Path(folder) / "large.duckdb"), []
        if not db.exists():
            build(db, args.rows)
        print(f"{row_count(db):,} rows of data\n")
        for name in args.only.split(",") if args.only else named_queries():
            for _ in range(args.repeats):
                seconds, megabytes = timed(name, db)
                row = {"query": name, "seconds": seconds, "peak_mb": megabytes}
                row["against_plain"] = seconds / timed(PLAIN, db)[0]
                row["against_by_glue"] = 1 if name == "by-glue" else seconds / timed("by-glue", db)[0]
                if args.split:
                    split_seconds, split_megabytes = timed(name, db, split=args.split)
                    row |= {"split_against_whole": split_seconds / seconds, "split_peak_mb": split_megabytes}
                if args.against:
                    row["against_release"] = seconds / timed_in_release(name, db, Path(args.against))
                rows.append(row)
                print(row, file=sys.stderr)
    show(pd.DataFrame(rows).groupby("query", as_index=False).median())


if __name__ == "__main__":
    main()
