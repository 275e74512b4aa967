"""Creates a database, and brings one of an older format up to date."""

import logging
from collections.abc import Callable
from pathlib import Path

import duckdb
from sqlalchemy import Connection

from queries import schema

log = logging.getLogger(__name__)

# MIGRATIONS[n] turns format n into format n + 1. All the steps of an upgrade share one transaction.
MIGRATIONS: dict[int, Callable[[Connection], None]] = {}


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def create_schema(connection: Connection) -> None:
    schema.metadata.create_all(connection, checkfirst=False)
    create_views(connection)
    connection.execute(
        schema.metadata.tables["gluetrack_format"].insert().values(run_id=0, version=schema.FORMAT_VERSION)
    )


def create_views(connection: Connection) -> None:
    for name, view in schema.VIEWS.items():
        columns = ", ".join(f"{expression} AS {column}" for column, (expression, _) in view.columns.items())
        statements = [f"CREATE OR REPLACE VIEW {name} AS SELECT {columns} FROM {view.source}"]
        statements += [f"COMMENT ON VIEW {name} IS {literal(view.comment)}"]
        statements += [f"COMMENT ON COLUMN {name}.{c} IS {literal(text)}" for c, (_, text) in view.columns.items()]
        for statement in statements:
            connection.exec_driver_sql(statement)


def migrate(connection: Connection, driver: duckdb.DuckDBPyConnection, path: Path, version: int) -> None:
    """The connection holds the write lock, and has changed nothing yet."""
    backup = path.with_name(f"{path.name}.format{version}.bak")
    # Closing any other handle on the file would drop this process's lock on it, so DuckDB makes the copy.
    partial = backup.with_name(backup.name + ".part")
    partial.unlink(missing_ok=True)
    with driver.duplicate() as copier:
        source = copier.sql("SELECT current_database()").fetchall()[0][0].replace('"', '""')
        copier.execute(f"ATTACH {literal(str(partial))} AS gluetrack_backup")
        copier.execute(f'COPY FROM DATABASE "{source}" TO gluetrack_backup; DETACH gluetrack_backup')
    partial.replace(backup)
    for step in range(version, schema.FORMAT_VERSION):
        MIGRATIONS[step](connection)
    create_views(connection)
    connection.execute(schema.metadata.tables["gluetrack_format"].update().values(version=schema.FORMAT_VERSION))
    log.info("Upgraded %s to format %d. The old one is kept as %s.", path, schema.FORMAT_VERSION, backup)
