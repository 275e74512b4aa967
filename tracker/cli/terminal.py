"""Prints rows: whole to a pipe or a file, fitted and paged on a terminal."""

import logging
import os
import shutil
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from queries.texts import printable, printable_lines
from tracker.cli.flags import Format

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 10_000  # on a terminal


class Messages(logging.Handler):
    told: ClassVar[list[str]] = []  # in this command

    def emit(self, record: logging.LogRecord) -> None:
        quotes_an_error = any(isinstance(part, Exception) for part in record.args or ())
        text = printable_lines(record.getMessage()) if quotes_an_error else printable(record.getMessage())
        self.told.append(("Warning: " if record.levelno == logging.WARNING else "") + text)
        print(self.told[-1], file=sys.stderr)


def wants_summary(format: Format | None) -> bool:
    return format == Format.summary or (format is None and sys.stdout.isatty())


def show(frame: "pd.DataFrame", format: Format | None, facts: Sequence[tuple[str, str]] = ()) -> None:
    """`facts` are names and values that stand above a table. Rows that have no summary are shown as a table."""
    from analysis.reports.tables import write_frame
    from tracker.cli.fitting import fitted_lines, record_lines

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
