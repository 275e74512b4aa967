"""Lays a table out for a narrow terminal. Nothing is ever cut off, and a number is never broken.

Each step is taken only if the last was not enough: columns that hold one value move below the table; text wraps; the
columns go into several blocks.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import pandas as pd
from rich.cells import cell_len, chop_cells

from analysis.reports.tables import numeric_columns, readable, records

GAP = 2
LONGEST_WORD = 32  # that is kept in one piece
SHORT_NAME = 8  # a heading that never wraps
SHORTEST_LINE = 14  # to which text is wrapped
BLOCK_ROWS = 20  # so that the parts of a row stay near each other
WORD = re.compile(r"[^ ,|]*[ ,|]*")
NAME_PART = re.compile(r"[^ _]*[ _]*")


@dataclass(eq=False)
class Column:
    name: str
    cells: list[str]
    numeric: bool

    @cached_property
    def widest(self) -> int:
        return max(map(cell_len, set(self.cells)), default=0)

    @property
    def natural(self) -> int:
        return max(self.widest, cell_len(self.name), 1)

    @cached_property
    def least(self) -> int:
        parts = NAME_PART.findall(self.name) if len(self.name) > SHORT_NAME else [self.name]
        heading = min(max(map(cell_len, parts)), LONGEST_WORD)
        if self.numeric:
            return max(self.widest, heading, 1)
        word = max((cell_len(word.rstrip()) for cell in set(self.cells) for word in WORD.findall(cell)), default=0)
        return max(min(word, LONGEST_WORD), min(self.widest, SHORTEST_LINE), heading, 1)


def fitted_lines(frame: pd.DataFrame, width: int) -> list[str]:
    rows = records(frame)
    columns = [
        Column(readable(name), [readable(row[place]) for row in rows], numeric)
        for place, (name, numeric) in enumerate(zip(frame.columns, numeric_columns(frame), strict=True))
    ]
    if _span([column.natural for column in columns]) <= width:
        return list(_block(columns, width, range(len(rows))))
    if len(rows) == 1:
        return list(record_lines([(column.name, column.cells[0]) for column in columns], width))
    alike = [column for column in columns[1:] if len(set(column.cells)) == 1]
    blocks = _blocks([column for column in columns if column not in alike], width)
    step = BLOCK_ROWS if len(blocks) > 1 else len(rows)
    lines = []
    for start in range(0, len(rows) or 1, step or 1):
        chunk = range(start, min(start + step, len(rows)))
        lines += [*_block(blocks[0], width, chunk), ""]
        for block in blocks[1:]:
            own = [column for column in block if column not in blocks[0]]
            if filled := [row for row in chunk if any(column.cells[row] for column in own)]:
                lines += [*_block(block, width, filled), ""]
    if facts := [f"{column.name}={column.cells[0]}" for column in alike if column.cells[0]]:
        lines += _wrapped("In every row: " + "; ".join(facts), width)
    if empty := [column.name for column in alike if not column.cells[0]]:
        lines += _wrapped("Empty: " + ", ".join(empty), width)
    return lines if alike else lines[:-1]


def record_lines(facts: Sequence[tuple[str, str]], width: int) -> Iterator[str]:
    """Names on the left, their values on the right."""
    left = min(max(cell_len(name) for name, _ in facts), width // 2)
    for name, value in facts:
        yield from _row([_wrapped(name, left), _wrapped(value, width - left - GAP)], [left, 0], [False, False])


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _blocks(columns: list[Column], width: int) -> list[list[Column]]:
    """Each block opens with the columns that tell the rows apart, or else with the row's number."""
    if _span([column.least for column in columns]) <= width:
        return [columns]
    count = len(columns[0].cells)
    keys, rest = [Column("#", [str(row + 1) for row in range(count)], True)], columns
    for end in range(1, len(columns)):
        if _span([column.least for column in columns[:end]]) > width // 2:
            break
        if len(set(zip(*(column.cells for column in columns[:end]), strict=True))) == count:
            keys, rest = columns[:end], columns[end:]
            break
    blocks = [[*keys, rest[0]]]
    for column in rest[1:]:
        if _span([member.least for member in (*blocks[-1], column)]) > width:
            blocks.append([*keys])
        blocks[-1].append(column)
    return blocks


def _widths(columns: Sequence[Column], width: int) -> list[int]:
    """Headings wrap before cells do, and wide columns before narrow ones."""
    widths = [column.natural for column in columns]
    for floors in (
        [max(column.least, column.widest) for column in columns],
        [column.least for column in columns],
        [column.least if column.numeric else min(column.least, 2) for column in columns],
    ):
        while (excess := _span(widths) - width) > 0 and (free := [i for i, w in enumerate(widths) if w > floors[i]]):
            widest = max(free, key=widths.__getitem__)
            widths[widest] = max(widths[widest] - max(excess // len(widths) // 2, 1), floors[widest])
    return widths


def _block(columns: Sequence[Column], width: int, rows: Sequence[int]) -> Iterator[str]:
    widths, right = _widths(columns, width), [column.numeric for column in columns]
    yield from _row([_wrapped(c.name, w, NAME_PART) for c, w in zip(columns, widths, strict=True)], widths, right)
    yield (" " * GAP).join("-" * w for w in widths)
    for row in rows:
        yield from _row([_wrapped(c.cells[row], w) for c, w in zip(columns, widths, strict=True)], widths, right)


def _row(cells: Sequence[list[str]], widths: Sequence[int], right: Sequence[bool]) -> Iterator[str]:
    for parts in zip_longest(*cells, fillvalue=""):
        pads = (" " * (width - cell_len(part)) for part, width in zip(parts, widths, strict=True))
        padded = (pad + part if flush else part + pad for part, pad, flush in zip(parts, pads, right, strict=True))
        yield (" " * GAP).join(padded).rstrip()


def _wrapped(text: str, width: int, words: re.Pattern[str] = WORD) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in words.findall(text):
        if cell_len((lines[-1] + word).rstrip()) <= width:
            lines[-1] += word
        else:
            *whole, last = chop_cells(word.rstrip(), max(width, 2)) or [""]
            lines += [*whole, last + word[len(word.rstrip()) :]]
    return [line.rstrip() for line in lines if line.strip()]
