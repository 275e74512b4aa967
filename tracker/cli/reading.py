"""The commands that read the stored runs: `track runs`, `query`, `plot` and `report`."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

import analysis
import queries
from queries.errors import UsageError
from queries.figures.catalog import is_name
from tracker.cli import topics
from tracker.cli.database import DATABASE, recovered
from tracker.cli.display import announce_file, announce_plot
from tracker.cli.messages import counting_notices
from tracker.cli.parameters import (
    ColumnsOption,
    DbOption,
    Format,
    FormatOption,
    InstanceOption,
    LiveOption,
    NotesOption,
    NoTitleOption,
    ParamsOption,
    RunsOption,
    SplitOption,
    SummaryFormatOption,
    WhereOption,
)
from tracker.cli.parsing import chosen_runs, parse_assignments
from tracker.cli.terminal import show, wants_summary

if TYPE_CHECKING:
    import pandas as pd

    from queries.reader import Runs

ListOption = Annotated[bool, Option("--list", help="List the names, with their parameters.")]
HelpOption = Annotated[bool, Option("-h", "--help", help="Show this message, or the help on NAME, and exit.")]


def runs(
    where: WhereOption = None,
    format: FormatOption = Format.table,
    db: DbOption = DATABASE,
    columns: ColumnsOption = None,
) -> None:
    """List the runs. Those that are still going are named on standard error."""
    from analysis.reports.tables import readable
    from tracker.spool.live import describe_live_run, live_runs

    frame = queries.query("runs", recovered(db), runs=chosen_runs(None, where))
    if format == Format.table and len(frame) and not columns:
        frame = frame.dropna(axis="columns", how="all")
    show(frame, format, columns=columns)
    for row in live_runs(db).values():
        print(f"Still going: {readable(describe_live_run(row))}", file=sys.stderr)


def query(
    context: Context,
    text: Annotated[str | None, Argument(metavar="NAME|SQL", help="A named query, or one SELECT.")] = None,
    run: RunsOption = None,
    where: WhereOption = None,
    split: SplitOption = None,
    param: ParamsOption = None,
    columns: ColumnsOption = None,
    file: Annotated[Path | None, Option(metavar="FILE", help="Read the SQL from a file.")] = None,
    listing: ListOption = False,
    show_sql: Annotated[bool, Option("--sql", help="Print a named query's SQL, ready to run, instead.")] = False,
    format: SummaryFormatOption = None,
    db: DbOption = DATABASE,
    live: LiveOption = False,
    notes: NotesOption = False,
    wants_help: HelpOption = False,
) -> None:
    """Run a named query or your own SQL; alone, list the queries.

    `track query NAME --help` explains one. No query can change the database.
    """
    if wants_help:
        if text and is_name(text):
            topics.explain_query(text)
        else:
            print(context.get_help())
        return
    asks_nothing = text is None and file is None and not show_sql
    if listing or asks_nothing:
        topics.list_queries(format, columns, with_parameters=listing)
        return
    if (text is None) == (file is None):
        raise UsageError("Give one of: a query's name, SQL, or --file. `track query --list` names the queries.")

    chosen = chosen_runs(run, where)
    params = parse_assignments(param, "--param")
    if show_sql:
        _refuse_beside_sql(split, live)
        print(queries.query_sql(text or "", db, runs=chosen, params=params))
        return

    text = _query_text(text, file)
    with _database_to_read(db, live) as source:
        if is_name(text) and wants_summary(format, columns):
            _show_query_summaries(text, source, chosen, params, split, notes)
            return
        if is_name(text) and format in (Format.latex, Format.markdown):
            frame = _table_with_named_bands(text, source, chosen, params, split)
        else:
            frame = queries.query(text, source, runs=chosen, params=params, split=split)
    show(frame, format, columns=columns)


def _refuse_beside_sql(split: str | None, live: bool) -> None:
    """Raise `UsageError` for the flags that do not go with --sql."""
    if split is not None:
        raise UsageError(f"--sql does not go with --split. For one group's SQL, give --where {split}=VALUE.")
    if live:
        raise UsageError("--sql does not go with --live: no other program can read a run that is still going.")


def _query_text(text: str | None, file: Path | None) -> str:
    """Return the query's name or SQL, from the file if one is given. Raise `UsageError` if it is blank."""
    from solver.files.archives import display_name
    from solver.files.textfile import read_chunks

    if file:
        text = b"".join(read_chunks(file)).decode(errors="replace")
    if not text or not text.strip():
        origin = display_name(file) if file else "The query"
        raise UsageError(f"{origin} is empty. Give a query's name, or one SELECT.")
    return text


def _database_to_read(db: Path, live: bool) -> AbstractContextManager[Path]:
    """Return a context that yields the database, or with --live a copy that holds the runs that are still going."""
    from tracker.spool.live import with_live_runs

    if live:
        return with_live_runs(recovered(db))
    return nullcontext(recovered(db))


def _show_query_summaries(
    name: str, db: Path, chosen: "Runs", params: dict[str, str], split: str | None, notes: bool
) -> None:
    from analysis.reports.summaries import of_query
    from tracker.cli.summary import show_summaries

    show_summaries(db, lambda reader: of_query(reader, name, chosen, params, split), notes)


def _table_with_named_bands(
    name: str, db: Path, chosen: "Runs", params: dict[str, str], split: str | None
) -> "pd.DataFrame":
    """Return a named query's table for a paper: a band of values is named by its range, and not by its first value."""
    from queries.figures.asking import ask_named
    from queries.figures.splitting import table_by_group
    from queries.reader import open_reader

    with open_reader(db) as reader:

        def table_of(group: "Runs") -> "pd.DataFrame":
            return ask_named(reader, name, group, params).with_named_bands()

        return table_by_group(reader, chosen, split, table_of)


def plot(
    context: Context,
    name: Annotated[str | None, Argument(metavar="NAME")] = None,
    out: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="PNG, SVG or PDF; else NAME.png.")
    ] = None,
    run: RunsOption = None,
    where: WhereOption = None,
    split: SplitOption = None,
    param: ParamsOption = None,
    listing: ListOption = False,
    format: Annotated[Format | None, Option("--format", help="How to print the list.")] = None,
    db: DbOption = DATABASE,
    live: LiveOption = False,
    no_title: NoTitleOption = False,
    columns: ColumnsOption = None,
    notes: NotesOption = False,
    wants_help: HelpOption = False,
) -> None:
    """Draw a plot; alone, list the plots.

    `track plot NAME --help` explains one. A plot takes the parameters of its query.
    """
    from queries.outputs import check_targets

    if wants_help:
        if name:
            topics.explain_plot(name)
        else:
            print(context.get_help())
        return
    asks_nothing = name is None and not out
    if listing or asks_nothing:
        topics.list_plots(format, columns, with_parameters=listing)
        return
    if not name:
        raise UsageError("Name a plot. `track plot --list` names them.")

    out = out or Path(f"{name}.png")
    chosen = chosen_runs(run, where)
    params = parse_assignments(param, "--param")
    with _database_to_read(db, live) as source, counting_notices(shown=notes):
        if live:
            check_targets([out], db)  # `analysis.plot` guards only the copy
        figure = analysis.plot(name, out, source, runs=chosen, params=params, split=split, title=not no_title)
    announce_plot(out, caption=figure.get_label() if no_title else "")


def report(
    out: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The page to write.")] = Path("report.html"),
    run: RunsOption = None,
    where: WhereOption = None,
    instance: InstanceOption = None,
    db: DbOption = DATABASE,
) -> None:
    """Write one HTML page with all the answers, to explore."""
    analysis.report(out, recovered(db), runs=chosen_runs(run, where), instance=instance)
    announce_file(out)
