"""One self-contained HTML page with all that the chosen runs' rows support."""

from pathlib import Path

from analysis.reports.sharing import Team
from queries.errors import DatabaseError
from queries.home import expanding_home
from queries.outputs import replacing
from queries.reader import Runs, open_reader
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.store import runs_on_instance
from queries.texts import printable_lines

LEAST_SHARED = 8  # runs; for a smaller report, a second process would cost about as much as it saves


@expanding_home("out", "db")
def report(
    out: str | Path, db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None, instance: str | None = None
) -> None:
    """Write the report on some runs, on one instance, or by default on the whole database."""
    with replacing(out, db) as partial, open_reader(db) as reader:
        run_ids = reader.choose(runs)
        if instance:
            run_ids = [
                row["run_id"] for row in runs_on_instance(reader.connection, instance) if row["run_id"] in run_ids
            ]
        if not run_ids:
            raise DatabaseError("There is no run to report on. Make one with `track run FILE`.")
        with Team(reader, alone=len(run_ids) < LEAST_SHARED) as team:
            from analysis.reports.rendering import render  # only now, so that the helpers import at the same time

            page = render(reader, run_ids, team)
        partial.write_text(printable_lines(page), encoding="utf-8")
