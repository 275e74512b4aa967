"""Lays a summary out on one screen. Long texts are clipped and further rows are counted: `--format table` has all."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from rich.cells import cell_len, set_cell_size

from analysis.reports.summaries import Column, Summary
from analysis.reports.tables import readable
from queries.reader import Reader, open_reader
from tracker.cli.terminal import Messages, counting_notices

SCREEN = (80, 24)  # where the output is no terminal
GAP, LEAST_ROWS = 2, 4
SHORT_TEXT, SHORTEST_TEXT = 14, 8  # letters


def show_summary(summary: Summary) -> None:
    """It leaves room for the messages above it, and for the command and the next prompt."""
    width, height = shutil.get_terminal_size(SCREEN) if sys.stdout.isatty() else SCREEN
    messages = sum(cell_len(text) // width + 1 for text in Messages.told) if sys.stdout.isatty() else 0
    print(*summary_lines(summary, width, height - messages - 2), sep="\n")


def show_summaries(db: Path, summarise: Callable[[Reader], Sequence[Summary]], notes: bool) -> None:
    """One after the other, once the database is free again. With `notes`, every notice is shown."""
    with counting_notices(notes), open_reader(db) as reader:
        summaries = summarise(reader)
    for number, summary in enumerate(summaries):
        if number:
            print("\n")
        show_summary(summary)


def summary_lines(summary: Summary, width: int, height: int) -> list[str]:
    title, verdict = (paragraph(text, width) for text in (summary.title, summary.verdict))
    if not summary.columns:
        return [*title, "", *verdict]
    rows, key = len(summary.columns[0].cells), [line for text in summary.key for line in paragraph(text, width)]
    room = height - len(title) - len(verdict) - len(key) - 3  # two empty lines, and the headings
    if rows > room or summary.thin_rows:
        room -= 1
    count = rows if summary.whole else min(rows, max(room, LEAST_ROWS))
    picked = np.linspace(0, rows - 1, count).round().astype(int).tolist() if summary.series else range(count)
    table = _table([column._replace(cells=[column.cells[row] for row in picked]) for column in summary.columns], width)
    if hidden := rows - count + summary.thin_rows:
        why = " with little data" if count == rows else ""
        table.append(f"({hidden:,} more row{'s' if hidden > 1 else ''}{why}: see --format table)")
    return [*title, "", *table, *key, "", *verdict]


def paragraph(text: str, width: int) -> list[str]:
    return textwrap.wrap(readable(text), width, break_on_hyphens=False)


def _table(columns: Sequence[Column], width: int) -> list[str]:
    """If it is too wide, headings lose their remark on intervals; then texts are clipped; then last columns go."""
    columns = [column._replace(heading=readable(column.heading)) for column in columns]
    if _span(_widths(columns)) > width:
        spared = next((column for column in columns if "(" in column.heading), None)
        columns = [c if c is spared else c._replace(heading=c.heading.partition(" (")[0]) for c in columns]
    widths = _widths(columns)
    while _span(widths) > width and len(widths) > 1:
        texts = [place for place, own in enumerate(widths) if not columns[place].numeric and own > SHORTEST_TEXT]
        first = [place for place in texts if not columns[place].clipped_last and widths[place] > SHORT_TEXT]
        if texts:
            widths[max(first or texts, key=widths.__getitem__)] -= 1
        else:
            widths.pop()
    laid_out = [
        [_padded(text, own, column.numeric) for text in (column.heading, *column.cells)]
        for column, own in zip(columns, widths, strict=False)
    ]
    return [(" " * GAP).join(row).rstrip() for row in zip(*laid_out, strict=True)]


def _widths(columns: Sequence[Column]) -> list[int]:
    return [max(map(cell_len, [column.heading, *column.cells])) for column in columns]


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _padded(text: str, width: int, right: bool) -> str:
    """A clipped text keeps both its ends, since solvers' names often differ only in their last part."""
    if cell_len(text) > width:
        end = set_cell_size(text[::-1], width // 2).rstrip()[::-1]
        text = set_cell_size(text, width - cell_len(end) - 2) + ".." + end
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding
