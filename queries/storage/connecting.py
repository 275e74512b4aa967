"""Opens a DuckDB file: in its turn, whatever its name, and without harm to a connection that the caller has open."""

import errno
import logging
import os
import random
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from queries.errors import BusyError
from queries.storage.interrupts import interruptible
from queries.storage.locks import NO_LOCKS, lock_again, no_locks_error, own_handles
from queries.storage.paths import error_text, spelt_for_duckdb
from queries.storage.scratch import remove_abandoned
from queries.storage.settings import settings_for
from queries.texts import literal

log = logging.getLogger(__name__)

DEFAULT_PATIENCE = 120  # seconds to wait for another program, unless GLUETRACK_WAIT gives them
SILENT_WAIT = 3  # seconds, after which the user is told of the wait
RETRY_PAUSE = (0.01, 0.1)  # the least and the most seconds between two attempts

# DuckDB's own words, which are English everywhere. What it quotes from the system is in the system's language.
LOCK_FAILED = "Could not set lock"
IN_USE = (LOCK_FAILED, "File is already open in", "different configuration", "Unique file handle conflict")
HOLDER = re.compile(r"(?:held|already open) in\s+(?P<program>.+?) \(PID (?P<pid>[1-9]\d*)\)")
ACCESS_DENIED = 5  # an error code of Windows
RESERVED_NAMES = ("temp", "system")  # of DuckDB's own databases

_thread_locks: dict[Path, threading.RLock] = {}  # one for each file, since a file lock does not exclude other threads


def log_of(file: Path) -> Path:
    """Return the path of DuckDB's write-ahead log for a database.

    DuckDB takes a question mark for the start of a URL's query, even in a folder's name, and puts `.wal` before it.
    """
    start, mark, rest = str(file).partition("?")
    return Path(f"{start}.wal{mark}{rest}")


def quoted_database_name(raw: duckdb.DuckDBPyConnection) -> str:
    """Return the name under which a connection knows its database, quoted for SQL."""
    ((name,),) = raw.execute("SELECT current_database()").fetchall()
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def connected(path: Path, read_only: bool, patience: float | None) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yield DuckDB's connection to a file. If the file is in use, wait for `patience` seconds, then raise `BusyError`.

    By default the patience is GLUETRACK_WAIT for other programs, and endless for other threads.
    """
    file = path.resolve()
    thread_lock = _thread_locks.setdefault(file, threading.RLock())
    if not thread_lock.acquire(timeout=-1 if patience is None else patience):
        raise BusyError(path, "Another thread")
    with ExitStack() as stack:
        stack.callback(thread_lock.release)
        handles = own_handles(file)
        stack.callback(lock_again, file, handles)
        name = stack.enter_context(spelt_for_duckdb(file))
        if handles:
            holder_writes = any(handles.values())
            raw = stack.enter_context(_connect_beside_own(path, name, read_only, holder_writes))
        else:
            raw = stack.enter_context(_connect_when_free(path, name, read_only, patience))
            remove_abandoned(file, read_only)
        stack.enter_context(interruptible(raw))
        raw.execute("PRAGMA disable_progress_bar")  # SET would fail in a notebook that lacks ipywidgets
        if not read_only:
            stack.enter_context(_folder_for_log(raw, file))
        yield raw


@contextmanager
def _folder_for_log(raw: duckdb.DuckDBPyConnection, file: Path) -> Iterator[None]:
    """Make a folder for the write-ahead log, where that does not lie beside the file. Remove it after a success."""
    folder = log_of(file).parent
    if folder == file.parent:
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    yield
    raw.execute("CHECKPOINT")
    with suppress(OSError):
        os.removedirs(folder)


def _connect_beside_own(path: Path, name: str, read_only: bool, holder_writes: bool) -> duckdb.DuckDBPyConnection:
    """Connect to a file that this process has open already. The same plain `connect` shares that connection's lock."""
    if read_only or holder_writes:
        with suppress(duckdb.Error, UnicodeDecodeError):
            return duckdb.connect(name, read_only=not holder_writes)
    try:
        return _connect_when_free(path, name, read_only, patience=0)
    except BusyError:
        raise BusyError(path, "A DuckDB connection of this program") from None


def _connect_when_free(path: Path, name: str, read_only: bool, patience: float | None) -> duckdb.DuckDBPyConnection:
    """Try to connect until the file is free, or the patience ends. `name` is the path as DuckDB can take it."""
    if patience is None:
        patience = float(os.environ.get("GLUETRACK_WAIT", DEFAULT_PATIENCE))
    start = time.monotonic()
    has_warned = False
    while True:
        try:
            return _connect(name, read_only, settings_for(path.resolve(), read_only))
        except (duckdb.Error, UnicodeDecodeError) as error:
            message = error_text(error)
            if LOCK_FAILED in message and any(cause in message for cause in NO_LOCKS):
                raise no_locks_error(path) from error
            if not _is_busy(path, message):
                raise
        holder = _describe_holder(message)
        waited = time.monotonic() - start
        if waited >= patience:
            raise BusyError(path, holder, by_other_program=True)
        if waited > SILENT_WAIT and not has_warned:
            log.warning("%s holds %s. Waiting for it to let go.", holder, path)
            has_warned = True
        time.sleep(random.uniform(*RETRY_PAUSE))


def _is_busy(path: Path, message: str) -> bool:
    """Say whether DuckDB's error message means that the file is in use.

    On Windows a file that is in use cannot be opened at all, and DuckDB does not always find out who has it. So a file
    that cannot be opened counts as in use, unless the message gives another cause.
    """
    if any(sign in message for sign in IN_USE):
        return True
    other_causes = [os.strerror(number) for number in errno.errorcode]
    if sys.platform == "win32":
        import ctypes

        other_causes.append(ctypes.FormatError(ACCESS_DENIED))
    has_other_cause = any(cause in message for cause in other_causes)
    return "Cannot open file" in message and path.is_file() and not has_other_cause


def _describe_holder(message: str) -> str:
    """Name the program that holds a file, as far as DuckDB's error message tells it."""
    if holder := HOLDER.search(message):
        return f"Another program ({Path(holder['program']).name}, PID {holder['pid']})"
    return "Another program"


def _connect(name: str, read_only: bool, settings: dict[str, Any]) -> duckdb.DuckDBPyConnection:
    """Try once to connect. The type `duckdb` is given, or DuckDB would take a CSV or SQLite file for a database."""
    database_name = Path(name).name.lstrip(".").split(".")[0]
    if database_name.lower() not in RESERVED_NAMES:
        return duckdb.connect(f"duckdb:{name}", read_only=read_only, config=settings)
    # Named after its file, the database would clash with one of DuckDB's own. So it is attached under another name.
    raw = duckdb.connect(config=settings)
    try:
        return raw.execute(f"ATTACH {literal(name)} AS track (TYPE duckdb, READ_ONLY {read_only}); USE track")
    except duckdb.Error:
        raw.close()
        raise
