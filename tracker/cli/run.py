"""`track run`: one measured run."""

import json
import sys
import textwrap
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TextIO

from typer import Exit, Option

from queries.texts import printable
from tracker.cli import display
from tracker.cli import flags as f
from tracker.progress import run_progress


@f.taking(f.SOLVING | f.MEASURING)
def run(
    file: f.File,
    proof: f.Proof = None,
    write_levels: Annotated[Path | None, Option(metavar="FILE", help="Write each decision level as a line.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the row of the table runs.")] = False,
    names: f.Names = None,
    db: f.Db = f.DATABASE,
    **flags: Any,
) -> None:
    """Solve a formula, measure the search and store the rows."""
    job = f.job_of(flags, db)
    from queries.outputs import is_standard_output
    from tracker import running

    says_the_answer = bool(not as_json and (job.measures or job.partners))
    with display.status_line(f"Reading {file.name}") as update, display.surviving_a_closed_pipe():
        progress = (lambda row: update(run_progress(row))) if sys.stderr.isatty() else None
        meanwhile = partial(import_module, "analysis.reports.summaries") if says_the_answer else None
        result = running.run_and_store(file, job, db, proof, write_levels, progress, names, meanwhile)
    out = sys.stderr if is_standard_output(proof) or is_standard_output(write_levels) else sys.stdout
    print(json.dumps(result.row, default=str) if as_json else display.run_summary(result.row, db), file=out)
    if says_the_answer and not result.signal:
        _say_the_answer(result.row, db, out)
    raise Exit(128 + result.signal if result.signal else 0)


def _say_the_answer(row: dict[str, Any], db: Path, out: TextIO) -> None:
    """The run is stored already, so a database that has become busy is no reason to wait or to fail."""
    from queries.errors import DatabaseError
    from queries.reader import Reader
    from queries.storage.database import reading

    out.flush()
    with suppress(DatabaseError), reading(db, patience=0) as connection:
        reader, run_id, names = Reader(connection, aloud=False), row["run_id"], display.first_queries(row)
        later_rounds = f"SELECT 1 FROM clause_rounds_slim WHERE run_id = {run_id} AND NOT newborn LIMIT 1"
        if "by-glue" in names and not reader.raw.execute(later_rounds).fetchall():
            answer = "No clause lived past a cleaning, so this run is too short to show which are worth keeping."
        else:
            # Only here, since pandas would double a short run's time.
            from analysis.reports.summaries import answer_of_run

            answer = answer_of_run(reader, run_id, names)
        if answer:
            print(f"\n{textwrap.fill(printable(answer), 80)}", file=out)
