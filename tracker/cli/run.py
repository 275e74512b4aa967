"""`track run`: one measured run."""

import json
import sys
import textwrap
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Exit, Option

from queries.errors import DatabaseError
from queries.texts import printable
from tracker.cli.database import DATABASE, db_flag
from tracker.cli.display import status_line, surviving_a_closed_pipe
from tracker.cli.exit_codes import code_of_signal
from tracker.cli.flags import MEASURING, SOLVING, job_of, taking_flags
from tracker.cli.parameters import DbOption, FileArgument, NamesOption, ProofOption
from tracker.progress import run_progress

if TYPE_CHECKING:
    from queries.reader import Reader

VERDICT_WIDTH = 80


@taking_flags(SOLVING | MEASURING)
def run(
    file: FileArgument,
    proof: ProofOption = None,
    write_levels: Annotated[Path | None, Option(metavar="FILE", help="Write each decision level as a line.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the row of the table runs.")] = False,
    names: NamesOption = None,
    db: DbOption = DATABASE,
    **flags: Any,
) -> None:
    """Solve a formula, measure the search and store the rows."""
    job = job_of(flags, db)
    from queries.outputs import is_standard_output
    from tracker import running

    gives_verdict = not as_json and bool(job.measures or job.partners)
    with status_line(f"Reading {file.name}") as update, surviving_a_closed_pipe():

        def show_progress(row: dict[str, Any]) -> None:
            update(run_progress(row))

        progress = show_progress if sys.stderr.isatty() else None
        meanwhile = _import_summaries if gives_verdict else None
        result = running.run_and_store(file, job, db, proof, write_levels, progress, names, meanwhile)

    stdout_is_taken = is_standard_output(proof) or is_standard_output(write_levels)
    out = sys.stderr if stdout_is_taken else sys.stdout
    if as_json:
        print(json.dumps(result.row, default=str), file=out)
    else:
        print(_describe_run(result.row, db), file=out)
    if result.signal:
        raise Exit(code_of_signal(result.signal))
    if gives_verdict:
        _print_verdict(result.row, db, out)


def _import_summaries() -> None:
    """Import what the verdict needs. That is slow, so a long run has it done beside the search."""
    import_module("analysis.reports.summaries")


def _describe_run(row: dict[str, Any], db: Path) -> str:
    """Return the lines that say how a run ended, what it measured, and which command to try next."""
    reason = f" ({row['reason']})" if row["reason"] else ""
    counts = ", ".join(f"{row[name]:,} {name}" for name in ("conflicts", "decisions", "propagations"))
    lines = [
        f"Run {row['run_id']}: {row['status']}{reason} in {row['solve_seconds']:.2f} s",
        f"  {row['instance']}, {row['solver']}, seed {row['seed']}",
        f"  {counts}",
        f"  Measured: {row['measures'].replace(',', ', ')}",
    ]
    if row["sticky_coverage"]:
        lines.append(f"  Stickiness covers {_watched_variables(row)}")
    next_query = _first_queries(row)[0]
    lines.append(f"Next: track query {next_query} --run {row['run_id']}{db_flag(db)}")
    return "\n".join(map(printable, lines))


def _watched_variables(row: dict[str, Any]) -> str:
    """Return a phrase for the variables whose stickiness a run measured."""
    watched = f"{row['sticky_vars']:,}"
    total = f"{row['variables']:,}"
    phrases = {
        "all": f"all {total} variables",
        "sample": f"a sample of {watched} of the {total} variables",
        "list": f"{watched} listed of the {total} variables",
        "named": f"the {watched} named of the {total} variables",
        "named sample": f"a sample of {watched} named of the {total} variables",
    }
    return phrases[row["sticky_coverage"]]


def _first_queries(row: dict[str, Any]) -> list[str]:
    """Return the names of the queries that best show what a run measured."""
    measures = row["measures"].split(",")
    if "profile" in measures:
        return ["profile"]
    if "usefulness" in measures:
        return ["by-glue", "by-size"]
    if row["sticky_by"]:
        return ["stickiest"]
    return ["glue-rates"]


def _print_verdict(row: dict[str, Any], db: Path, out: TextIO) -> None:
    """Print what a run found, in words.

    The run is stored already, so a database that has become busy is no reason to wait or to fail.
    """
    from queries.reader import Reader
    from queries.storage.database import reading

    out.flush()
    with suppress(DatabaseError), reading(db, patience=0) as connection:
        verdict = _verdict_on_run(Reader(connection, aloud=False), row)
        if verdict:
            print(f"\n{textwrap.fill(printable(verdict), VERDICT_WIDTH)}", file=out)


def _verdict_on_run(reader: "Reader", row: dict[str, Any]) -> str | None:
    run_id = row["run_id"]
    query_names = _first_queries(row)
    if "by-glue" in query_names:
        sql = f"SELECT 1 FROM clause_rounds_slim WHERE run_id = {run_id} AND NOT newborn LIMIT 1"
        has_later_rounds = reader.raw.execute(sql).fetchall()
        if not has_later_rounds:
            return "No clause lived past a cleaning, so this run is too short to show which are worth keeping."
    # Only here, since pandas would double a short run's time.
    from analysis.reports.summaries import answer_of_run

    return answer_of_run(reader, run_id, query_names)
