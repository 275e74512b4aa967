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
from queries.storage.locks import NO_LOCKS, lock_again, lockless, own_handles
from queries.storage.paths import spelt_for_duckdb, text_of
from queries.storage.scratch import remove_abandoned, spill_folder
from queries.texts import literal

log = logging.getLogger(__name__)

# A load streams to disk, so a long run needs little more memory than a short one.
WRITER_SETTINGS = {"memory_limit": "128MB", "threads": 1, "write_buffer_row_group_count": 1}
# In this version of its storage, DuckDB opens and rewrites only the tables that a transaction touches. Smaller blocks
# are quicker to fill, but under this size they are hardly compressed. The two halve the time to store a short run.
NEW_FILE_SETTINGS = {"storage_compatibility_version": "v1.3.0", "default_block_size": 2**16}
# DuckDB's own words, which are English everywhere. What it quotes from the system is in the system's language.
IN_USE = ("Could not set lock", "File is already open in", "different configuration", "Unique file handle conflict")
ACCESS_DENIED = 5  # an error code of Windows
_turns: dict[Path, threading.RLock] = {}  # a file lock does not keep the threads of one process apart


def log_of(file: Path) -> Path:
    """DuckDB's write-ahead log. It takes a question mark for the start of a URL's query, even in a folder's name."""
    start, mark, rest = str(file).partition("?")
    return Path(f"{start}.wal{mark}{rest}")


@contextmanager
def connected(path: Path, read_only: bool, patience: float | None) -> Iterator[duckdb.DuckDBPyConnection]:
    """`patience` is in seconds. By default it is GLUETRACK_WAIT for other programs, and endless for other threads."""
    file = path.resolve()
    turn = _turns.setdefault(file, threading.RLock())
    if not turn.acquire(timeout=-1 if patience is None else patience):
        raise BusyError(path, "Another thread")
    with ExitStack() as stack:
        stack.callback(turn.release)
        handles = own_handles(file)
        stack.callback(lock_again, file, handles)
        name = stack.enter_context(spelt_for_duckdb(file))
        if handles:
            raw = stack.enter_context(_join(path, name, read_only, any(handles.values())))
        else:
            raw = stack.enter_context(_wait_for(path, name, read_only, patience))
            remove_abandoned(file, read_only)
        stack.enter_context(interruptible(raw))
        raw.execute("PRAGMA disable_progress_bar")  # SET would fail in a notebook that lacks ipywidgets
        if stray_log := not read_only and log_of(file).parent != file.parent:
            log_of(file).parent.mkdir(parents=True, exist_ok=True)
        yield raw
        if stray_log:
            raw.execute("CHECKPOINT")
            with suppress(OSError):
                os.removedirs(log_of(file).parent)


def _join(path: Path, name: str, read_only: bool, holder_writes: bool) -> duckdb.DuckDBPyConnection:
    """This process has the file open already. The same plain `connect` shares that connection's lock."""
    if read_only or holder_writes:
        with suppress(duckdb.Error, UnicodeDecodeError):
            return duckdb.connect(name, read_only=not holder_writes)
    try:
        return _wait_for(path, name, read_only, 0)
    except BusyError:
        raise BusyError(path, BusyError.OURSELVES) from None


def _wait_for(path: Path, name: str, read_only: bool, patience: float | None) -> duckdb.DuckDBPyConnection:
    patience = float(os.environ.get("GLUETRACK_WAIT", 120)) if patience is None else patience
    start, told = time.monotonic(), False
    while True:
        try:
            return _connect(name, read_only, _settings(path.resolve(), read_only))
        except (duckdb.Error, UnicodeDecodeError) as error:
            text = text_of(error)
            if "Could not set lock" in text and any(sign in text for sign in NO_LOCKS):
                raise lockless(path) from error
            if not _is_busy(path, text):
                raise
        holder = re.search(r"(?:held|already open) in\s+(.+?) \(PID ([1-9]\d*)\)", text)
        busy = BusyError(path, "Another program" + (f" ({Path(holder[1]).name}, PID {holder[2]})" if holder else ""))
        waited = time.monotonic() - start
        if waited >= patience:
            raise busy
        if waited > 3 and not told:
            log.warning("%s holds %s. Waiting for it to let go.", busy.holder, path)
            told = True
        time.sleep(random.uniform(0.01, 0.1))


def _is_busy(path: Path, text: str) -> bool:
    """On Windows a file that is in use cannot be opened at all, and DuckDB does not always find out who has it."""
    if any(sign in text for sign in IN_USE):
        return True
    other_causes = [os.strerror(number) for number in errno.errorcode]
    if sys.platform == "win32":
        import ctypes

        other_causes.append(ctypes.FormatError(ACCESS_DENIED))
    return "Cannot open file" in text and path.is_file() and not any(cause in text for cause in other_causes)


def _connect(name: str, read_only: bool, settings: dict[str, Any]) -> duckdb.DuckDBPyConnection:
    """The type is given, or DuckDB would take a CSV or SQLite file for a database."""
    if Path(name).name.lstrip(".").split(".")[0].lower() not in ("temp", "system"):
        return duckdb.connect(f"duckdb:{name}", read_only=read_only, config=settings)
    raw = duckdb.connect(config=settings)  # named after its file, the database would clash with one of DuckDB's own
    try:
        return raw.execute(f"ATTACH {literal(name)} AS track (TYPE duckdb, READ_ONLY {read_only}); USE track")
    except duckdb.Error:
        raw.close()
        raise


def _settings(file: Path, read_only: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "python_enable_replacements": False}
    settings |= _own_share() if read_only else WRITER_SETTINGS
    if not file.exists():
        settings |= NEW_FILE_SETTINGS
    if limit := os.environ.get("GLUETRACK_MEMORY"):
        settings["memory_limit"] = limit
    return settings | {"temp_directory": str(spill_folder(file, read_only))}


def _own_share() -> dict[str, Any]:
    """DuckDB heeds cgroups by itself, but neither CPU affinity nor rlimits."""
    share: dict[str, Any] = {}
    if sys.platform == "linux":
        import resource

        if (allowed := len(os.sched_getaffinity(0))) < (os.cpu_count() or 0):
            share["threads"] = allowed
        caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        if caps := [cap for cap in caps if 0 < cap < os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]:
            share["memory_limit"] = f"{min(caps) // 3}B"  # the libraries and the result need room too
    return share
