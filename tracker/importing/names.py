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
    """Name the variables of a formula in all its stored runs, in place of the names that these had.

    Args:
        names: The names, as in `run`: the path of a table or of a formula with names in its comments, a mapping from
            variables to names, or python-sat's `IDPool`.
        instance: The formula, in any form that `run` takes; or the file name or the hash under which its runs are
            stored.
        db: The database that holds the runs.

    Returns:
        The numbers of the formula's runs.

    Raises:
        InputError: No names are given, or they do not fit the formula.
        DatabaseError: No stored run is on that formula, or several formulas are stored under that file name.

    Example:
        >>> clauses = [[1, 2], [-1, 2]]
        >>> result = tracker.run(clauses, db="named.duckdb")
        >>> tracker.import_names({1: "rain", 2: "wet"}, clauses, db="named.duckdb")
        [1]
        >>> queries.query("SELECT variable, name FROM variable_names ORDER BY variable", "named.duckdb")
           variable  name
        0         1  rain
        1         2   wet
    """
    given = read_names(names)
    if not given:
        raise InputError("Give the names: a table, a formula with names in its comments, a mapping or an IDPool.")
    recover(db)
    rows = _runs_on(instance, db)
    first = rows[0]  # all are on the same formula
    given.check(first["instance"], first["variables"], first["instance_hash"])
    name_stored_runs(rows, given, db)
    return [row["run_id"] for row in rows]


def _runs_on(instance: Instance, db: str | Path) -> list[Row]:
    """Return the row of each stored run on a formula, under whatever file name. There is at least one."""
    if isinstance(instance, str | os.PathLike) and str(instance) != "-" and not Path(instance).exists():
        # It is no file, so it is a name or a hash in the database.
        with reading(db) as connection:
            instance_hash = _only_hash(runs_on_instance(connection, str(instance)))
            return find_runs(connection, instance_hash=instance_hash)
    formula = as_formula(instance)
    with reading(db) as connection:
        if rows := find_runs(connection, instance_hash=formula.hash):
            return rows
    raise DatabaseError(f"No stored run is on the clauses of {formula.name}. For a new run, give `track run` --names.")


def _only_hash(rows: list[Row]) -> str:
    """Return the hash of the formula that these runs are on, or raise if there is not exactly one."""
    hashes = {row["instance_hash"] for row in rows} - {None}
    if not hashes:
        raise DatabaseError(f"The runs on {rows[0]['instance']} hold no formula, so they have no variables to name.")
    if len(hashes) > 1:
        raise DatabaseError(f"{len(hashes)} formulas are stored as {rows[0]['instance']}. Give the path of one.")
    return hashes.pop()
