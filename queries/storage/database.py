"""Connections. A DuckDB file admits one writer and no reader beside it, so each is short and waits for its turn."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb_sqlalchemy import ConnectionWrapper
from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from queries import schema
from queries.errors import BusyError, DatabaseError
from queries.storage.connecting import connected, log_of
from queries.storage.locks import passing_lock
from queries.storage.migrations import MIGRATIONS, create_schema, create_views, migrate
from queries.storage.paths import spelt_for_duckdb, text_of
from queries.storage.scratch import scratch_folder
from queries.texts import literal


def driver(connection: Connection) -> duckdb.DuckDBPyConnection:
    """DuckDB's own connection, which moves whole columns where SQLAlchemy would move rows."""
    raw = connection.connection.driver_connection
    assert raw is not None
    return raw


@contextmanager
def reading(db: str | Path, patience: float | None = None) -> Iterator[Connection]:
    """A database of an older format is upgraded first; or, if it is read-only, a temporary copy of it is."""
    path = Path(db)
    if not path.exists():
        raise DatabaseError(f"There is no database at {path}. Make one with `track run FILE`, or name yours with --db.")
    with _open(path, True, patience) as connection:
        if _version(connection, path) == schema.FORMAT_VERSION:
            yield connection
            return
    with ExitStack() as stack:
        if _can_be_upgraded(path.resolve()):
            with writing(path, patience):
                pass
        else:
            copy = stack.enter_context(scratch_folder(path)) / "copy.duckdb"
            copy_upgraded(path, copy)
            path = copy
        yield stack.enter_context(_open(path, True, patience))


def _can_be_upgraded(file: Path) -> bool:
    """The log and the backup need the folder. The mode is asked too, since root has access to any file."""
    return os.access(file, os.W_OK) and os.access(file.parent, os.W_OK) and bool(file.stat().st_mode & 0o222)


@contextmanager
def writing(db: str | Path, patience: float | None = None) -> Iterator[Connection]:
    """One transaction. The database is created or upgraded first, if need be."""
    path = Path(db)
    create(path)
    with _open(path, False, patience) as connection:
        if (version := _version(connection, path)) < schema.FORMAT_VERSION:
            migrate(connection, driver(connection), path, version)
        yield connection


@contextmanager
def glimpsing(db: str | Path, patience: float) -> Iterator[Connection]:
    """As `reading`; but if another program holds the database for longer than this, a copy of it is read."""
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(reading(db, patience))
        except BusyError as busy:
            if not busy.holder.startswith("Another program"):
                raise
            file = Path(db).resolve()
            copy = stack.enter_context(scratch_folder(file)) / "copy"
            connection = stack.enter_context(reading(copy if _copy_at_rest(file, copy) else db))
        yield connection


def copy_with_log(file: Path, copy: Path) -> None:
    shutil.copyfile(file, copy)
    if log_of(file).exists():
        shutil.copyfile(log_of(file), log_of(copy))


def _copy_at_rest(file: Path, copy: Path) -> bool:
    def stamps() -> list[tuple[int, int]]:
        return [(path.stat().st_mtime_ns, path.stat().st_size) for path in (file, log_of(file)) if path.exists()]

    with suppress(OSError):
        before = stamps()
        copy_with_log(file, copy)
        return stamps() == before
    return False


def format_of(path: Path) -> int:
    with _open(path, True, None) as connection:
        return _version(connection, path)


def copy_upgraded(path: Path, copy: Path) -> None:
    """Copy a database of an older format into today's. The database itself is only read."""
    with spelt_for_duckdb(path) as name, _open(copy, False, None, checkpoint=True) as connection:
        raw = driver(connection)
        raw.execute(f"ATTACH {literal(name)} AS original (TYPE duckdb, READ_ONLY)")
        ((catalog,),) = raw.execute("SELECT current_database()").fetchall()
        raw.execute(f'COPY FROM DATABASE original TO "{catalog}"')
        for step in range(_version(connection, path), schema.FORMAT_VERSION):
            MIGRATIONS[step](connection)
        create_views(connection)
        raw.execute(f"UPDATE gluetrack_format SET version = {schema.FORMAT_VERSION}")


def create(path: Path) -> None:
    """Built under another name, so that no one ever sees half a database."""
    if _holds_something(path):
        return
    file = path.resolve()
    lock = file.with_name(f".{file.name}.lock")
    with _explained(path), passing_lock(lock), scratch_folder(file, private=False) as folder:
        partial = folder / "new.duckdb"
        if not _holds_something(file):
            build_empty(partial)
        if not _holds_something(file):  # asked again, since the lock may be local to this machine
            log_of(file).unlink(missing_ok=True)  # that of a deleted database would be replayed into the new one
            partial.replace(file)


def build_empty(file: Path) -> None:
    with _open(file, False, None, checkpoint=True) as connection:
        create_schema(connection)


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


@contextmanager
def _open(path: Path, read_only: bool, patience: float | None, checkpoint: bool = False) -> Iterator[Connection]:
    with _explained(path), connected(path, read_only, patience) as raw:
        engine = create_engine("duckdb://", creator=lambda: _Borrowed(raw), poolclass=NullPool)
        with engine.begin() as connection:
            yield connection
        if checkpoint:
            raw.execute("CHECKPOINT")  # closing does this too, but says nothing if it fails


class _Borrowed(ConnectionWrapper):
    def close(self) -> None:
        """`connected` does that."""


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DatabaseError(f"Cannot use {error.filename or path}: {error.strerror or error}.") from error
    except (DBAPIError, duckdb.Error, UnicodeDecodeError) as error:
        text = text_of(getattr(error, "orig", error))
        if "not a valid DuckDB database" in text or "Is a directory" in text:
            raise DatabaseError(f"{path} is not a gluetrack database. Name another file with --db.") from error
        raise DatabaseError(f"{path}: {brief(text)}") from error


def brief(message: str) -> str:
    """DuckDB's cause and its suggestion, without its picture of the statement."""
    return " ".join(message.split("\n\n")[0].split("\nLINE ")[0].split())[:400]
