"""Lays a summary out on one screen. Long texts are clipped and further rows are counted: `--format table` has all."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from rich.cells import cell_len, set_cell_size

from analysis.reports.summary_tables import Summary, SummaryColumn
from analysis.reports.tables import readable
from queries.reader import Reader, open_reader
from queries.texts import plural
from tracker.cli.fitting import GAP, padded, table_width
from tracker.cli.messages import MessagePrinter, counting_notices

DEFAULT_SCREEN = (80, 24)  # width and height, where the output is no terminal
PROMPT_LINES = 2  # the command, and the next prompt
FRAME_LINES = 3  # two empty lines, and the headings
LEAST_ROWS = 4  # that are shown, however little room there is
SHORT_TEXT = 14  # letters to which the other texts are clipped before a column that is `clipped_last`
SHORTEST_TEXT = 8  # letters to which any text may be clipped
ELLIPSIS = ".."


def show_summaries(db: Path, summarise: Callable[[Reader], Sequence[Summary]], notes: bool) -> None:
    """Make summaries from the database, and print them once it is free again. With `notes`, print every notice."""
    with counting_notices(shown=notes), open_reader(db) as reader:
        summaries = summarise(reader)
    for number, summary in enumerate(summaries):
        if number > 0:
            print("\n")
        _show_summary(summary)


def _show_summary(summary: Summary) -> None:
    """Print a summary so that it shares one screen with the command, the messages above it, and the next prompt."""
    if sys.stdout.isatty():
        width, height = shutil.get_terminal_size(DEFAULT_SCREEN)
        message_lines = sum(cell_len(text) // width + 1 for text in MessagePrinter.printed)
    else:
        width, height = DEFAULT_SCREEN
        message_lines = 0
    lines = summary_lines(summary, width, height - message_lines - PROMPT_LINES)
    print(*lines, sep="\n")


def summary_lines(summary: Summary, width: int, height: int) -> list[str]:
    """Return the lines of a summary: its title, as many of its rows as fit the height, its key, and its verdict."""
    title = _wrapped(summary.title, width)
    verdict = _wrapped(summary.verdict, width)
    if not summary.columns:
        return [*title, "", *verdict]
    key = []
    for text in summary.key:
        key += _wrapped(text, width)
    room = height - len(title) - len(verdict) - len(key) - FRAME_LINES
    rows = _rows_to_show(summary, room)
    columns = [column._replace(cells=[column.cells[row] for row in rows]) for column in summary.columns]
    table = _table_lines(columns, width)

    unfitting = _row_count(summary) - len(rows)
    hidden = unfitting + summary.thin_rows
    if hidden:
        why = "" if unfitting else " with little data"
        table.append(f"({hidden:,} more {plural('row', hidden)}{why}: see --format table)")
    return [*title, "", *table, *key, "", *verdict]


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(readable(text), width, break_on_hyphens=False)


def _row_count(summary: Summary) -> int:
    return len(summary.columns[0].cells)


def _rows_to_show(summary: Summary, room: int) -> Sequence[int]:
    """Return the places of the rows to show in this many lines: the first, or some from all along a series."""
    total = _row_count(summary)
    if total > room or summary.thin_rows:
        room -= 1  # for the line that counts the hidden rows
    shown = total if summary.whole else min(total, max(room, LEAST_ROWS))
    if summary.series:
        return np.linspace(0, total - 1, shown).round().astype(int).tolist()
    return range(shown)


def _table_lines(columns: Sequence[SummaryColumn], width: int) -> list[str]:
    """Return the lines of a table within this width.

    If it is too wide, headings lose their remark on intervals; then texts are clipped; then the last columns go.
    """
    columns = [column._replace(heading=readable(column.heading)) for column in columns]
    if table_width(_full_widths(columns)) > width:
        columns = _with_one_remark(columns)
    widths = _fitting_widths(columns, width)
    laid_out = []
    for column, column_width in zip(columns, widths, strict=False):  # a column without a width is dropped
        texts = [_clipped(text, column_width) for text in (column.heading, *column.cells)]
        laid_out.append([padded(text, column_width, flush_right=column.numeric) for text in texts])
    return [GAP.join(row).rstrip() for row in zip(*laid_out, strict=True)]


def _with_one_remark(columns: Sequence[SummaryColumn]) -> list[SummaryColumn]:
    """Return the columns with only the first of their headings' remarks in brackets."""
    shortened = []
    has_remark = False
    for column in columns:
        if has_remark:
            heading, _, _ = column.heading.partition(" (")
            shortened.append(column._replace(heading=heading))
        else:
            shortened.append(column)
            has_remark = "(" in column.heading
    return shortened


def _full_widths(columns: Sequence[SummaryColumn]) -> list[int]:
    """Return the width at which each column needs no clipping."""
    return [max(map(cell_len, [column.heading, *column.cells])) for column in columns]


def _fitting_widths(columns: Sequence[SummaryColumn], width: int) -> list[int]:
    """Return the widths of as many first columns as fit, once the widest texts are clipped."""
    widths = _full_widths(columns)
    while table_width(widths) > width and len(widths) > 1:
        texts = [place for place in range(len(widths)) if not columns[place].numeric]
        clippable = [place for place in texts if widths[place] > SHORTEST_TEXT]
        preferred = [place for place in texts if widths[place] > SHORT_TEXT and not columns[place].clipped_last]
        if clippable:
            widest = max(preferred or clippable, key=lambda place: widths[place])
            widths[widest] -= 1
        else:
            widths.pop()
    return widths


def _clipped(text: str, width: int) -> str:
    """Return the text, cut to this width in its middle, since solvers' names often differ only in their last part."""
    if cell_len(text) <= width:
        return text
    reversed_end = set_cell_size(text[::-1], width // 2).rstrip()  # rich keeps only the start of a text
    end = reversed_end[::-1]
    start = set_cell_size(text, width - cell_len(end) - len(ELLIPSIS))
    return start + ELLIPSIS + end
