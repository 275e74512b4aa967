"""The times of `track report` and `track rank` on 18 long runs, and on 400 short runs in 40 families.

The long runs are on the first folder. All runs have every measure, unless --measure says otherwise.
--against names other checkouts, with commas, which take turns with ours.
--keep names a folder that keeps the databases for the next call.
"""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, against_ours, checkouts, cost_of
from benchmarks.common import arguments, show
from benchmarks.databases import counts, long_runs, short_runs
from benchmarks.turns import in_turns
from tracker.sweeps.files import find_files

PAGE = "report.html"
COMMANDS = {"report": ["report", "-o", PAGE], "rank": ["rank", "--run", "all"]}


def cost_on(db: Path, command: str, checkout: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = cost_of([*TRACK, *COMMANDS[command], "--db", db], folder, PYTHONPATH=checkout).seconds
        return {"seconds": seconds, "page_mb": sum(page.stat().st_size for page in Path(folder).glob(PAGE)) / 1e6}


def main() -> None:
    args = arguments(__doc__, measure="all", repeats=3, only="report,rank", runs="long,short", against="", keep="")
    sources = checkouts(args.against)
    makers = {
        "long": partial(long_runs, find_files(args.instances[:1])),
        "short": partial(short_runs, find_files(args.instances)),
    }
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(args.keep or temporary).resolve()
        databases = {runs: folder / f"{runs}-{args.measure}.duckdb" for runs in args.runs.split(",")}
        for runs, db in databases.items():
            makers[runs](args.measure, db)
        for db, command in product(databases.values(), args.only.split(",")):
            tables = []
            for _ in range(args.repeats):
                costs = in_turns({name: partial(cost_on, db, command, path) for name, path in sources.items()})
                table = against_ours({name: costs[name]["seconds"] for name in sources}, "seconds")
                tables.append(table.assign(page_mb=[costs[name]["page_mb"] for name in sources]))
            medians = pd.concat(tables).groupby("checkout", sort=False, as_index=False).median()
            show(medians.assign(command=command, **counts(db)))


if __name__ == "__main__":
    main()
