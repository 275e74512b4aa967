"""`track repeat`: checks stored runs by making them again."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from queries.errors import UsageError
from tracker.cli import display
from tracker.cli import flags as f
from tracker.cli.terminal import show
from tracker.progress import run_progress

FOLDER = "Find formulas here by their hash, at any depth."


def repeat(
    runs: Annotated[list[str] | None, Argument(metavar="RUN...|all")] = None,
    where: f.Where = None,
    instances: Annotated[list[Path] | None, Option(metavar="FOLDER", help=FOLDER)] = None,
    trust_code: Annotated[bool, Option("--trust-code", help="Run the Python that the database holds.")] = False,
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
    columns: f.Columns = None,
) -> None:
    """Make stored runs again, and check that they come out the same.

    It needs only the database and the formulas, and stores nothing. The exit code is 0 only if every run is the same.
    """
    if not (runs or where):
        raise UsageError("Name the runs to repeat, as in `track repeat 1 4-6` or `track repeat all`.")
    from tracker.repeating import judging
    from tracker.repeating import repeat as repeating

    with display.status_line("Reading the runs") as update:
        progress = (lambda row: update(f"{row['instance']}: {run_progress(row)}")) if sys.stderr.isatty() else None
        outcomes = repeating.repeat(
            f.chosen_runs(runs, where),
            f.recovered(db),
            instances=instances or (),
            trust_code=trust_code,
            progress=progress,
        )
    show(outcomes, format, columns=columns)
    if signal := outcomes.attrs["signal"]:
        raise Exit(128 + signal)
    raise Exit(0 if outcomes["repeated"].eq(judging.SAME).all() else 1)
