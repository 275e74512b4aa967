"""Writes the report: one self-contained HTML page with all that the chosen runs' rows support."""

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
    """Write one self-contained HTML page with every plot, table and verdict that the runs have the rows for.

    Args:
        out: The file to write.
        db: The database file.
        runs: The runs to report on, as in `queries.query`. By default all.
        instance: Take only those of the runs that are on the file with this name or hash.

    Raises:
        queries.DatabaseError: There is no run to report on.

    Example:
        >>> analysis.report("report.html", runs=1)
    """
    with replacing(out, db) as partial, open_reader(db) as reader:
        run_ids = reader.choose(runs)
        if instance:
            on_instance = runs_on_instance(reader.connection, instance)
            run_ids = [run["run_id"] for run in on_instance if run["run_id"] in run_ids]
        if not run_ids:
            raise DatabaseError("There is no run to report on. Make one with `track run FILE`.")
        with Team(reader, alone=len(run_ids) < LEAST_SHARED) as team:
            from analysis.reports.rendering import render  # only now, so that the helpers import at the same time

            page = render(reader, run_ids, team)
        partial.write_text(printable_lines(page), encoding="utf-8")
