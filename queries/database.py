"""Connections. A DuckDB file admits one writer and no reader beside it, so each is short and waits for its turn."""

import logging
import os
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock
from sqlalchemy import URL, Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from queries import schema
from queries.errors import BusyError, DatabaseError
from queries.migrations import create_schema, migrate

log = logging.getLogger(__name__)

DEFAULT_DATABASE = "track.duckdb"
# A load streams to disk, so a long run needs little more memory than a short one.
WRITER_SETTINGS = {"memory_limit": "128MB", "threads": 1, "write_buffer_row_group_count": 1}
IN_USE = ("Could not set lock", "used by another process", "different configuration", "Unique file handle conflict")


def driver(connection: Connection) -> duckdb.DuckDBPyConnection:
    """DuckDB's own connection, which moves whole columns where SQLAlchemy would move rows."""
    raw = connection.connection.driver_connection
    assert raw is not None
    return raw


@contextmanager
def reading(db: str | Path, patience: float | None = None) -> Iterator[Connection]:
    path = Path(db)
    if not path.exists():
        raise DatabaseError(f"There is no database at {path}. Make one with `track run FILE`, or name yours with --db.")
    with _open(path, True, patience) as connection:
        if _version(connection, path) == schema.FORMAT_VERSION:
            yield connection
            return
    with writing(path, patience):
        pass
    with _open(path, True, patience) as connection:
        yield connection


@contextmanager
def writing(db: str | Path, patience: float | None = None) -> Iterator[Connection]:
    """One transaction. The database is created or upgraded first, if need be."""
    path = Path(db)
    create(path)
    with _open(path, False, patience) as connection:
        if (version := _version(connection, path)) < schema.FORMAT_VERSION:
            migrate(connection, driver(connection), path, version)
        yield connection


def create(path: Path) -> None:
    """Built under another name, so that no one ever sees half a database."""
    if _holds_something(path):
        return
    partial, lock = path.with_name(path.name + ".new"), path.with_name(path.name + ".lock")
    with _explained(path), FileLock(lock):
        if not _holds_something(path):
            # The log of a deleted database would be replayed into the new one.
            for leftover in (partial, Path(f"{partial}.wal"), Path(f"{path}.wal")):
                leftover.unlink(missing_ok=True)
            with _open(partial, False, None) as connection:
                create_schema(connection)
            with _open(partial, False, None) as connection:
                driver(connection).execute("CHECKPOINT")  # closing does this too, but says nothing if it fails
            partial.replace(path)
        lock.unlink(missing_ok=True)


def _holds_something(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _version(connection: Connection, path: Path) -> int:
    try:
        version = driver(connection).sql("SELECT version FROM gluetrack_format").fetchall()[0][0]
    except (duckdb.CatalogException, IndexError):
        raise DatabaseError(f"{path} is not a gluetrack database. Name another file with --db.") from None
    if version > schema.FORMAT_VERSION:
        known = schema.FORMAT_VERSION
        raise DatabaseError(f"{path} has the newer format {version}; this version reads {known}. Upgrade gluetrack.")
    return version


def _settings(path: Path, read_only: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "python_enable_replacements": False}
    if not read_only:
        settings |= WRITER_SETTINGS
    if limit := os.environ.get("GLUETRACK_MEMORY"):
        settings["memory_limit"] = limit
    # For work that outgrows the limit. DuckDB makes and removes the folder, which two readers must not share.
    folder = path.absolute().parent if os.access(path.parent, os.W_OK) else Path(tempfile.gettempdir())
    return settings | {"temp_directory": str(folder / f"{path.name}.{os.getpid()}.tmp")}


@contextmanager
def _open(path: Path, read_only: bool, patience: float | None) -> Iterator[Connection]:
    # The prefix keeps DuckDB from taking a CSV or SQLite file for a database.
    engine = create_engine(
        URL.create("duckdb", database=f"duckdb:{path.absolute()}"),
        connect_args={"read_only": read_only, "config": _settings(path, read_only)},
        poolclass=NullPool,
    )
    try:
        with _explained(path), _connect(engine, path, patience) as connection, connection.begin():
            driver(connection).execute("SET enable_progress_bar = false")
            yield connection
    finally:
        engine.dispose()


def _connect(engine: Any, path: Path, patience: float | None) -> Connection:
    patience = float(os.environ.get("GLUETRACK_WAIT", 120)) if patience is None else patience
    start, told = time.monotonic(), False
    while True:
        try:
            return engine.connect()
        except DBAPIError as error:
            if not any(sign in str(error.orig) for sign in IN_USE):
                raise
        waited = time.monotonic() - start
        if waited >= patience:
            raise BusyError(f"Another program holds {path}. Close it there, then try again.")
        if waited > 3 and not told:
            log.info("Waiting for another program to let go of %s.", path)
            told = True
        time.sleep(random.uniform(0.01, 0.1))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DatabaseError(f"Cannot use {error.filename or path}: {error.strerror or error}.") from error
    except (DBAPIError, duckdb.Error) as error:
        text = str(getattr(error, "orig", error))
        if "not a valid DuckDB database" in text or "Is a directory" in text:
            raise DatabaseError(f"{path} is not a gluetrack database. Name another file with --db.") from error
        raise DatabaseError(f"{path}: {brief(text)}") from error


def brief(message: str) -> str:
    """DuckDB's cause and its suggestion, without its picture of the statement."""
    return " ".join(message.split("\n\n")[0].split("\nLINE ")[0].split())[:400]
