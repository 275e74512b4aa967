"""Gives names to the variables of runs that are stored already."""

import os
from pathlib import Path

from queries.errors import DatabaseError
from queries.home import expanding_home
from queries.storage.database import reading
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from queries.storage.store import find_runs, runs_on_instance
from solver.errors import InputError
from solver.files.dimacs import Instance, as_formula
from solver.files.names.given import NameSource, read_names
from tracker.naming import name_stored_runs
from tracker.spool.recovery import recover


@expanding_home("names", "instance", "db")
def import_names(names: NameSource, instance: Instance, db: str | Path = DEFAULT_DATABASE) -> list[int]:
    """Name the variables of a formula in all its stored runs, and return the numbers of those runs.

    `names` is as in `run`. `instance` is the formula, or the file name or the hash under which its runs are stored.
    """
    if not (given := read_names(names)):
        raise InputError("Give the names: a table, a formula with names in its comments, a mapping or an IDPool.")
    recover(db)
    rows = _runs_on(instance, db)
    given.check(rows[0]["instance"], rows[0]["variables"], rows[0]["instance_hash"])
    name_stored_runs(rows, given, db)
    return [row["run_id"] for row in rows]


def _runs_on(instance: Instance, db: str | Path) -> list[Row]:
    if isinstance(instance, str | os.PathLike) and str(instance) != "-" and not Path(instance).exists():
        with reading(db) as connection:
            return find_runs(connection, instance_hash=_stored_hash(runs_on_instance(connection, str(instance))))
    formula = as_formula(instance)
    with reading(db) as connection:
        if rows := find_runs(connection, instance_hash=formula.hash):
            return rows
    raise DatabaseError(f"No stored run is on the clauses of {formula.name}. For a new run, give `track run` --names.")


def _stored_hash(rows: list[Row]) -> str:
    hashes = {row["instance_hash"] for row in rows} - {None}
    if not hashes:
        raise DatabaseError(f"The runs on {rows[0]['instance']} hold no formula, so they have no variables to name.")
    if len(hashes) > 1:
        raise DatabaseError(f"{len(hashes)} formulas are stored as {rows[0]['instance']}. Give the path of one.")
    return hashes.pop()
