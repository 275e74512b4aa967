"""Parses a file with the INSERT lines of the original glucosetrack, and names the line at which it is wrong."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from queries.exporting import INSERT_COLUMNS
from solver.errors import InputError
from solver.files.textfile import display_name, read_chunks

COUNTERS = ["conflicts", "props", "bogoprops", "decisions"]
COLUMNS_OF_TABLE = {
    "data": INSERT_COLUMNS,
    "runs": ("runid", "filename"),
    "clausedata": ("runid", "idx", "timeofcreation", "size"),
    "clean_run": ("runid", "cleanno", "time"),
    "clean_data": ("runid", "cleanno", "idx", "glue", *COUNTERS),
}
KEY_COLUMNS = ("runid", "cleanno", "idx")  # those of them that a table has tell its rows apart
# Its groups are the table, the columns and the values.
INSERT = re.compile(r"INSERT\s+INTO\s+`?(\w+)`?\s*\(([^)]*)\)\s*VALUES\s*\((.*)\)\s*;?\s*(?:--.*)?", re.IGNORECASE)
ANSWERS = {"SATISFIABLE": "SAT", "UNSATISFIABLE": "UNSAT"}
# A value must lie below the limit of the column that will hold it.
LIMITS = {"cleanno": 2**31, "size": 2**31, "glue": 2**31}
DEFAULT_LIMIT = 2**63
MOST_DIGITS = len(str(DEFAULT_LIMIT))


class Dump:
    """The rows of one file of INSERT lines, which may stand among a solver's other output.

    Attributes:
        name: What messages call the file.
        status: The answer that the solver printed, or UNKNOWN.
        instances: The file name of each run's formula, by the dump's own number of the run.
    """

    def __init__(self, path: str | Path) -> None:
        self.name = display_name(path)
        self.status = "UNKNOWN"
        self.instances: dict[int, str] = {}
        # By table, row after row: its values, and then the number of its line.
        self._values: dict[str, array[int]] = defaultdict(lambda: array("q"))
        for line_number, line in enumerate(_lines_of(path), 1):
            try:
                self._read_line(line.strip(), line_number)
            except ValueError as cause:
                raise self._error(line_number, str(cause)) from None

    def frame(self, table: str) -> pd.DataFrame:
        """Return the rows of a table of numbers, with a further column `line`. Two rows with one key are refused."""
        columns = [*COLUMNS_OF_TABLE[table], "line"]
        values = np.array(self._values[table], np.int64).reshape(-1, len(columns))
        frame = pd.DataFrame(values, columns=columns)
        key = [name for name in KEY_COLUMNS if name in columns]
        self.refuse_any(frame[frame.duplicated(key)], f"a second row of {table} for the same {' and '.join(key)}")
        return frame

    def refuse_any(self, bad_rows: pd.DataFrame, cause: str) -> None:
        """Raise an `InputError` at the first line of these rows, unless there are none."""
        if len(bad_rows):
            raise self._error(int(bad_rows["line"].min()), cause)

    def _error(self, line_number: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line_number}: {cause}.")

    def _read_line(self, line: str, line_number: int) -> None:
        """Take in a row or the solver's answer, and pass over other output. A `ValueError` says what is wrong."""
        if match := INSERT.fullmatch(line):
            table, columns, values = match.groups()
            self._read_row(table.lower(), columns, values, line_number)
        elif _is_broken_insert(line):
            raise ValueError("this INSERT is cut short or malformed; each takes one line")
        else:
            self.status = ANSWERS.get(line.removeprefix("s "), self.status)

    def _read_row(self, table: str, columns: str, values: str, line_number: int) -> None:
        """Take in one row, given the texts within the two brackets of its INSERT."""
        order = _column_order(table, columns)
        words = values.split(",", 1) if table == "runs" else values.split(",")  # a file's name may hold commas
        if len(words) != len(order):
            raise ValueError(f"{len(words)} values for {len(order)} columns")
        words = [words[at] for at in order]
        if table == "runs":
            run, quoted_path = words
            self.instances[_parse_number("runid", run)] = Path(quoted_path.strip().strip("\"'")).name
        else:
            numbers = map(_parse_number, COLUMNS_OF_TABLE[table], words)
            self._values[table].extend([*numbers, line_number])


def _lines_of(path: str | Path) -> Iterator[str]:
    for chunk in read_chunks(path):  # each ends with a line feed
        yield from chunk.decode(errors="replace").split("\n")[:-1]


def _is_broken_insert(line: str) -> bool:
    """Return whether a line that is no whole INSERT looks like a piece of one, and is no comment."""
    if re.match(r"c\s|--|#", line):
        return False
    return bool(re.search(r"INSERT|VALUES", line, re.IGNORECASE)) or line.endswith(");")


@lru_cache
def _column_order(table: str, columns: str) -> tuple[int, ...]:
    """Return the place of each of the table's columns in the list of columns that an INSERT gives."""
    if table not in COLUMNS_OF_TABLE:
        raise ValueError(f"glucosetrack has no table {table[:40]!r}")
    expected = COLUMNS_OF_TABLE[table]
    given = [name.strip(" \t`").lower() for name in columns.split(",")]
    if sorted(given) != sorted(expected):
        raise ValueError(f"the table {table} should have the columns {', '.join(expected)}")
    return tuple(given.index(name) for name in expected)


def _parse_number(column: str, word: str) -> int:
    """Return a column's value, which must be a whole number from 0 up to the column's limit."""
    word = word.strip()
    is_number = word.isascii() and word.isdecimal() and len(word) <= MOST_DIGITS
    if not is_number or int(word) >= LIMITS.get(column, DEFAULT_LIMIT):
        raise ValueError(f"{column} should be a whole number in range, not {word[:40]!r}")
    return int(word)
