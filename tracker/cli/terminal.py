"""Prints rows: whole to a pipe or a file, fitted and paged on a terminal."""

import os
import shutil
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from queries.errors import UsageError, suggestion
from tracker.cli.messages import MessagePrinter
from tracker.cli.parameters import Format

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 10_000  # on a terminal
UNLIMITED_WIDTH = sys.maxsize


def wants_summary(format: Format | None, columns: str | None = None) -> bool:
    """Return whether to print a summary in place of the table. Whoever names columns wants the table."""
    if columns:
        return False
    if format is None:
        return sys.stdout.isatty()
    return format == Format.summary


def show(
    frame: "pd.DataFrame", format: Format | None, facts: Sequence[tuple[str, str]] = (), columns: str | None = None
) -> None:
    """Print rows to standard output.

    Args:
        frame: The rows.
        format: How to print them. These rows have no summary, so `summary` and None both mean a table.
        facts: Names and values that stand above the rows.
        columns: The value of --columns.
    """
    from analysis.reports.tables import write_frame

    frame = _chosen_columns(frame, columns)
    if format is None or format == Format.summary:
        format = Format.table
    if format == Format.table and sys.stdout.isatty():
        _show_on_terminal(frame, facts)
        return
    for line in _fact_lines(facts, UNLIMITED_WIDTH):
        print(line)
    write_frame(frame, format, sys.stdout)


def _chosen_columns(frame: "pd.DataFrame", columns: str | None) -> "pd.DataFrame":
    """Return the columns that --columns names, each once and in its order; or all, if it names none."""
    names = [name.strip() for name in (columns or "").split(",")]
    wanted = [name for name in dict.fromkeys(names) if name]
    unknown = [name for name in wanted if name not in frame]
    if unknown:
        raise UsageError(f"The result has no column {unknown[0]!r}. {suggestion(unknown[0], frame.columns)}")
    return frame[wanted] if wanted else frame


def _fact_lines(facts: Sequence[tuple[str, str]], width: int) -> list[str]:
    """Return the lines of the facts above a table, with an empty line after them."""
    if not facts:
        return []
    from tracker.cli.fitting import record_lines

    return [*record_lines(facts, width), ""]


def _show_on_terminal(frame: "pd.DataFrame", facts: Sequence[tuple[str, str]]) -> None:
    """Print a table fitted to the terminal's width, through a pager if it is longer than the screen."""
    from tracker.cli.fitting import fitted_lines

    width, height = shutil.get_terminal_size()
    lines = _fact_lines(facts, width) + fitted_lines(frame.head(MOST_ROWS), width)
    notes = []
    if len(frame) > MOST_ROWS:
        notes.append(f"The first {MOST_ROWS:,} of {len(frame):,} rows. A pipe or --format csv gets all.")
    if len(lines) < height or not sys.stdin.isatty():
        print(*lines, *notes, sep="\n")
    else:  # the pager pushes the messages off the screen, so they come again
        _page("\n".join([*MessagePrinter.printed, *notes, *lines, ""]))


def _page(text: str) -> None:
    """Show a text in the user's pager, or print it if that program is missing."""
    import pydoc

    pager = os.environ.get("PAGER", "less").strip()
    if not pager or not shutil.which(pager.split()[0]):
        print(text, end="")
        return
    sys.stdout.flush()
    os.environ.setdefault("LESS", "FX")  # as git has it: the rows stay on the screen afterwards
    pydoc.pipepager(text, pager)
