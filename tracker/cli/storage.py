"""The commands that take rows out of the database: `track export` and `track delete`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import queries
from queries.texts import printable
from tracker.cli.database import DATABASE, recovered
from tracker.cli.parameters import DbOption, RunsOption, WhereOption
from tracker.cli.parsing import chosen_runs, parse_numbers


def export(
    table: Annotated[str, Argument(metavar="[TABLE]", help="A table or view, or all for a folder of them.")] = "data",
    out: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Else standard output.")] = None,
    format: Annotated[str | None, Option(metavar="csv|parquet|sql", help="Else the file's ending.")] = None,
    run: RunsOption = None,
    where: WhereOption = None,
    db: DbOption = DATABASE,
) -> None:
    """Write a table as CSV, Parquet or the original's INSERT lines."""
    queries.export(out or sys.stdout, recovered(db), table=table, format=format, runs=chosen_runs(run, where))
    if out and str(out) != "-":
        print(f"Wrote {printable(out)}", file=sys.stderr)


def delete(run_ids: Annotated[list[str], Argument(metavar="RUN...")], db: DbOption = DATABASE) -> None:
    """Remove runs, with all their rows."""
    chosen = parse_numbers(",".join(run_ids), "RUN")
    queries.delete_runs(chosen, recovered(db))
    print(f"Deleted run {', '.join(map(str, chosen))}.")
