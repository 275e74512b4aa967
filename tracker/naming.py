"""The names of variables in runs that are stored: reading them, and giving others."""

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
    """Those that a stored run could read while it ran."""
    if row["name_set"] is None:
        return NO_NAMES
    sql = f"SELECT variable, name, coalesce(var_group, '') FROM name_sets WHERE name_set = {row['name_set']} ORDER BY 1"
    rows = driver(connection).execute(sql).fetchall()
    variables, names, groups = ([own[column] for own in rows] for column in range(3))
    return Names(np.array(variables, np.int32), packed(names), packed(groups) if any(groups) else b"")


def name_stored_runs(rows: Iterable[Row], given: GivenNames, db: str | Path) -> None:
    """Gives the formulas of these runs other names, which are known to fit them."""
    rows = [row for row in rows if row.get("run_id") and row["instance_hash"]]
    if not rows:
        return
    name_sets = {}
    with writing(db) as connection:
        for formula, row in {row["instance_hash"]: row for row in rows}.items():
            names = given.resolved(row["variables"])
            name_sets[formula] = names.hash
            for _, columns in name_rows(names):
                store_names(driver(connection), row | {"name_set": names.hash, "names_given": True}, columns)
    renamed = [row for row in rows if row["name_set"] not in (None, name_sets[row["instance_hash"]])]
    if readers := sorted(row["run_id"] for row in renamed if _may_have_read_names(row)):
        effect = "What its features gave, and which variables it watched, still rest on those"
        log.warning("Run %s was made under other names. %s.", spans(readers), effect)


def _may_have_read_names(row: Row) -> bool:
    return bool(row["features"] or (row["sticky_choice"] and parse_choice(row["sticky_choice"]).reads_names))
