"""The commands that read the database."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

import analysis
import queries
from queries.errors import DatabaseError, UsageError
from queries.figures.catalog import is_name
from queries.spans import spans
from tracker.cli import flags as f
from tracker.cli import topics
from tracker.cli.display import wrote, wrote_plot
from tracker.cli.terminal import counting_notices, show, wants_summary

if TYPE_CHECKING:
    import pandas as pd

    from queries.reader import Runs

Listing = Annotated[bool, Option("--list", help="List the names, with their parameters.")]
Help = Annotated[bool, Option("-h", "--help", help="Show this message, or the help on NAME, and exit.")]


def runs(
    where: f.Where = None, format: f.Output = f.Format.table, db: f.Db = f.DATABASE, columns: f.Columns = None
) -> None:
    """List the runs. Those that are still going are named on standard error."""
    from analysis.reports.tables import readable
    from tracker.spool.live import describe_live_run, live_runs

    frame = queries.query("runs", f.recovered(db), runs=f.chosen_runs(None, where))
    if format == f.Format.table and len(frame) and not columns:
        frame = frame.dropna(axis=1, how="all")
    show(frame, format, columns=columns)
    for row in live_runs(db).values():
        print(f"Still going: {readable(describe_live_run(row))}", file=sys.stderr)


def _database(db: Path, live: bool) -> AbstractContextManager[Path]:
    from tracker.spool.live import with_live_runs

    return with_live_runs(f.recovered(db)) if live else nullcontext(f.recovered(db))


def query(
    context: Context,
    text: Annotated[str | None, Argument(metavar="NAME|SQL", help="A named query, or one SELECT.")] = None,
    run: f.Runs = None,
    where: f.Where = None,
    split: f.Split = None,
    param: f.Params = None,
    columns: f.Columns = None,
    file: Annotated[Path | None, Option(metavar="FILE", help="Read the SQL from a file.")] = None,
    listing: Listing = False,
    show_sql: Annotated[bool, Option("--sql", help="Print a named query's SQL, ready to run, instead.")] = False,
    format: f.Answer = None,
    db: f.Db = f.DATABASE,
    live: f.Live = False,
    notes: f.Notes = False,
    wants_help: Help = False,
) -> None:
    """Run a named query or your own SQL; alone, list the queries.

    `track query NAME --help` explains one. No query can change the database.
    """
    from solver.files.archives import display_name
    from solver.files.textfile import read_chunks

    if wants_help:
        return topics.explain_query(text) if text and is_name(text) else print(context.get_help())
    if listing or (text is None and file is None and not show_sql):
        return topics.list_queries(format, columns, with_parameters=listing)
    if (text is None) == (file is None):
        raise UsageError("Give one of: a query's name, SQL, or --file. `track query --list` names the queries.")
    chosen, params = f.chosen_runs(run, where), f.assignments(param, "--param")
    if show_sql:
        if split is not None:
            raise UsageError(f"--sql does not go with --split. For one group's SQL, give --where {split}=VALUE.")
        if live:
            raise UsageError("--sql does not go with --live: no other program can read a run that is still going.")
        return print(queries.query_sql(text or "", db, runs=chosen, params=params))
    text = b"".join(read_chunks(file)).decode(errors="replace") if file else text or ""
    if not text.strip():
        raise UsageError(f"{display_name(file) if file else 'The query'} is empty. Give a query's name, or one SELECT.")
    with _database(db, live) as source:
        if is_name(text) and wants_summary(format, columns):
            return _summarise(text, source, chosen, params, split, notes)
        if is_name(text) and format in (f.Format.latex, f.Format.markdown):
            frame = _with_named_bands(text, source, chosen, params, split)
        else:
            frame = queries.query(text, source, runs=chosen, params=params, split=split)
    show(frame, format, columns=columns)


def _summarise(name: str, db: Path, chosen: "Runs", params: dict[str, str], split: str | None, notes: bool) -> None:
    from analysis.reports.summaries import of_query
    from tracker.cli.summary import show_summaries

    show_summaries(db, lambda reader: of_query(reader, name, chosen, params, split), notes)


def _with_named_bands(name: str, db: Path, chosen: "Runs", params: dict[str, str], split: str | None) -> "pd.DataFrame":
    from queries.figures.asking import ask_named
    from queries.figures.splitting import table_by_group
    from queries.reader import open_reader

    with open_reader(db) as reader:
        return table_by_group(
            reader, chosen, split, lambda runs: ask_named(reader, name, runs, params).with_named_bands()
        )


def plot(
    context: Context,
    name: Annotated[str | None, Argument(metavar="NAME")] = None,
    out: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="PNG, SVG or PDF; else NAME.png.")
    ] = None,
    run: f.Runs = None,
    where: f.Where = None,
    split: f.Split = None,
    param: f.Params = None,
    listing: Listing = False,
    format: Annotated[f.Format | None, Option("--format", help="How to print the list.")] = None,
    db: f.Db = f.DATABASE,
    live: f.Live = False,
    no_title: f.NoTitle = False,
    columns: f.Columns = None,
    notes: f.Notes = False,
    wants_help: Help = False,
) -> None:
    """Draw a plot; alone, list the plots.

    `track plot NAME --help` explains one. A plot takes the parameters of its query.
    """
    from queries.outputs import check_targets

    if wants_help:
        return topics.explain_plot(name) if name else print(context.get_help())
    if listing or (name is None and not out):
        return topics.list_plots(format, columns, with_parameters=listing)
    if not name:
        raise UsageError("Name a plot. `track plot --list` names them.")
    out, chosen, params = out or Path(f"{name}.png"), f.chosen_runs(run, where), f.assignments(param, "--param")
    with _database(db, live) as source, counting_notices(notes):
        if live:
            check_targets([out], db)  # `analysis.plot` guards only the copy
        figure = analysis.plot(name, out, source, runs=chosen, params=params, split=split, title=not no_title)
    wrote_plot(out, figure.get_label() if no_title else "")


def clause(
    idx: Annotated[int, Argument(metavar="IDX", min=0, max=2**62, help="As in `track query top-clauses`.")],
    run: Annotated[int | None, Option(metavar="RUN", help="By default the latest that has clauses.")] = None,
    where: f.Where = None,
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
    columns: f.Columns = None,
) -> None:
    """Show one clause's life: its birth, each round, its death."""
    from analysis.reports.tables import readable, records

    if where:
        chosen = f.chosen_runs(None if run is None else [str(run)], where)
        with_clauses = queries.query("SELECT DISTINCT run_id FROM data", f.recovered(db), runs=chosen)["run_id"]
        if len(with_clauses) != 1:
            found = f"run {spans(sorted(with_clauses))}" if len(with_clauses) else "none"
            raise UsageError(f"A clause belongs to one run, but of those with clauses --where chooses {found}.")
        run = int(with_clauses.iloc[0])
    frame = queries.query("clause", f.recovered(db), runs=run, params={"idx": idx})
    about = queries.query("FROM runs", db, runs=frame.attrs["runs"]).iloc[0]
    if frame.empty:
        sql = "SELECT idx FROM data ORDER BY abs(idx - $idx), idx LIMIT 1"
        nearest = queries.query(sql, db, runs=frame.attrs["runs"], params={"idx": idx}).idx[0]
        sample = " It kept rows for a sample of its clauses." if about.fillna(1)["clause_rate"] < 1 else ""
        raise DatabaseError(f"Run {about['run_id']} has no clause {idx}.{sample} The nearest is {nearest}.")
    if columns or format not in (f.Format.table, f.Format.summary):
        return show(frame, format, columns=columns)
    life = dict(zip(frame.columns, records(frame)[-1], strict=True))
    birth = ", ".join(f"{name} {life[f'birth_{name}']}" for name in ("size", "glue") if life[f"birth_{name}"])
    death = "never" if not life["deleted"] else f"at conflict {life['died']}, in round {life['cleanno']}"
    facts = {
        "Clause": f"{idx} of run {about['run_id']}: {about['instance']}, {about['solver']}",
        "Born": life["born"] and f"at conflict {life['born']}, with {birth}",
        "Literals": life["literals"] or "not stored; --measure literals stores them",
        "Names": life["names"],
        "Features": life["features"],
        "Proof": {True: f"in the core, used {life['core_uses']} times", False: "not in the core"}.get(life["in_core"]),
        "Spared": life["spared"] and "in the sample that no cleaning drops",
        "Died": life["born"] and ("at birth, as a unit that stays assigned" if life["birth_size"] == 1 else death),
    }
    rounds = frame.loc[:, "cleanno":"cost"].dropna(axis=1, how="all")
    show(rounds, format, [(name, readable(text)) for name, text in facts.items() if text])


def report(
    out: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The page to write.")] = Path("report.html"),
    run: f.Runs = None,
    where: f.Where = None,
    instance: f.Instance = None,
    db: f.Db = f.DATABASE,
) -> None:
    """Write one HTML page with all the answers, to explore."""
    analysis.report(out, f.recovered(db), runs=f.chosen_runs(run, where), instance=instance)
    wrote(out)
