"""Checks and stores the families and the known answers that the Global Benchmark Database (GBD) gives for formulas."""

import logging
import re
from pathlib import Path

import numpy as np

from queries.home import expanding_home
from queries.storage.database import driver, writing
from queries.storage.paths import DEFAULT_DATABASE
from solver.errors import InputError
from solver.files.textfile import display_name, quoted
from tracker.importing.contradictions import warn_of_contradictions
from tracker.importing.gbd_files import SQLITE, GbdValue, first_bytes, values_in_sqlite, values_in_text
from tracker.spool.recovery import prepare_database

log = logging.getLogger(__name__)

BLANKS = {"", "empty", "none", "[none]", "null", "unknown", "na", "n/a", "nan", "-", "?"}  # each stands for no value
ANSWERS = {"sat": "SAT", "satisfiable": "SAT", "unsat": "UNSAT", "unsatisfiable": "UNSAT"}
# In both, `given` has a row for each formula of the file, with '' for what the file does not say.
REVERSED_ANSWERS = (
    "SELECT gbd_hash FROM gbd JOIN given USING (gbd_hash) WHERE given.answer::TEXT NOT IN ('', gbd.answer)"
    " AND gbd.answer IS NOT NULL"
)
# The last statement serves runs from before the hashes were stored: they get those of later runs on their formulas.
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


@expanding_home("file", "db")
def import_meta(file: str | Path, db: str | Path = DEFAULT_DATABASE) -> int:
    """Store the families and the known answers of formulas, from the Global Benchmark Database (GBD).

    They go to the table `gbd`, before or after the runs are made. The families then take the place of the folders'
    names, and a run whose answer contradicts a known one gets a warning. A later file replaces the values that it
    gives, and keeps the others.

    Args:
        file: GBD's `meta.db`, or a table as text whose header names `hash`, and `family` or `result` or both. A table
            may be compressed, or be `-` for standard input.
        db: The database to store them in. It is created if it does not exist.

    Returns:
        The number of formulas for which the file gives a family or an answer.

    Raises:
        InputError: The file gives no family and no answer, has a line that is wrong, or gives a formula both answers.

    Example:
        >>> gbd_hash = queries.query("SELECT gbd_hash FROM runs", runs=1)["gbd_hash"][0]
        >>> with open("meta.csv", "w") as file:
        ...     print("hash,family,result", file=file)
        ...     print(f"{gbd_hash},miter,unsat", file=file)
        >>> tracker.import_meta("meta.csv")
        1
        >>> queries.query("SELECT family, answer FROM gbd")
          family answer
        0  miter  UNSAT
    """
    formulas = read_meta(file)
    prepare_database(db)
    if changed := _store(formulas, db):
        log.warning("The file reverses %d answers that were stored, such as that of %s.", len(changed), changed[0])
    warn_of_contradictions(db)
    return len(formulas)


def read_meta(file: str | Path) -> dict[str, dict[str, str]]:
    """Return, by the hash of each formula, its "family" and its "answer", as far as the file gives them."""
    name = display_name(file)
    is_sqlite = first_bytes(Path(file)) == SQLITE
    values = values_in_sqlite(Path(file)) if is_sqlite else values_in_text(file)
    formulas: dict[str, dict[str, str]] = {}
    with_several_families = set()
    for value in values:
        gbd_hash = _checked_hash(value, name)
        text = _checked_text(value, name)
        if text is None:
            continue
        known = formulas.setdefault(gbd_hash, {})
        earlier = known.setdefault(value.column, text)
        if earlier == text:
            continue
        if value.column == "answer":
            raise InputError(f"{name}, {value.place}: {gbd_hash} is given as both SAT and UNSAT.")
        known["family"] = min(earlier, text)
        with_several_families.add(gbd_hash)
    if with_several_families:
        count = len(with_several_families)
        log.warning("%s: %d formulas have several families; each gets the first by name.", name, count)
    if not formulas:
        raise InputError(f"{name}: gives no family and no answer. It needs a column family or result beside hash.")
    return formulas


def _checked_hash(value: GbdValue, file_name: str) -> str:
    """Return the hash of the value's formula as we store it."""
    gbd_hash = value.hash.strip().lower()
    if not re.fullmatch(r"[0-9a-f]{32}", gbd_hash):
        raise InputError(f"{file_name}, {value.place}: a hash is 32 hexadecimal digits, not {quoted(gbd_hash)}.")
    return gbd_hash


def _checked_text(value: GbdValue, file_name: str) -> str | None:
    """Return a family or an answer as we store it, or None if the text stands for no value."""
    text = value.text.strip()
    if text.lower() in BLANKS:
        return None
    if value.column == "family":
        return text
    if text.lower() not in ANSWERS:
        raise InputError(f"{file_name}, {value.place}: an answer is sat, unsat or unknown, not {quoted(text)}.")
    return ANSWERS[text.lower()]


def _store(formulas: dict[str, dict[str, str]], db: str | Path) -> list[str]:
    """Merge what `read_meta` returned into the table `gbd`, and return the hashes whose stored answer it reverses."""
    given = {"gbd_hash": np.array(list(formulas), object)}
    for column in ("family", "answer"):
        given[column] = np.array([known.get(column, "") for known in formulas.values()], object)
    with writing(db) as connection:
        raw = driver(connection)
        raw.register("given", given)
        reversed_hashes = [gbd_hash for (gbd_hash,) in raw.execute(REVERSED_ANSWERS).fetchall()]
        raw.execute(UPDATES)
        raw.unregister("given")
    return reversed_hashes
