"""Reads the names of variables that stored runs have, and gives them other names."""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from sqlalchemy import Connection

from queries.spans import spans
from queries.storage.database import driver, writing
from queries.storage.naming import store_names
from queries.storage.rows import Row
from solver.files.names.given import GivenNames
from solver.files.names.mappings import NO_NAMES, Names, packed
from tracker.jobs.watched import parse_choice
from tracker.spool.names import name_rows

log = logging.getLogger(__name__)


def names_of_run(connection: Connection, row: Row) -> Names:
    """Return the names that a stored run could read while it ran. `row` is its row of `runs`."""
    if row["name_set"] is None:
        return NO_NAMES
    sql = f"SELECT variable, name, coalesce(var_group, '') FROM name_sets WHERE name_set = {row['name_set']} ORDER BY 1"
    stored = driver(connection).execute(sql).fetchall()
    variables = [variable for variable, _, _ in stored]
    names = [name for _, name, _ in stored]
    groups = [group for _, _, group in stored]
    packed_groups = packed(groups) if any(groups) else b""
    return Names(np.array(variables, np.int32), packed(names), packed_groups)


def name_stored_runs(rows: Iterable[Row], given: GivenNames, db: str | Path) -> None:
    """Give other names to the formulas of these rows of `runs`. The caller has checked that the names fit them."""
    stored = [row for row in rows if row.get("run_id") and row["instance_hash"]]
    if not stored:
        return
    row_of_formula = {row["instance_hash"]: row for row in stored}
    new_name_sets = {}  # by the hash of the formula
    with writing(db) as connection:
        for instance_hash, row in row_of_formula.items():
            names = given.resolved(row["variables"])
            new_name_sets[instance_hash] = names.hash
            named_row = row | {"name_set": names.hash, "names_given": True}
            for _, columns in name_rows(names):
                store_names(driver(connection), named_row, columns)
    renamed = [row for row in stored if row["name_set"] not in (None, new_name_sets[row["instance_hash"]])]
    _warn_of_old_names(renamed)


def _warn_of_old_names(renamed: Iterable[Row]) -> None:
    """Warn of the runs whose results may rest on the names that have just been replaced."""
    run_ids = sorted(row["run_id"] for row in renamed if _may_have_read_names(row))
    if run_ids:
        effect = "What its features gave, and which variables it watched, still rest on those"
        log.warning("Run %s was made under other names. %s.", spans(run_ids), effect)


def _may_have_read_names(row: Row) -> bool:
    """Return whether a run had users' features, or chose by name which variables to watch."""
    if row["features"]:
        return True
    if not row["sticky_choice"]:
        return False
    return parse_choice(row["sticky_choice"]).reads_names
