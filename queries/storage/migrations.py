"""Creates the tables and views of a database, and brings one of an older format up to date."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
from sqlalchemy import Connection, select

from queries import schema
from queries.storage.appending import select_of
from queries.storage.connecting import quoted_database_name
from queries.storage.interrupts import interruptible
from queries.storage.older_runs import missing_facts
from queries.storage.paths import spelt_for_duckdb
from queries.texts import literal
from queries.views import VIEWS

log = logging.getLogger(__name__)


def create_schema(connection: Connection) -> None:
    """Create all tables and views in an empty database, and record its format."""
    schema.metadata.create_all(connection, checkfirst=False)
    create_views(connection)
    connection.exec_driver_sql(f"INSERT INTO gluetrack_format (run_id, version) VALUES (0, {schema.FORMAT_VERSION})")


def create_views(connection: Connection) -> None:
    """Create or replace every view, with its comments."""
    for name, view in VIEWS.items():
        selected = ", ".join(f"{expression} AS {column}" for column, (expression, _) in view.columns.items())
        connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {name} AS SELECT {selected} FROM {view.source}")
        connection.exec_driver_sql(f"COMMENT ON VIEW {name} IS {literal(view.comment)}")
        for column, (_, comment) in view.columns.items():
            connection.exec_driver_sql(f"COMMENT ON COLUMN {name}.{column} IS {literal(comment)}")


def add_missing_columns(connection: Connection) -> None:
    """Add the tables and columns of the schema that the database lacks, all empty."""
    sql = "SELECT table_name, column_name FROM duckdb_columns() WHERE database_name = current_database()"
    present: dict[str, set[str]] = {}
    for table_name, column_name in connection.exec_driver_sql(sql):
        present.setdefault(table_name, set()).add(column_name)
    for name, table in schema.metadata.tables.items():
        if name not in present:
            table.create(connection, checkfirst=False)
            continue
        for column in table.columns:
            if column.name not in present[name]:
                sql_type = column.type.compile(connection.dialect)
                connection.exec_driver_sql(f'ALTER TABLE {name} ADD COLUMN "{column.name}" {sql_type}')


def update_comments(connection: Connection) -> None:
    """Give every table and column the comment that it has in the schema."""
    for name, table in schema.metadata.tables.items():
        connection.exec_driver_sql(f"COMMENT ON TABLE {name} IS {literal(table.comment or '')}")
        for column in table.columns:
            comment = literal(column.comment or "")
            connection.exec_driver_sql(f'COMMENT ON COLUMN {name}."{column.name}" IS {comment}')


def select_data_with_starts(run_id: int) -> str:
    """Return a SELECT of a run's rows of `data`, with the `start_size` and `start_glue` that format 1 lacks.

    They are those at the end of the round before, or else at birth. In an imported dump they stay NULL.
    """
    is_no_dump = f"(SELECT source FROM runs WHERE run_id = {run_id}) <> 'dump'"
    starts = ", ".join(
        f"CASE WHEN {is_no_dump} THEN coalesce(before.{name}, c.birth_{name}) END AS start_{name}"
        for name in ("size", "glue")
    )
    return f"""
        SELECT d.* REPLACE ({starts}) FROM (FROM data WHERE run_id = {run_id}) d
        LEFT JOIN (SELECT idx, cleanno + 1 AS cleanno, size, glue FROM data WHERE run_id = {run_id} AND NOT deleted)
            before USING (idx, cleanno)
        LEFT JOIN (FROM clauses WHERE run_id = {run_id}) c USING (idx) ORDER BY cleanno, idx"""


def update_runs(connection: Connection, changes: dict[int, dict[str, Any]]) -> None:
    """Set the same columns of many runs, each to values of its own, in one statement."""
    if not changes:
        return
    rows = [{"run_id": run_id, **values} for run_id, values in changes.items()]
    columns = next(iter(changes.values())).keys()
    assignments = ", ".join(f"{name} = new.{name}" for name in columns)
    connection.exec_driver_sql(
        f"UPDATE runs SET {assignments} FROM ({select_of(rows)}) AS new WHERE runs.run_id = new.run_id::INT"
    )


def to_format_2(connection: Connection) -> None:
    """Add the new columns, and fill in each clause's size and glue at the start of a round.

    `data` is written anew, run by run, since an UPDATE would hold every changed row in memory.
    """
    connection.exec_driver_sql("SET memory_limit = '2GB'")
    add_missing_columns(connection)
    connection.exec_driver_sql("CREATE TABLE upgraded_data AS FROM data LIMIT 0")
    run_ids = connection.exec_driver_sql("SELECT DISTINCT run_id FROM data ORDER BY 1").scalars().all()
    for run_id in run_ids:
        connection.exec_driver_sql(f"INSERT INTO upgraded_data {select_data_with_starts(run_id)}")
    connection.exec_driver_sql("DROP TABLE data")
    connection.exec_driver_sql("ALTER TABLE upgraded_data RENAME TO data")


def to_format_3(connection: Connection) -> None:
    """Add the new tables and columns. They stay empty for the older runs."""
    add_missing_columns(connection)
    update_comments(connection)


def to_format_4(connection: Connection) -> None:
    """Add the new tables and columns, and fill in the facts that identify the solver of each older run."""
    add_missing_columns(connection)
    update_comments(connection)
    rows = connection.execute(select(schema.runs).filter_by(source="run")).mappings()
    facts = {row["run_id"]: missing_facts(dict(row)) for row in rows}
    update_runs(connection, facts)


# MIGRATIONS[n] turns format n into format n + 1. All the steps of an upgrade share one transaction.
MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: to_format_2, 2: to_format_3, 3: to_format_4}


def apply_migrations(connection: Connection, version: int) -> None:
    """Bring a database from the format `version` to the latest one."""
    for step in range(version, schema.FORMAT_VERSION):
        MIGRATIONS[step](connection)
    create_views(connection)
    connection.exec_driver_sql(f"UPDATE gluetrack_format SET version = {schema.FORMAT_VERSION}")


def back_up_and_upgrade(connection: Connection, raw: duckdb.DuckDBPyConnection, path: Path, version: int) -> None:
    """Copy a database of the format `version` to a file beside it, and then upgrade it.

    The connection must hold the write lock, and have changed nothing yet. `raw` is its driver.
    """
    backup = _unused_backup_path(path, version)
    _write_backup(raw, backup)
    apply_migrations(connection, version)
    log.info("Upgraded %s to format %d. The old one is kept as %s.", path, schema.FORMAT_VERSION, backup)


def _unused_backup_path(path: Path, version: int) -> Path:
    """Find a free name for a backup. An earlier backup may be all that is left of another database of this name."""
    stem = f"{path.name}.format{version}"
    backup = path.with_name(f"{stem}.bak")
    number = 1
    while os.path.lexists(backup):
        number += 1
        backup = path.with_name(f"{stem}.{number}.bak")
    return backup


def _write_backup(raw: duckdb.DuckDBPyConnection, backup: Path) -> None:
    """Have DuckDB copy the open database. To open and close the file ourselves would drop this process's lock on it."""
    partial = backup.with_name(backup.name + ".part")
    partial.unlink(missing_ok=True)
    with raw.duplicate() as copier, interruptible(copier), spelt_for_duckdb(partial) as name:
        source = quoted_database_name(raw)
        copier.execute(f"ATTACH {literal(name)} AS gluetrack_backup")
        copier.execute(f"COPY FROM DATABASE {source} TO gluetrack_backup; DETACH gluetrack_backup")
    partial.replace(backup)
