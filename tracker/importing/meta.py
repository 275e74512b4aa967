"""Imports families and known answers from the Global Benchmark Database: its `meta.db`, or a table as text."""

import csv
import logging
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from queries.home import expanding_home
from queries.reader import open_reader
from queries.storage.database import driver, writing
from queries.storage.paths import DEFAULT_DATABASE
from solver.errors import InputError
from solver.files.textfile import decoded, display_name, quoted, read_chunks
from tracker.spool.recovery import prepare_database

log = logging.getLogger(__name__)

SQLITE = b"SQLite format 3\0"
# The names that each column goes by. Of several, the first counts.
COLUMNS = {
    "hash": ("hash", "gbdhash"),
    "family": ("family",),
    "answer": ("verifiedresult", "vresult", "result", "aresult", "answer"),
}
BLANKS = {"", "empty", "none", "[none]", "null", "unknown", "na", "n/a", "nan", "-", "?"}
ANSWERS = {"sat": "SAT", "satisfiable": "SAT", "unsat": "UNSAT", "unsatisfiable": "UNSAT"}
# A database from before the hashes were stored learns them from later runs on the same formulas.
UPDATES = """
    CREATE TEMP TABLE merged AS
    SELECT gbd_hash, coalesce(nullif(new.family::TEXT, ''), old.family) AS family,
           coalesce(nullif(new.answer::TEXT, ''), old.answer) AS answer
    FROM gbd old FULL JOIN (SELECT * REPLACE (gbd_hash::TEXT AS gbd_hash) FROM given) new USING (gbd_hash);
    DELETE FROM gbd;
    INSERT INTO gbd BY NAME FROM merged;
    DROP TABLE merged;
    UPDATE runs SET gbd_hash = (SELECT min(r.gbd_hash) FROM runs r WHERE r.instance_hash = runs.instance_hash)
    WHERE gbd_hash IS NULL"""


class Fact(NamedTuple):
    place: str
    hash: str
    column: str
    value: str


@expanding_home("file", "db")
def import_meta(file: str | Path, db: str | Path = DEFAULT_DATABASE) -> int:
    """Store the family and the answer of each formula that the file describes, and return how many it does."""
    facts = read_meta(file)
    given = {"gbd_hash": np.array(list(facts), object)}
    given |= {
        name: np.array([known.get(name, "") for known in facts.values()], object) for name in ("family", "answer")
    }
    prepare_database(db)
    with writing(db) as connection:
        raw = driver(connection)
        raw.register("given", given)
        sql = "SELECT gbd_hash FROM gbd JOIN given USING (gbd_hash) WHERE given.answer::TEXT NOT IN ('', gbd.answer)"
        changed = raw.execute(sql + " AND gbd.answer IS NOT NULL").fetchall()
        raw.execute(UPDATES)
        raw.unregister("given")
    if changed:
        log.warning("The file reverses %d answers that were stored, such as that of %s.", len(changed), changed[0][0])
    with open_reader(db) as reader:
        for text in reader.contradictions():
            reader.warn(text)
    return len(facts)


def read_meta(file: str | Path) -> dict[str, dict[str, str]]:
    """By hash, the family and the answer, where they are known."""
    name, facts, torn = display_name(file), dict[str, dict[str, str]](), set()
    rows = _sqlite_facts(Path(file)) if first_bytes(Path(file)) == SQLITE else _text_facts(file)
    for place, key, column, value in rows:
        if not re.fullmatch(r"[0-9a-f]{32}", key := key.strip().lower()):
            raise InputError(f"{name}, {place}: a hash is 32 hexadecimal digits, not {quoted(key)}.")
        if (value := value.strip()).lower() in BLANKS:
            continue
        if column == "answer" and value.lower() not in ANSWERS:
            raise InputError(f"{name}, {place}: an answer is sat, unsat or unknown, not {quoted(value)}.")
        value = ANSWERS[value.lower()] if column == "answer" else value
        if (earlier := facts.setdefault(key, {}).setdefault(column, value)) != value:
            if column == "answer":
                raise InputError(f"{name}, {place}: {key} is given as both SAT and UNSAT.")
            facts[key][column] = min(earlier, value)
            torn.add(key)
    if torn:
        log.warning("%s: %d formulas have several families; each gets the first by name.", name, len(torn))
    if not facts:
        raise InputError(f"{name}: gives no family and no answer. It needs a column family or result beside hash.")
    return facts


def _recognised(names: list[str]) -> dict[str, int]:
    """GBD may put its database's name before a column's, as in meta:family."""
    plain = [re.sub(r"^.*:(?=.*\w)|[\W_]", "", name.lower()) for name in names]
    places = {column: [plain.index(name) for name in known if name in plain] for column, known in COLUMNS.items()}
    return {column: found[0] for column, found in places.items() if found}


def _tell_of_unread(name: str, header: list[str], places: dict[str, int]) -> None:
    """Where the family or the answer is missing, one of the other columns may hold it under a name of its own."""
    unread = [quoted(column) for at, column in enumerate(header) if column.strip() and at not in places.values()]
    for column, usual in (("family", "family"), ("answer", "result")):
        if unread and column not in places:
            mend = f"If one of {', '.join(unread)} does, name it {usual}."
            log.warning("%s: no column is known to hold the %s. %s", name, column, mend)


def first_bytes(path: Path) -> bytes:
    """None are taken from a pipe, which could not give them again."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(SQLITE))
    return b""


def _sqlite_facts(path: Path) -> Iterator[Fact]:
    """A feature with one value per formula is a column of `features`. One with several has a table of its own."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as meta:
            tables = [
                name for (name,) in meta.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            ]
            columns = [row[1] for row in meta.execute("PRAGMA table_info(features)")]
            sources = {column: ("features", columns[at]) for column, at in _recognised(columns).items()}
            sources |= {column: (tables[at], "value") for column, at in _recognised(tables).items()}
            sources.pop("hash", None)
            for column, (table, field) in sources.items():
                # Rows under the hash None hold a feature's default.
                sql = 'SELECT hash, "{}" FROM "{}"'.format(*(word.replace('"', '""') for word in (field, table)))
                sql += " WHERE hash <> 'None'"
                yield from (Fact(f"table {table}", str(key), column, str(value)) for key, value in meta.execute(sql))
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot read it as GBD's meta.db: {error}.") from error


def _text_facts(file: str | Path) -> Iterator[Fact]:
    name, content = display_name(file), b"".join(read_chunks(file))
    if content.startswith(SQLITE):
        raise InputError(f"{name}: a SQLite database must be a plain file. Unpack or save it first.")
    lines = decoded(content).split("\n")
    try:
        start, delimiter = _header(lines, name)
        lines = [line.strip() if delimiter == " " else line for line in lines[start:]]
        rows = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        header = next(rows)
        places = _recognised(header)
        _tell_of_unread(name, header, places)
        key, last = places.pop("hash"), max(places.values(), default=0)
        for row in rows:
            if not "".join(row).strip() or row == header or row[0].startswith("#"):
                continue
            place = f"line {start + rows.line_num}"
            # With spaces between the values, one that is missing would shift the others.
            if len(row) <= max(key, last) or any(row[len(header) :]) or (delimiter == " " and len(row) < len(header)):
                raise InputError(f"{name}, {place}: {len(row)} values for {len(header)} columns.")
            for column, at in places.items():  # `gbd get` joins several values with commas
                for formula, value in product(row[key].split(","), row[at].split(",")):
                    yield Fact(place, formula, column, value)
    except csv.Error as error:
        raise InputError(f"{name}: cannot read it as a table: {error}.") from error


def _header(lines: list[str], name: str) -> tuple[int, str]:
    """Its line and its delimiter. A title may come first."""
    for number, line in enumerate(lines[:100]):
        for delimiter in ",;\t| ":
            found = _recognised(next(csv.reader([line[: 2**16]], delimiter=delimiter, skipinitialspace=True), []))
            if "hash" in found and len(found) > 1:
                return number, delimiter
    mend = "Add that line; `gbd get` prints it with --header."
    raise InputError(f"{name}: has no header that names the column hash, and family or result. {mend}")
