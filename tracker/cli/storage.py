"""The commands that move rows in and out of the database."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import queries
import tracker
from queries.errors import UsageError
from tracker.cli import flags as f
from tracker.cli.display import db_flag


def export(
    table: Annotated[str, Argument(metavar="[TABLE]", help="A table or view, or all for a folder of them.")] = "data",
    out: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Else standard output.")] = None,
    format: Annotated[str | None, Option(metavar="csv|parquet|sql", help="Else the file's ending.")] = None,
    run: f.Runs = None,
    db: f.Db = f.DATABASE,
) -> None:
    """Write a table as CSV, Parquet or the original's INSERT lines."""
    queries.export(out or sys.stdout, f.recovered(db), table=table, format=format, runs=f.chosen_runs(run))
    if out and str(out) != "-":
        print(f"Wrote {out}", file=sys.stderr)


def import_(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="INSERT lines of the original glucosetrack.")] = None,
    levels: Annotated[Path | None, Option(metavar="FILE", help="A trace: one decision level per line.")] = None,
    instance: Annotated[Path | None, Option(metavar="FILE", help="The formula that the trace is of.")] = None,
    sticky_vars: f.StickyVars = "1024",
    sticky_by: f.StickyBy = "variable",
    label: f.Label = None,
    db: f.Db = f.DATABASE,
) -> None:
    """Store a dump of the original, or any solver's decision levels."""
    if file and not (levels or instance):
        for run_id in tracker.import_dump(file, db, label=label):
            print(f"Imported run {run_id}.\nNext: track query glue-vs-size --run {run_id}{db_flag(db)}")
    elif levels and instance and not file:
        run_id = tracker.import_levels(levels, instance, db, sticky_vars=sticky_vars, sticky_by=sticky_by, label=label)
        coverage = queries.query("SELECT sticky_coverage, sticky_vars FROM runs", db, runs=run_id).iloc[0].tolist()
        print("Imported run {}, with stickiness of {} ({:,} variables).".format(run_id, *coverage))
        print(f"Next: track query stickiest --run {run_id}{db_flag(db)}")
    else:
        raise UsageError("Give either a dump, or --levels FILE with --instance FILE.")


def delete(run_ids: Annotated[list[str], Argument(metavar="RUN...")], db: f.Db = f.DATABASE) -> None:
    """Remove runs, with all their rows."""
    chosen = f.numbers(",".join(run_ids), "RUN")
    queries.delete_runs(chosen, f.recovered(db))
    print(f"Deleted run {', '.join(map(str, chosen))}.")
