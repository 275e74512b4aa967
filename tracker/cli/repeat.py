"""`track repeat`: checks stored runs by making them again."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from queries.errors import UsageError
from tracker.cli.database import DATABASE, recovered
from tracker.cli.display import status_line
from tracker.cli.exit_codes import FAILURE, code_of_signal
from tracker.cli.parameters import ColumnsOption, DbOption, Format, FormatOption, WhereOption
from tracker.cli.parsing import chosen_runs
from tracker.cli.terminal import show
from tracker.progress import run_progress


def repeat(
    runs: Annotated[list[str] | None, Argument(metavar="RUN...|all")] = None,
    where: WhereOption = None,
    instances: Annotated[
        list[Path] | None, Option(metavar="FOLDER", help="Find formulas here by their hash, at any depth.")
    ] = None,
    trust_code: Annotated[bool, Option("--trust-code", help="Run the Python that the database holds.")] = False,
    format: FormatOption = Format.table,
    db: DbOption = DATABASE,
    columns: ColumnsOption = None,
) -> None:
    """Make stored runs again, and check that they come out the same.

    It needs only the database and the formulas, and stores nothing. The exit code is 0 only if every run is the same.
    """
    if not (runs or where):
        raise UsageError("Name the runs to repeat, as in `track repeat 1 4-6` or `track repeat all`.")
    from tracker.repeating import judging
    from tracker.repeating import repeat as repeating

    with status_line("Reading the runs") as update:

        def show_progress(row: dict[str, Any]) -> None:
            update(f"{row['instance']}: {run_progress(row)}")

        outcomes = repeating.repeat(
            chosen_runs(runs, where),
            recovered(db),
            instances=instances or (),
            trust_code=trust_code,
            progress=show_progress if sys.stderr.isatty() else None,
        )
    show(outcomes, format, columns=columns)
    if signal := outcomes.attrs["signal"]:
        raise Exit(code_of_signal(signal))
    if not outcomes["repeated"].eq(judging.SAME).all():
        raise Exit(FAILURE)
