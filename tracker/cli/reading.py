"""The commands that read the database."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import analysis
import queries
from queries.errors import DatabaseError, UsageError, suggestion
from queries.figures.catalog import is_name
from queries.spans import spans
from tracker.cli import flags as f
from tracker.cli.display import wrote
from tracker.cli.terminal import show, wants_summary

if TYPE_CHECKING:
    from queries.reader import Runs

Listing = Annotated[bool, Option("--list", help="List the names.")]


def runs(where: f.Where = None, format: f.Output = f.Format.table, db: f.Db = f.DATABASE) -> None:
    """List the runs. Those that are still going are named on standard error."""
    from analysis.reports.tables import readable
    from tracker.spool.live import going, progress_of

    frame = queries.query("runs", f.recovered(db), runs=f.chosen_runs(None, where))
    show(frame.dropna(axis=1, how="all") if format == f.Format.table and len(frame) else frame, format)
    for row in going(db).values():
        print(f"Still going: {readable(progress_of(row))}", file=sys.stderr)


def _database(db: Path, live: bool) -> AbstractContextManager[Path]:
    from tracker.spool.live import with_live_runs

    return with_live_runs(f.recovered(db)) if live else nullcontext(f.recovered(db))


def query(
    text: Annotated[str | None, Argument(metavar="NAME|SQL", help="A named query, or one SELECT.")] = None,
    run: f.Runs = None,
    where: f.Where = None,
    split: f.Split = None,
    param: f.Params = None,
    columns: Annotated[str | None, Option(metavar="LIST", help="Print only these, in this order.")] = None,
    file: Annotated[Path | None, Option(metavar="FILE", help="Read the SQL from a file.")] = None,
    listing: Listing = False,
    show_sql: Annotated[bool, Option("--sql", help="Print a named query's SQL, ready to run, instead.")] = False,
    format: f.Answer = None,
    db: f.Db = f.DATABASE,
    live: f.Live = False,
) -> None:
    """Run a named query or your own SQL, read-only; or list the queries."""
    from solver.files.archives import display_name
    from solver.files.textfile import read_chunks

    if listing or (text is None and file is None and not show_sql):
        import pandas as pd

        rows = [
            (q.name, q.summary, " ".join(f"{name}={'|'.join(p.choices)}" for name, p in q.parameters.items()))
            for q in queries.named_queries().values()
        ]
        frame = pd.DataFrame(rows, columns=["name", "summary", "parameters"])
        return show(frame if listing else frame[["name", "summary"]], format)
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
    wanted = list(dict.fromkeys(name.strip() for name in (columns or "").split(",") if name.strip()))
    with _database(db, live) as source:
        if wants_summary(format) and not wanted and is_name(text):
            return _summarise(text, source, chosen, params, split)
        frame = queries.query(text, source, runs=chosen, params=params, split=split)
    if unknown := [name for name in wanted if name not in frame]:
        raise UsageError(f"The result has no column {unknown[0]!r}. {suggestion(unknown[0], frame.columns)}")
    show(frame[wanted] if wanted else frame, format)


def _summarise(name: str, db: Path, chosen: "Runs", params: dict[str, str], split: str | None) -> None:
    from analysis.reports.summaries import of_query
    from tracker.cli.summary import show_summaries

    show_summaries(db, lambda reader: of_query(reader, name, chosen, params, split))


def plot(
    name: Annotated[str | None, Argument(metavar="NAME")] = None,
    out: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="PNG, SVG or PDF; else NAME.png.")
    ] = None,
    run: f.Runs = None,
    where: f.Where = None,
    split: f.Split = None,
    param: f.Params = None,
    listing: Listing = False,
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
    live: f.Live = False,
) -> None:
    """Draw a plot, or list them. A plot takes the parameters of the query behind it."""
    from queries.outputs import check_targets

    if listing or (name is None and not out):
        import pandas as pd

        rows = [(name, entry.summary) for name, entry in analysis.PLOTS.items()]
        return show(pd.DataFrame(rows, columns=["name", "summary"]), format)
    if not name:
        raise UsageError("Name a plot. `track plot --list` names them.")
    out = out or Path(f"{name}.png")
    with _database(db, live) as source:
        if live:
            check_targets([out], db)  # `analysis.plot` guards only the copy
        analysis.plot(
            name, out, source, runs=f.chosen_runs(run, where), params=f.assignments(param, "--param"), split=split
        )
    wrote(out)


def clause(
    idx: Annotated[int, Argument(metavar="IDX", min=0, max=2**62, help="As in `track query top-clauses`.")],
    run: Annotated[int | None, Option(metavar="RUN", help="By default the latest that has clauses.")] = None,
    where: f.Where = None,
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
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
    if format not in (f.Format.table, f.Format.summary):
        return show(frame, format)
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
    """Write one HTML page on a run, an instance or all runs."""
    analysis.report(out, f.recovered(db), runs=f.chosen_runs(run, where), instance=instance)
    wrote(out)
