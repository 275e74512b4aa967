"""Opens a gluetrack database for reading or writing, and creates or upgrades it where that is needed.

A DuckDB file admits one writer and no reader beside it. So each connection is short, and waits for its turn for as many
seconds as its `patience` says.
"""

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
from duckdb_sqlalchemy import ConnectionWrapper
from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from queries import schema
from queries.errors import BusyError, DatabaseError, NotADatabaseError
from queries.storage.connecting import connected, log_of, quoted_database_name
from queries.storage.locks import temporary_lock
from queries.storage.migrations import apply_migrations, back_up_and_upgrade, create_schema
from queries.storage.paths import error_text, spelt_for_duckdb
from queries.storage.scratch import scratch_folder
from queries.texts import literal

WRITE_PERMISSIONS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
LONGEST_MESSAGE = 400  # characters that are quoted from an error of DuckDB


def driver(connection: Connection) -> duckdb.DuckDBPyConnection:
    """Return DuckDB's own connection, which moves whole columns where SQLAlchemy would move rows."""
    raw = connection.connection.driver_connection
    assert raw is not None
    return raw


@contextmanager
def reading(db: str | Path, patience: float | None = None) -> Iterator[Connection]:
    """Yield a read-only connection.

    A database of an older format is upgraded first. If it cannot be written, a temporary copy is upgraded and read.
    """
    path = Path(db)
    if not path.exists():
        raise DatabaseError(f"There is no database at {path}. Make one with `track run FILE`, or name yours with --db.")
    with _transaction(path, read_only=True, patience=patience) as connection:
        if _format_version(connection, path) == schema.FORMAT_VERSION:
            yield connection
            return
    with _upgraded(path, patience) as file, _transaction(file, read_only=True, patience=patience) as connection:
        yield connection


@contextmanager
def _upgraded(path: Path, patience: float | None) -> Iterator[Path]:
    """Upgrade a database, or else a temporary copy of it, and yield the file that is up to date."""
    if _can_be_upgraded(path.resolve()):
        with writing(path, patience):
            pass  # to open it for writing upgrades it
        yield path
    else:
        with scratch_folder(path) as folder:
            copy = folder / "copy.duckdb"
            copy_upgraded(path, copy)
            yield copy


def _can_be_upgraded(file: Path) -> bool:
    """Say whether a file can be written, and its folder too, which the write-ahead log and the backup need."""
    has_access = os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)
    return has_access and bool(file.stat().st_mode & WRITE_PERMISSIONS)  # root has access whatever the mode says


@contextmanager
def writing(db: str | Path, patience: float | None = None) -> Iterator[Connection]:
    """Yield a connection that can write, in one transaction. The database is created or upgraded first, if need be."""
    path = Path(db)
    create(path)
    with _transaction(path, read_only=False, patience=patience) as connection:
        version = _format_version(connection, path)
        if version < schema.FORMAT_VERSION:
            back_up_and_upgrade(connection, driver(connection), path, version)
        yield connection


@contextmanager
def reading_or_copy(db: str | Path, patience: float) -> Iterator[Connection]:
    """Yield a read-only connection; but to a copy, if another program holds the database for longer than `patience`."""
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(reading(db, patience))
        except BusyError as busy:
            if not busy.by_other_program:
                raise
            file = Path(db).resolve()
            copy = stack.enter_context(scratch_folder(file)) / "copy"
            is_sound = _try_to_copy(file, copy)
            connection = stack.enter_context(reading(copy if is_sound else db))
        yield connection


def copy_with_log(file: Path, copy: Path) -> None:
    """Copy a database's file, and its write-ahead log if it has one."""
    shutil.copyfile(file, copy)
    if log_of(file).exists():
        shutil.copyfile(log_of(file), log_of(copy))


def _try_to_copy(file: Path, copy: Path) -> bool:
    """Copy a database that another program holds. Return whether that worked, and nothing changed it meanwhile."""
    try:
        before = _times_and_sizes(file)
        copy_with_log(file, copy)
        return _times_and_sizes(file) == before
    except OSError:
        return False


def _times_and_sizes(file: Path) -> list[tuple[int, int]]:
    """Return the time of the last change and the size, of a database and of its write-ahead log."""
    statuses = [path.stat() for path in (file, log_of(file)) if path.exists()]
    return [(status.st_mtime_ns, status.st_size) for status in statuses]


def format_of(path: Path) -> int:
    """Return the format version of a database, without upgrading it."""
    with _transaction(path, read_only=True) as connection:
        return _format_version(connection, path)


def copy_upgraded(path: Path, copy: Path) -> None:
    """Copy a database of an older format, and upgrade the copy. The database itself is only read."""
    with spelt_for_duckdb(path) as name, _transaction(copy, read_only=False, checkpoint=True) as connection:
        raw = driver(connection)
        raw.execute(f"ATTACH {literal(name)} AS original (TYPE duckdb, READ_ONLY)")
        raw.execute(f"COPY FROM DATABASE original TO {quoted_database_name(raw)}")
        apply_migrations(connection, _format_version(connection, path))


def create(path: Path) -> None:
    """Create a database, unless there is one. It is built under another name, so that no one sees half a database."""
    if _holds_something(path):
        return
    file = path.resolve()
    lock = file.with_name(f".{file.name}.lock")
    with _explained(path), temporary_lock(lock), scratch_folder(file, private=False) as folder:
        partial = folder / "new.duckdb"
        if not _holds_something(file):
            build_empty(partial)
        if not _holds_something(file):  # asked again, since the lock may be local to this machine
            log_of(file).unlink(missing_ok=True)  # the log of a deleted database would be replayed into the new one
            partial.replace(file)


def build_empty(file: Path) -> None:
    """Write a database that has all tables and views, and no run."""
    with _transaction(file, read_only=False, checkpoint=True) as connection:
        create_schema(connection)


def _holds_something(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _format_version(connection: Connection, path: Path) -> int:
    """Return the format of an open database. It is an error if it has none, or one that is too new for us."""
    try:
        (version,) = driver(connection).sql("SELECT version FROM gluetrack_format").fetchall()[0]
    except (duckdb.CatalogException, IndexError):
        raise NotADatabaseError(path) from None
    known = schema.FORMAT_VERSION
    if version > known:
        raise DatabaseError(f"{path} has the newer format {version}; this version reads {known}. Upgrade gluetrack.")
    return version


@contextmanager
def _transaction(
    path: Path, *, read_only: bool, patience: float | None = None, checkpoint: bool = False
) -> Iterator[Connection]:
    """Open a file of any format for one transaction. With `checkpoint`, then move the write-ahead log into the file."""
    with _explained(path), connected(path, read_only, patience) as raw:
        engine = create_engine("duckdb://", creator=lambda: _BorrowedConnection(raw), poolclass=NullPool)
        with engine.begin() as connection:
            yield connection
        if checkpoint:
            raw.execute("CHECKPOINT")  # closing does this too, but says nothing if it fails


class _BorrowedConnection(ConnectionWrapper):
    """A connection of DuckDB that SQLAlchemy may use, but not close."""

    def close(self) -> None:
        """Leave the connection open: `connected` closes it."""


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn the errors of the system, of SQLAlchemy and of DuckDB into a `DatabaseError` that names the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DatabaseError(f"Cannot use {error.filename or path}: {error.strerror or error}.") from error
    except (DBAPIError, duckdb.Error, UnicodeDecodeError) as error:
        cause = getattr(error, "orig", error)  # SQLAlchemy wraps DuckDB's errors
        message = error_text(cause)
        if "not a valid DuckDB database" in message or "Is a directory" in message:
            raise NotADatabaseError(path) from error
        raise DatabaseError(f"{path}: {brief(message)}") from error


def brief(message: str) -> str:
    """Shorten an error message of DuckDB to one line: its cause and suggestion, without the quoted statement."""
    first_paragraph, _, _ = message.partition("\n\n")
    cause, _, _ = first_paragraph.partition("\nLINE ")
    one_line = " ".join(cause.split())
    return one_line[:LONGEST_MESSAGE]
