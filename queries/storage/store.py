"""Adds, finds and deletes whole runs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import duckdb
from sqlalchemy import Connection, select

from queries.errors import DatabaseError, suggestion
from queries.home import expanding_home
from queries.schema import RUN_TABLES, metadata, runs
from queries.spans import run_numbers
from queries.storage.appending import Appender, select_of
from queries.storage.database import driver, reading, writing
from queries.storage.migrations import select_data_with_starts
from queries.storage.naming import drop_unused_names, store_names
from queries.storage.older_runs import FORMAT_1_VERSION, missing_facts
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import NAME_SETS, Columns, Row

TablePieces = Iterable[tuple[str, Columns]]  # each is the name of a table, and some of one run's rows for it
ALL_RUN_COLUMNS = tuple(runs.columns.keys())


def add_run(connection: Connection, row: Row, tables: TablePieces) -> int:
    """Store one run, given as its row of `runs` and its pieces of the other tables. Return its number."""
    (run_id,) = add_runs(connection, [(row, tables)])
    return run_id


def add_runs(connection: Connection, new: Sequence[tuple[Row, TablePieces]]) -> list[int]:
    """Store runs, each given as its row of `runs` and its pieces of the other tables. Return their numbers."""
    if not new:
        return []
    raw = driver(connection)
    run_ids = _reserve_numbers(raw, len(new))
    rows = [_with_missing_facts(row) | {"run_id": run_id} for run_id, (row, _) in zip(run_ids, new, strict=True)]
    raw.execute(f"INSERT INTO runs BY NAME {select_of(rows)}")

    appender = Appender(raw)
    for row, (_, pieces) in zip(rows, new, strict=True):
        for table, columns in pieces:
            if table == NAME_SETS:
                store_names(raw, row, columns)
            else:
                appender.add(row["run_id"], table, columns)
    appender.flush()

    for row in rows:
        if row.get("version") == FORMAT_1_VERSION:
            _fill_in_starts(raw, row["run_id"])
    return run_ids


def _reserve_numbers(raw: duckdb.DuckDBPyConnection, count: int) -> list[int]:
    """Take the next run numbers. The database counts them, so that not even a deleted run's is used again."""
    ((last,),) = raw.execute(f"UPDATE gluetrack_format SET run_id = run_id + {count} RETURNING run_id").fetchall()
    return list(range(last - count + 1, last + 1))


def _with_missing_facts(row: Row) -> Row:
    """Complete the row of a run that was spooled before an upgrade to format 4. Any other row stays as it is."""
    if row.get("source") == "run" and not row.get("solver_hash"):
        return missing_facts(row) | row
    return row


def _fill_in_starts(raw: duckdb.DuckDBPyConnection, run_id: int) -> None:
    """Set `start_size` and `start_glue` in the `data` of a run that was spooled before an upgrade from format 1."""
    raw.execute(f"""
        UPDATE data d SET start_size = s.start_size, start_glue = s.start_glue
        FROM ({select_data_with_starts(run_id)}) s
        WHERE (s.run_id, s.cleanno, s.idx) = (d.run_id, d.cleanno, d.idx)""")


def find_runs(connection: Connection, columns: Sequence[str] = ALL_RUN_COLUMNS, **wanted: Any) -> list[Row]:
    """Return the rows of `runs` that have the wanted values, oldest first. A list stands for any of its values."""
    selected = ", ".join(f'"{name}"' for name in columns)
    conditions = [_condition(name, value) for name, value in wanted.items()]
    where = " AND ".join(conditions) or "true"
    found = driver(connection).execute(f"SELECT {selected} FROM runs WHERE {where} ORDER BY run_id").fetchall()
    return [dict(zip(columns, values, strict=True)) for values in found]


def _condition(column: str, wanted: str | int | list[str] | list[int] | None) -> str:
    """Return the SQL condition that a column has a value, or one of a list of values. None stands for NULL."""
    if wanted is None:
        return f'"{column}" IS NULL'
    values = wanted if isinstance(wanted, list) else [wanted]
    if not values:
        return "false"
    constants = ", ".join(_constant(value) for value in values)
    return f'"{column}" IN ({constants})'


def _constant(value: str | int) -> str:
    """Write a value in SQL. Text goes in hexadecimal, which unlike a plain literal can hold any character."""
    if isinstance(value, str):
        digits = value.encode(errors="replace").hex()
        return f"decode(from_hex('{digits}'))"
    return str(int(value))


def runs_on_instance(connection: Connection, instance: str) -> list[Row]:
    """Return the runs on the file with this name or hash. FOLDER/NAME picks one of several files of a name."""
    name = Path(instance).name
    folder = Path(instance).parent.name
    rows = find_runs(connection)
    named = [row for row in rows if name in (row["instance"], row["instance_hash"])]
    if not named:
        hint = suggestion(name, {row["instance"] for row in rows}, "`track runs` lists the instances.")
        raise DatabaseError(f"There is no run on {name}. {hint}")
    hashes_in_folder = {row["instance_hash"] for row in named if row["family"] == folder}
    if not hashes_in_folder:
        return named
    return [row for row in named if row["instance_hash"] in hashes_in_folder]


def check_runs(connection: Connection, run_ids: Iterable[int]) -> None:
    """Raise `DatabaseError` unless all these runs exist."""
    known = set(connection.execute(select(runs.columns.run_id)).scalars())
    missing = [run_id for run_id in run_ids if run_id not in known]
    if not missing:
        return
    run_id = missing[0]
    if not known:
        raise DatabaseError(f"There is no run {run_id}. The database holds none.")
    nearest = min(sorted(known), key=lambda other: abs(other - run_id))
    raise DatabaseError(f"There is no run {run_id}. The nearest is {nearest}; `track runs` lists them.")


def remove_runs(connection: Connection, run_ids: Sequence[int]) -> None:
    """Delete the rows of these runs from every table, in the caller's transaction."""
    if not run_ids:
        return
    for name in RUN_TABLES:
        table = metadata.tables[name]
        connection.execute(table.delete().where(table.columns.run_id.in_(run_ids)))


@expanding_home("db")
def delete_runs(run_ids: Sequence[int], db: str | Path = DEFAULT_DATABASE) -> None:
    """Delete runs, with their rows in every table.

    The other runs keep their numbers, and no later run gets the number of a deleted one.

    Args:
        run_ids: The numbers of the runs.
        db: The database.

    Raises:
        DatabaseError: The database cannot be written, or one of the runs does not exist. Then none is deleted.
        UsageError: One of `run_ids` is not a whole number.

    Example:
        >>> queries.delete_runs([2, 3])
        >>> queries.query("SELECT run_id FROM runs WHERE instance = 'formula.cnf'")["run_id"].tolist()
        [1]
    """
    run_ids = run_numbers(run_ids)
    with reading(db) as connection:
        check_runs(connection, run_ids)
    with writing(db) as connection:
        remove_runs(connection, run_ids)
        drop_unused_names(driver(connection))
