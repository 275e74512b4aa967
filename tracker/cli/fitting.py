"""Lays a table out for a narrow terminal. Nothing is ever cut off, and a number is never broken.

Each step is taken only if the last was not enough: columns that hold one value move below the table; text wraps; the
columns go into several blocks, one below the other. Widths count a terminal's cells, of which some letters take two.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import pandas as pd
from rich.cells import cell_len, chop_cells

from analysis.reports.tables import numeric_columns, readable, records

GAP = "  "  # between two columns
LONGEST_WORD = 32  # that is kept in one piece
SHORT_HEADING = 8  # a heading no longer than this is kept in one piece
SHORTEST_LINE = 14  # to which text is wrapped
WIDEST_LETTER = 2
BLOCK_ROWS = 20  # so that the parts of a row stay near each other
# The pieces between which a line may break, each with the signs that follow it.
WORD = re.compile(r"[^ ,|]*[ ,|]*")
HEADING_PART = re.compile(r"[^ _]*[ _]*")


@dataclass(eq=False)
class FittedColumn:
    """A column of a table as text, which knows how wide it would like to be and how narrow it can get."""

    heading: str
    cells: list[str]
    numeric: bool

    @cached_property
    def cell_width(self) -> int:
        """The width of the widest cell."""
        return max(map(cell_len, set(self.cells)), default=0)

    @property
    def full_width(self) -> int:
        """The width at which nothing wraps."""
        return max(self.cell_width, cell_len(self.heading), 1)

    @cached_property
    def least_width(self) -> int:
        """The least width at which the column still reads well: numbers stay whole, and so do words of usual length."""
        heading_parts = HEADING_PART.findall(self.heading) if len(self.heading) > SHORT_HEADING else [self.heading]
        for_heading = min(max(map(cell_len, heading_parts)), LONGEST_WORD)
        if self.numeric:
            return max(self.cell_width, for_heading, 1)
        longest_word = max(map(_longest_word, set(self.cells)), default=0)
        for_words = min(longest_word, LONGEST_WORD)
        for_lines = min(self.cell_width, SHORTEST_LINE)
        return max(for_words, for_lines, for_heading, 1)


def _longest_word(text: str) -> int:
    return max(cell_len(word.rstrip()) for word in WORD.findall(text))


def fitted_lines(frame: pd.DataFrame, width: int) -> list[str]:
    """Return the lines that show a whole table within this width. A lone row that is too wide becomes a list."""
    columns = _columns_of(frame)
    row_count = len(frame)
    if table_width([column.full_width for column in columns]) <= width:
        return list(_block_lines(columns, width, range(row_count)))
    if row_count == 1:
        return list(record_lines([(column.heading, column.cells[0]) for column in columns], width))
    constant = [column for column in columns[1:] if len(set(column.cells)) == 1]
    varying = [column for column in columns if column not in constant]
    blocks = _split_into_blocks(varying, width)
    lines = _lines_of_blocks(blocks, width, row_count)
    if constant:
        lines += ["", *_lines_of_constants(constant, width)]
    return lines


def record_lines(facts: Sequence[tuple[str, str]], width: int) -> Iterator[str]:
    """Yield the lines that show names on the left, and their values on the right."""
    name_width = min(max(cell_len(name) for name, _ in facts), width // 2)
    value_width = width - name_width - len(GAP)
    for name, value in facts:
        cells = [_wrapped(name, name_width), _wrapped(value, value_width)]
        yield from _row_lines(cells, widths=[name_width, 0], flush_right=[False, False])  # the last needs no padding


def table_width(widths: Sequence[int]) -> int:
    """Return the width of a table whose columns have these widths."""
    return sum(widths) + len(GAP) * (len(widths) - 1)


def padded(text: str, width: int, flush_right: bool) -> str:
    """Return the text, filled up to this width with spaces."""
    padding = " " * (width - cell_len(text))
    return padding + text if flush_right else text + padding


def _columns_of(frame: pd.DataFrame) -> list[FittedColumn]:
    rows = records(frame)
    numeric = numeric_columns(frame)
    columns = []
    for place, name in enumerate(frame.columns):
        cells = [readable(row[place]) for row in rows]
        columns.append(FittedColumn(readable(name), cells, numeric[place]))
    return columns


def _can_fit(columns: Sequence[FittedColumn], width: int) -> bool:
    """Return whether the columns fit side by side, if each is wrapped to its least width."""
    return table_width([column.least_width for column in columns]) <= width


def _split_into_blocks(columns: list[FittedColumn], width: int) -> list[list[FittedColumn]]:
    """Share the columns among blocks that each fit the width.

    If there are several, each opens with the columns that tell the rows apart, or else with the row's number.
    """
    if _can_fit(columns, width):
        return [columns]
    keys = _key_columns(columns, width // 2)
    first, *others = columns[len(keys) :]
    if not keys:
        row_numbers = [str(row + 1) for row in range(len(first.cells))]
        keys = [FittedColumn("#", row_numbers, numeric=True)]
    blocks = [[*keys, first]]
    for column in others:
        if _can_fit([*blocks[-1], column], width):
            blocks[-1].append(column)
        else:
            blocks.append([*keys, column])
    return blocks


def _key_columns(columns: list[FittedColumn], width: int) -> list[FittedColumn]:
    """Return the fewest first columns in which no two rows are alike, or none if those would not fit the width."""
    for count in range(1, len(columns)):
        keys = columns[:count]
        if not _can_fit(keys, width):
            break
        rows = list(zip(*(column.cells for column in keys), strict=True))
        if len(set(rows)) == len(rows):
            return keys
    return []


def _lines_of_blocks(blocks: list[list[FittedColumn]], width: int, row_count: int) -> list[str]:
    """Return the lines of all blocks: each block for the first few rows, then each for the next few, and so on."""
    first_block, *later_blocks = blocks
    if later_blocks and row_count:
        pages = [range(start, min(start + BLOCK_ROWS, row_count)) for start in range(0, row_count, BLOCK_ROWS)]
    else:
        pages = [range(row_count)]
    lines: list[str] = []
    for page in pages:
        if lines:
            lines.append("")
        lines += _block_lines(first_block, width, page)
        for block in later_blocks:
            new_columns = [column for column in block if column not in first_block]
            filled_rows = [row for row in page if any(column.cells[row] for column in new_columns)]
            if filled_rows:
                lines.append("")
                lines += _block_lines(block, width, filled_rows)
    return lines


def _lines_of_constants(columns: Sequence[FittedColumn], width: int) -> list[str]:
    """Return the lines below a table for the columns that hold the same in every row."""
    facts = [f"{column.heading}={column.cells[0]}" for column in columns if column.cells[0]]
    empty = [column.heading for column in columns if not column.cells[0]]
    lines = []
    if facts:
        lines += _wrapped("In every row: " + "; ".join(facts), width)
    if empty:
        lines += _wrapped("Empty: " + ", ".join(empty), width)
    return lines


def _block_lines(columns: Sequence[FittedColumn], width: int, rows: Sequence[int]) -> Iterator[str]:
    """Yield the lines of the columns side by side: their headings, a line of dashes, and these rows."""
    widths = _column_widths(columns, width)
    flush_right = [column.numeric for column in columns]
    with_widths = list(zip(columns, widths, strict=True))
    headings = [_wrapped(column.heading, column_width, HEADING_PART) for column, column_width in with_widths]
    yield from _row_lines(headings, widths, flush_right)
    yield GAP.join("-" * column_width for column_width in widths)
    for row in rows:
        cells = [_wrapped(column.cells[row], column_width) for column, column_width in with_widths]
        yield from _row_lines(cells, widths, flush_right)


def _column_widths(columns: Sequence[FittedColumn], width: int) -> list[int]:
    """Return a width for each column, so that together they fit. Headings wrap first, then cells, then words break."""
    wrapping_headings = [max(column.least_width, column.cell_width) for column in columns]
    wrapping_cells = [column.least_width for column in columns]
    breaking_words = [
        column.least_width if column.numeric else min(column.least_width, WIDEST_LETTER) for column in columns
    ]
    widths = [column.full_width for column in columns]
    for floors in (wrapping_headings, wrapping_cells, breaking_words):
        _narrow(widths, floors, width)
    return widths


def _narrow(widths: list[int], floors: Sequence[int], width: int) -> None:
    """Lower the widths, always the widest, until the table fits or each is at its floor."""
    while True:
        excess = table_width(widths) - width
        narrowable = [place for place, floor in enumerate(floors) if widths[place] > floor]
        if excess <= 0 or not narrowable:
            return
        widest = max(narrowable, key=lambda place: widths[place])
        step = max(excess // len(widths) // 2, 1)  # larger while there is far to go, for speed
        widths[widest] = max(widths[widest] - step, floors[widest])


def _row_lines(cells: Sequence[list[str]], widths: Sequence[int], flush_right: Sequence[bool]) -> Iterator[str]:
    """Yield the lines of one row, whose cells are each wrapped into a list of lines."""
    for parts in zip_longest(*cells, fillvalue=""):
        yield GAP.join(map(padded, parts, widths, flush_right)).rstrip()


def _wrapped(text: str, width: int, words: re.Pattern[str] = WORD) -> list[str]:
    """Break a text into lines between its `words`. A word that is wider than a line is chopped."""
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in words.findall(text):
        if cell_len((lines[-1] + word).rstrip()) <= width:
            lines[-1] += word
            continue
        letters = word.rstrip()
        spaces = word[len(letters) :]
        pieces = chop_cells(letters, max(width, WIDEST_LETTER)) or [""]
        lines += pieces
        lines[-1] += spaces
    return [line.rstrip() for line in lines if line.strip()]
