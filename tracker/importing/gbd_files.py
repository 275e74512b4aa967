"""Reads the files of the Global Benchmark Database (GBD): its `meta.db`, or a table as text."""

import csv
import logging
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

from solver.errors import InputError
from solver.files.textfile import decoded, display_name, quoted, read_chunks

log = logging.getLogger(__name__)

SQLITE = b"SQLite format 3\0"  # the first bytes of such a database
# The names that each of our columns goes by in a file. If it has several of them, the one that comes first here counts.
KNOWN_NAMES = {
    "hash": ("hash", "gbdhash"),
    "family": ("family",),
    "answer": ("verifiedresult", "vresult", "result", "aresult", "answer"),
}
DELIMITERS = (",", ";", "\t", "|", " ")
# The header is looked for in so many lines, and in so many characters of each.
HEADER_LINES = 100
HEADER_CHARACTERS = 2**16


class GbdValue(NamedTuple):
    """One value that a file gives for one formula, as it is written there."""

    place: str  # its line or its table, for messages
    hash: str  # of the formula
    column: str  # family or answer
    text: str


def first_bytes(path: Path) -> bytes:
    """Return enough of a file's start to tell its kind. None is taken from a pipe, which could not give it again."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(SQLITE))
    return b""


def values_in_sqlite(path: Path) -> Iterator[GbdValue]:
    """Yield the families and the answers in a `meta.db`."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            for column, (table, field) in _fields_in_sqlite(connection).items():
                # Rows under the hash None hold a feature's default.
                sql = f"SELECT hash, {_sql_name(field)} FROM {_sql_name(table)} WHERE hash <> 'None'"
                for gbd_hash, value in connection.execute(sql):
                    yield GbdValue(f"table {table}", str(gbd_hash), column, str(value))
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot read it as GBD's meta.db: {error}.") from error


def _fields_in_sqlite(connection: sqlite3.Connection) -> dict[str, tuple[str, str]]:
    """Return the table and the field that hold the family, and those that hold the answer, as far as there are any.

    What has one value per formula is a field of GBD's table `features`. What has several has a table of its own.
    """
    tables = [name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")]
    features = [name for _, name, *_ in connection.execute("PRAGMA table_info(features)")]
    fields = {}
    for column, at in _find_columns(features).items():
        fields[column] = ("features", features[at])
    for column, at in _find_columns(tables).items():
        fields[column] = (tables[at], "value")
    fields.pop("hash", None)
    return fields


def _sql_name(name: str) -> str:
    """Return a name in the quotes that SQL needs around it."""
    return '"' + name.replace('"', '""') + '"'


def values_in_text(file: str | Path) -> Iterator[GbdValue]:
    """Yield the families and the answers in a table of text with a header."""
    name = display_name(file)
    content = b"".join(read_chunks(file))
    if content.startswith(SQLITE):
        raise InputError(f"{name}: a SQLite database must be a plain file. Unpack or save it first.")
    try:
        yield from _values_in_lines(decoded(content).split("\n"), name)
    except csv.Error as error:
        raise InputError(f"{name}: cannot read it as a table: {error}.") from error


def _values_in_lines(lines: list[str], name: str) -> Iterator[GbdValue]:
    header_at, delimiter = _find_header(lines, name)
    lines = lines[header_at:]
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    rows = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    header = next(rows)
    places = _find_columns(header)
    if "hash" not in places:  # The header's line alone has it, so that name has run on into the next lines.
        raise InputError(f"{name}, line {header_at + 1}: the header opens a quote, and does not close it.")
    _warn_of_unread_columns(name, header, places)
    # With spaces between the values, one that is missing would shift the others. Otherwise a row may end early.
    fewest_values = len(header) if delimiter == " " else max(places.values()) + 1
    hash_at = places.pop("hash")
    for row in rows:
        is_blank = not "".join(row).strip()
        if is_blank or row == header or row[0].startswith("#"):
            continue
        place = f"line {header_at + rows.line_num}"
        if len(row) < fewest_values or any(row[len(header) :]):
            raise InputError(f"{name}, {place}: {len(row)} values for {len(header)} columns.")
        for column, at in places.items():
            # `gbd get` joins several values with commas.
            for gbd_hash, text in product(row[hash_at].split(","), row[at].split(",")):
                yield GbdValue(place, gbd_hash, column, text)


def _find_header(lines: list[str], name: str) -> tuple[int, str]:
    """Return the index of the header among the lines, and the delimiter that it uses. A title may come before it."""
    for at, line in enumerate(lines[:HEADER_LINES]):
        for delimiter in DELIMITERS:
            rows = csv.reader([line[:HEADER_CHARACTERS]], delimiter=delimiter, skipinitialspace=True)
            places = _find_columns(next(rows, []))
            if "hash" in places and len(places) > 1:
                return at, delimiter
    advice = "Add that line; `gbd get` prints it with --header."
    raise InputError(f"{name}: has no header that names the column hash, and family or result. {advice}")


def _find_columns(names: list[str]) -> dict[str, int]:
    """Return the place among these names of each of our columns that is there."""
    plain_names = [_plain_name(name) for name in names]
    places = {}
    for column, known_names in KNOWN_NAMES.items():
        present = [name for name in known_names if name in plain_names]
        if present:
            places[column] = plain_names.index(present[0])
    return places


def _plain_name(name: str) -> str:
    """Return the letters and digits of a column's name, in lower case.

    GBD may put its database's name before a column's, as in `meta:family`. That is dropped.
    """
    without_database = re.sub(r"^.*:(?=.*\w)", "", name.lower())
    return re.sub(r"[\W_]", "", without_database)


def _warn_of_unread_columns(name: str, header: list[str], places: dict[str, int]) -> None:
    """Warn if the family or the answer is missing, and another column may hold it under a name of its own."""
    unread = [quoted(column) for at, column in enumerate(header) if column.strip() and at not in places.values()]
    for column, usual_name in (("family", "family"), ("answer", "result")):
        if unread and column not in places:
            advice = f"If one of {', '.join(unread)} does, name it {usual_name}."
            log.warning("%s: no column is known to hold the %s. %s", name, column, advice)
