"""The commands that read the database."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import analysis
import queries
from queries.errors import UsageError
from tracker.cli import flags as f
from tracker.cli.display import wrote

Listing = Annotated[bool, Option("--list", help="List the names.")]


def runs(format: f.Output = f.Format.table, db: f.Db = f.DATABASE) -> None:
    """List the runs."""
    frame = queries.query("runs", f.recovered(db))
    f.show(frame.dropna(axis=1, how="all") if format == f.Format.table and len(frame) else frame, format)


def query(
    text: Annotated[str | None, Argument(metavar="NAME|SQL", help="A named query, or one SELECT.")] = None,
    run: f.Runs = None,
    param: f.Params = None,
    file: Annotated[Path | None, Option(metavar="FILE", help="Read the SQL from a file.")] = None,
    listing: Listing = False,
    show_sql: Annotated[bool, Option("--sql", help="Print a named query's SQL and help instead.")] = False,
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
) -> None:
    """Run a named query or your own SQL, read-only."""
    from queries.catalog import named_query
    from solver.files.archives import display_name
    from solver.files.textfile import read_chunks

    if listing:
        import pandas as pd

        rows = [
            (q.name, q.summary, " ".join(f"{name}={'|'.join(p.choices)}" for name, p in q.parameters.items()))
            for q in queries.named_queries().values()
        ]
        return f.show(pd.DataFrame(rows, columns=["name", "summary", "parameters"]), format)
    if (text is None) == (file is None):
        raise UsageError("Give one of: a query's name, SQL, or --file. `track query --list` names the queries.")
    if show_sql:
        return print(named_query(text or "").sql)
    text = b"".join(read_chunks(file)).decode(errors="replace") if file else text or ""
    if not text.strip():
        raise UsageError(f"{display_name(file) if file else 'The query'} is empty. Give a query's name, or one SELECT.")
    frame = queries.query(text, f.recovered(db), runs=f.chosen_runs(run), params=f.assignments(param, "--param"))
    f.show(frame, format, f.TERMINAL_ROWS)


def plot(
    name: Annotated[str | None, Argument(metavar="NAME")] = None,
    out: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="PNG, SVG or PDF; else NAME.png.")
    ] = None,
    run: f.Runs = None,
    param: f.Params = None,
    listing: Listing = False,
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
) -> None:
    """Draw a plot. It takes the parameters of the query behind it."""
    if listing:
        import pandas as pd

        rows = [(name, entry.summary) for name, entry in analysis.PLOTS.items()]
        return f.show(pd.DataFrame(rows, columns=["name", "summary"]), format)
    if not name:
        raise UsageError("Name a plot. `track plot --list` names them.")
    out = out or Path(f"{name}.png")
    analysis.plot(name, out, f.recovered(db), runs=f.chosen_runs(run), params=f.assignments(param, "--param"))
    wrote(out)


def compare(
    run_ids: Annotated[list[str] | None, Argument(metavar="RUN RUN...")] = None,
    instance: f.Instance = None,
    shared: Annotated[str | None, Option("--vars", metavar="LIST", help="Only these variables, such as 1-100.")] = None,
    first: Annotated[bool, Option("--first-similarity", help="Add the similarity that the paper rejects.")] = False,
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
) -> None:
    """Compare the stickiness of runs: Sim, beside its baseline."""
    chosen = f.numbers(",".join(run_ids), "RUN") if run_ids else []
    variables = None if shared is None else f.numbers(shared, "--vars")
    f.show(analysis.compare(chosen, f.recovered(db), instance=instance, variables=variables, first=first), format)


def report(
    out: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The page to write.")] = Path("report.html"),
    run: f.Runs = None,
    instance: f.Instance = None,
    db: f.Db = f.DATABASE,
) -> None:
    """Write one HTML page on a run, an instance or all runs."""
    analysis.report(out, f.recovered(db), runs=f.chosen_runs(run), instance=instance)
    wrote(out)
