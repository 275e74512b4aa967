"""Prints rows: whole to a pipe or a file, fitted and paged on a terminal."""

import logging
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, ClassVar

from queries.errors import UsageError, suggestion
from queries.texts import printable, printable_lines
from tracker.cli.flags import Format

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 10_000  # on a terminal


class Messages(logging.Handler):
    """Prints warnings and notices. Beside a verdict, it only counts the notices that do not bear on that."""

    told: ClassVar[list[str]] = []  # in this command
    held: ClassVar[list[str] | None] = None  # a list while it counts

    def emit(self, record: logging.LogRecord) -> None:
        quotes_an_error = any(isinstance(part, Exception) for part in record.args or ())
        text = printable_lines(record.getMessage()) if quotes_an_error else printable(record.getMessage())
        message = getattr(record, "told", None)  # a reader's `Message`
        if message and not message.bears and Messages.held is not None:
            Messages.held.append(text)
        elif message and not message.is_warning:
            _tell(f"Note: {text}")
        else:
            _tell(f"Warning: {text}" if record.levelno == logging.WARNING else text)


def _tell(text: str) -> None:
    Messages.told.append(text)
    print(text, file=sys.stderr)


@contextmanager
def counting_notices(shown: bool) -> Iterator[None]:
    """Unless they are to be `shown`, one line counts them at the end. A figure nearly always has some."""
    held: list[str] = []
    Messages.held = None if shown else held
    try:
        yield
    finally:
        Messages.held = None
        if held:
            count = len(set(held))
            _tell(f"{count} note{'s' if count > 1 else ''} on what was left out or merged: add --notes.")


def wants_summary(format: Format | None, columns: str | None = None) -> bool:
    """Whoever names columns wants the table."""
    if columns:
        return False
    return format == Format.summary or (format is None and sys.stdout.isatty())


def _chosen_columns(frame: "pd.DataFrame", columns: str | None) -> "pd.DataFrame":
    wanted = list(dict.fromkeys(name.strip() for name in (columns or "").split(",") if name.strip()))
    if unknown := [name for name in wanted if name not in frame]:
        raise UsageError(f"The result has no column {unknown[0]!r}. {suggestion(unknown[0], frame.columns)}")
    return frame[wanted] if wanted else frame


def show(
    frame: "pd.DataFrame", format: Format | None, facts: Sequence[tuple[str, str]] = (), columns: str | None = None
) -> None:
    """`facts` are names and values that stand above a table. Rows that have no summary are shown as a table."""
    from analysis.reports.tables import write_frame
    from tracker.cli.fitting import fitted_lines, record_lines

    frame = _chosen_columns(frame, columns)
    if format is None or format == Format.summary:
        format = Format.table
    if format != Format.table or not sys.stdout.isatty():
        sys.stdout.writelines(f"{line}\n" for line in ([*record_lines(facts, sys.maxsize), ""] if facts else ()))
        return write_frame(frame, format, sys.stdout)
    width, height = shutil.get_terminal_size()
    lines = [*record_lines(facts, width), ""] if facts else []
    lines += fitted_lines(frame.head(MOST_ROWS), width)
    notes = []
    if len(frame) > MOST_ROWS:
        notes.append(f"The first {MOST_ROWS:,} of {len(frame):,} rows. A pipe or --format csv gets all.")
    if len(lines) < height or not sys.stdin.isatty():
        print(*lines, *notes, sep="\n")
    else:  # the pager pushes the messages off the screen, so they come again
        _page("\n".join([*Messages.told, *notes, *lines, ""]))


def _page(text: str) -> None:
    import pydoc

    pager = os.environ.get("PAGER", "less").strip()
    if not pager or not shutil.which(pager.split()[0]):
        return print(text, end="")
    sys.stdout.flush()
    os.environ.setdefault("LESS", "FX")  # as git has it: the rows stay on the screen afterwards
    pydoc.pipepager(text, pager)
