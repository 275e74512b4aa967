"""Stores the names of variables, once for each formula.

A set of names lies in `name_sets` under its hash. `formula_names` says which set a formula shows, in all of its runs.
`runs.name_set` says which one a run could read while it ran, so that it can be repeated.
"""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import duckdb
import numpy as np
from numpy.typing import NDArray

from queries.storage.rows import Columns
from queries.texts import literal

log = logging.getLogger(__name__)

TERMINATOR = 0x1F  # the byte that ends each text, where a column of texts comes packed as bytes
NAMES_PER_LITERAL = 2**11
NAMES_PER_STATEMENT = 2**17


class _ShownNames(NamedTuple):
    """A formula's row of `formula_names`."""

    name_set: int
    given: bool  # by the user, and not by the formula's comments


def store_names(raw: duckdb.DuckDBPyConnection, run: Mapping[str, Any], columns: Columns) -> None:
    """Give a formula the names in `columns`. `run` has its `instance`, `instance_hash`, `name_set` and `names_given`.

    The latest names win, but a formula's comments never replace those that the user gave.
    """
    new = _ShownNames(int(run["name_set"]), bool(run["names_given"]))
    is_stored = bool(raw.execute(f"FROM name_sets WHERE name_set = {new.name_set} LIMIT 1").fetchall())
    if not is_stored:
        _insert_name_set(raw, new.name_set, columns)

    old = _shown_names(raw, run["instance_hash"])
    if old == new:
        return
    if old is not None and old.given and not new.given:
        if not is_stored:
            advice = "For those of its comments, give the formula itself to `track import --names`"
            log.warning("%s keeps the names that were given for it earlier. %s.", run["instance"], advice)
        return
    _show_names(raw, run["instance_hash"], new)
    if old is not None and old.name_set != new.name_set:
        log.warning("All runs on %s now show these names, in place of the earlier ones.", run["instance"])
        drop_unused_names(raw)


def _shown_names(raw: duckdb.DuckDBPyConnection, instance_hash: str) -> _ShownNames | None:
    sql = f"SELECT name_set, given FROM formula_names WHERE instance_hash = {literal(instance_hash)}"
    row = raw.execute(sql).fetchone()
    return _ShownNames(*row) if row else None


def _show_names(raw: duckdb.DuckDBPyConnection, instance_hash: str, names: _ShownNames) -> None:
    """Let all runs on a formula show this set of names."""
    formula = literal(instance_hash)
    raw.execute(f"DELETE FROM formula_names WHERE instance_hash = {formula}")
    raw.execute(f"""
        INSERT INTO formula_names (instance_hash, name_set, given)
        VALUES ({formula}, {names.name_set}, {names.given})""")


def _insert_name_set(raw: duckdb.DuckDBPyConnection, name_set: int, columns: Columns) -> None:
    """Insert a set of names into `name_sets`.

    Names and groups go in as long literals, which DuckDB splits much faster than it takes short texts from Python.
    """
    name_literals = _as_literals(columns["name"])
    group_literals = _as_literals(columns["var_group"])
    if not group_literals:
        group_literals = ["''"] * len(name_literals)
    rows = [f"({names}, {groups})" for names, groups in zip(name_literals, group_literals, strict=True)]
    for start in range(0, len(columns["variable"]), NAMES_PER_STATEMENT):
        stop = start + NAMES_PER_STATEMENT
        values = ", ".join(rows[start // NAMES_PER_LITERAL : stop // NAMES_PER_LITERAL])
        raw.register("batch", {"variable": columns["variable"][start:stop]})
        raw.execute(f"""
            INSERT INTO name_sets (name_set, variable, name, var_group)
            SELECT {name_set}, variable, name, nullif(var_group, '') FROM batch POSITIONAL JOIN (
                SELECT unnest(split(names, chr({TERMINATOR}))) AS name,
                       unnest(split(groups, chr({TERMINATOR}))) AS var_group
                FROM (VALUES {values}) AS texts(names, groups))""")
        raw.unregister("batch")


def _as_literals(packed: NDArray[np.uint8]) -> list[str]:
    """Cut packed texts into SQL literals of NAMES_PER_LITERAL texts each, with a terminator between any two."""
    text_ends = np.flatnonzero(packed == TERMINATOR) + 1
    cuts = text_ends[NAMES_PER_LITERAL - 1 :: NAMES_PER_LITERAL]
    literals = []
    for piece in np.split(packed, cuts):
        if len(piece):
            without_last_terminator = piece[:-1].tobytes().decode()
            literals.append(literal(without_last_terminator))
    return literals


def drop_unused_names(raw: duckdb.DuckDBPyConnection) -> None:
    """Delete the names of formulas that have no run left, and the sets that no formula shows and no run read."""
    raw.execute(
        "DELETE FROM formula_names WHERE NOT EXISTS (FROM runs WHERE instance_hash = formula_names.instance_hash)"
    )
    in_use = "SELECT name_set FROM formula_names UNION SELECT name_set FROM runs WHERE name_set IS NOT NULL"
    raw.execute(f"DELETE FROM name_sets WHERE name_set NOT IN ({in_use})")


def merge_names(raw: duckdb.DuckDBPyConnection, source: str) -> None:
    """Copy the names of the attached database `source`.

    A formula keeps the names that it has, unless only the source's were given by a user.
    """
    raw.execute(f"""
        DELETE FROM formula_names
        WHERE NOT given AND instance_hash IN (SELECT instance_hash FROM {source}.formula_names WHERE given)""")
    raw.execute(f"""
        INSERT INTO formula_names BY NAME FROM {source}.formula_names
        ANTI JOIN formula_names AS ours USING (instance_hash)""")
    raw.execute(f"""
        INSERT INTO name_sets BY NAME FROM {source}.name_sets
        ANTI JOIN (SELECT DISTINCT name_set FROM name_sets) USING (name_set)""")
    drop_unused_names(raw)
