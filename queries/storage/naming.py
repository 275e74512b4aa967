"""Stores the names of variables, once for each formula.

A set of names lies in `name_sets` under its hash. `formula_names` says which set a formula shows, in all of its runs.
`runs.name_set` says which one a run could read while it ran, so that it can be repeated.
"""

import logging
from collections.abc import Mapping
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray

from queries.texts import literal

log = logging.getLogger(__name__)

END = 0x1F  # of each text, where a column of texts comes as bytes
PER_TEXT, PER_STATEMENT = 2**11, 2**17  # names


def store_names(raw: duckdb.DuckDBPyConnection, run: Mapping[str, Any], columns: Mapping[str, NDArray[Any]]) -> None:
    """Gives a formula the names in `columns`. `run` has its `instance`, `instance_hash`, `name_set` and `names_given`.

    The latest names win, but a formula's comments never replace those that the user gave.
    """
    name_set, given, formula = int(run["name_set"]), bool(run["names_given"]), literal(run["instance_hash"])
    is_new = not raw.execute(f"FROM name_sets WHERE name_set = {name_set} LIMIT 1").fetchall()
    if is_new:
        _insert(raw, name_set, columns)
    shown = raw.execute(f"SELECT name_set, given FROM formula_names WHERE instance_hash = {formula}").fetchone()
    if shown == (name_set, given):
        return
    if shown and shown[1] and not given:
        if is_new:
            mend = "For those of its comments, give the formula itself to `track import --names`"
            log.warning("%s keeps the names that were given for it earlier. %s.", run["instance"], mend)
        return
    raw.execute(f"DELETE FROM formula_names WHERE instance_hash = {formula}")
    raw.execute(f"INSERT INTO formula_names (instance_hash, name_set, given) VALUES ({formula}, {name_set}, {given})")
    if shown and shown[0] != name_set:
        log.warning("All runs on %s now show these names, in place of the earlier ones.", run["instance"])
        drop_unused_names(raw)


def _insert(raw: duckdb.DuckDBPyConnection, name_set: int, columns: Mapping[str, NDArray[Any]]) -> None:
    """DuckDB splits long texts much faster than it takes short ones from Python."""
    names = _as_literals(columns["name"])
    groups = _as_literals(columns["var_group"]) or ["''"] * len(names)
    rows = [f"({own_names}, {own_groups})" for own_names, own_groups in zip(names, groups, strict=True)]
    for start in range(0, len(columns["variable"]), PER_STATEMENT):
        texts = ", ".join(rows[start // PER_TEXT : (start + PER_STATEMENT) // PER_TEXT])
        raw.register("batch", {"variable": columns["variable"][start : start + PER_STATEMENT]})
        raw.execute(f"""
            INSERT INTO name_sets (name_set, variable, name, var_group)
            SELECT {name_set}, variable, name, nullif(var_group, '') FROM batch POSITIONAL JOIN (
                SELECT unnest(split(names, chr({END}))) AS name, unnest(split(groups, chr({END}))) AS var_group
                FROM (VALUES {texts}) AS texts(names, groups))""")
        raw.unregister("batch")


def _as_literals(column: NDArray[np.uint8]) -> list[str]:
    """Each holds PER_TEXT of the column's texts."""
    cuts = np.flatnonzero(column == END)[PER_TEXT - 1 :: PER_TEXT] + 1
    return [literal(piece[:-1].tobytes().decode()) for piece in np.split(column, cuts) if len(piece)]


def drop_unused_names(raw: duckdb.DuckDBPyConnection) -> None:
    """Those of formulas that have no run left, and sets that no formula shows and no run read."""
    raw.execute(
        "DELETE FROM formula_names WHERE NOT EXISTS (FROM runs WHERE instance_hash = formula_names.instance_hash)"
    )
    in_use = "SELECT name_set FROM formula_names UNION SELECT name_set FROM runs WHERE name_set IS NOT NULL"
    raw.execute(f"DELETE FROM name_sets WHERE name_set NOT IN ({in_use})")


def merge_names(raw: duckdb.DuckDBPyConnection, source: str) -> None:
    """From the attached database `source`. A formula keeps its names, unless only the source's were given by a user."""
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
