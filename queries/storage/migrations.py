"""Creates a database, and brings one of an older format up to date."""

import logging
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import duckdb
from sqlalchemy import Connection, select

from queries import schema
from queries.storage.appending import select_of
from queries.storage.interrupts import interruptible
from queries.storage.older_runs import missing_facts
from queries.storage.paths import spelt_for_duckdb
from queries.texts import literal
from queries.views import VIEWS

log = logging.getLogger(__name__)


def create_schema(connection: Connection) -> None:
    schema.metadata.create_all(connection, checkfirst=False)
    create_views(connection)
    connection.exec_driver_sql(f"INSERT INTO gluetrack_format (run_id, version) VALUES (0, {schema.FORMAT_VERSION})")


def create_views(connection: Connection) -> None:
    for name, view in VIEWS.items():
        columns = ", ".join(f"{expression} AS {column}" for column, (expression, _) in view.columns.items())
        statements = [f"CREATE OR REPLACE VIEW {name} AS SELECT {columns} FROM {view.source}"]
        statements += [f"COMMENT ON VIEW {name} IS {literal(view.comment)}"]
        statements += [f"COMMENT ON COLUMN {name}.{c} IS {literal(text)}" for c, (_, text) in view.columns.items()]
        for statement in statements:
            connection.exec_driver_sql(statement)


def add_missing(connection: Connection) -> None:
    """Add the tables and columns of the schema that the database lacks, all empty."""
    present = connection.exec_driver_sql(
        "SELECT table_name, column_name FROM duckdb_columns() WHERE database_name = current_database()"
    )
    columns = {tuple(row) for row in present}
    for name, table in schema.metadata.tables.items():
        if not any(name == known for known, _ in columns):
            table.create(connection, checkfirst=False)
            continue
        for column in table.c:
            if (name, column.name) not in columns:
                kind = column.type.compile(connection.dialect)
                connection.exec_driver_sql(f'ALTER TABLE {name} ADD COLUMN "{column.name}" {kind}')


def describe(connection: Connection) -> None:
    for name, table in schema.metadata.tables.items():
        connection.exec_driver_sql(f"COMMENT ON TABLE {name} IS {literal(table.comment or '')}")
        for column in table.c:
            connection.exec_driver_sql(f'COMMENT ON COLUMN {name}."{column.name}" IS {literal(column.comment or "")}')


def with_starts(run_id: int) -> str:
    """SQL for a run's rows of `data`, with the start of each round taken from the end of the one before."""
    starts = ", ".join(
        f"CASE WHEN (SELECT source FROM runs WHERE run_id = {run_id}) <> 'dump'"
        f" THEN coalesce(before.{name}, c.birth_{name}) END AS start_{name}"
        for name in ("size", "glue")
    )
    return f"""
        SELECT d.* REPLACE ({starts}) FROM (FROM data WHERE run_id = {run_id}) d
        LEFT JOIN (SELECT idx, cleanno + 1 AS cleanno, size, glue FROM data WHERE run_id = {run_id} AND NOT deleted)
            before USING (idx, cleanno)
        LEFT JOIN (FROM clauses WHERE run_id = {run_id}) c USING (idx) ORDER BY cleanno, idx"""


def to_format_2(connection: Connection) -> None:
    """`data` is written anew, run by run, since an UPDATE would hold every changed row in memory."""
    connection.exec_driver_sql("SET memory_limit = '2GB'")
    add_missing(connection)
    connection.exec_driver_sql("CREATE TABLE upgraded_data AS FROM data LIMIT 0")
    for run_id in connection.exec_driver_sql("SELECT DISTINCT run_id FROM data ORDER BY 1").scalars().all():
        connection.exec_driver_sql(f"INSERT INTO upgraded_data {with_starts(run_id)}")
    connection.exec_driver_sql("DROP TABLE data")
    connection.exec_driver_sql("ALTER TABLE upgraded_data RENAME TO data")


def to_format_3(connection: Connection) -> None:
    add_missing(connection)
    describe(connection)


def to_format_4(connection: Connection) -> None:
    add_missing(connection)
    describe(connection)
    rows = connection.execute(select(schema.runs).filter_by(source="run")).mappings()
    update_runs(connection, {row["run_id"]: missing_facts(dict(row)) for row in rows})


def update_runs(connection: Connection, changes: dict[int, dict[str, Any]]) -> None:
    """Set the same columns of many runs, each to values of its own, in one statement."""
    if not changes:
        return
    new = select_of([{"run_id": run_id, **values} for run_id, values in changes.items()])
    assigned = ", ".join(f"{name} = new.{name}" for name in next(iter(changes.values())))
    connection.exec_driver_sql(f"UPDATE runs SET {assigned} FROM ({new}) AS new WHERE runs.run_id = new.run_id::INT")


# MIGRATIONS[n] turns format n into format n + 1. All the steps of an upgrade share one transaction.
MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: to_format_2, 2: to_format_3, 3: to_format_4}


def _unused_backup(path: Path, version: int) -> Path:
    """An earlier backup may be all that is left of another database of this name."""
    numbers = (f".{number}" if number > 1 else "" for number in count(1))
    backups = (path.with_name(f"{path.name}.format{version}{number}.bak") for number in numbers)
    return next(backup for backup in backups if not os.path.lexists(backup))


def migrate(connection: Connection, driver: duckdb.DuckDBPyConnection, path: Path, version: int) -> None:
    """The connection holds the write lock, and has changed nothing yet."""
    backup = _unused_backup(path, version)
    # Closing any other handle on the file would drop this process's lock on it, so DuckDB makes the copy.
    partial = backup.with_name(backup.name + ".part")
    partial.unlink(missing_ok=True)
    with driver.duplicate() as copier, interruptible(copier), spelt_for_duckdb(partial) as name:
        source = driver.sql("SELECT current_database()").fetchall()[0][0].replace('"', '""')
        copier.execute(f"ATTACH {literal(name)} AS gluetrack_backup")
        copier.execute(f'COPY FROM DATABASE "{source}" TO gluetrack_backup; DETACH gluetrack_backup')
    partial.replace(backup)
    for step in range(version, schema.FORMAT_VERSION):
        MIGRATIONS[step](connection)
    create_views(connection)
    connection.execute(schema.metadata.tables["gluetrack_format"].update().values(version=schema.FORMAT_VERSION))
    log.info("Upgraded %s to format %d. The old one is kept as %s.", path, schema.FORMAT_VERSION, backup)
