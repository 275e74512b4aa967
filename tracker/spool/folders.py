"""The spool: a folder beside the database where runs keep their rows, so that none holds the database while solving.

A run locks its own folder for as long as it lives. A folder whose lock is free was left by a dead run, and the next
command loads it. `runs.run_key` is the folder's name, so a run lands once however often that is tried.
"""

import logging
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from queries.database import DEFAULT_DATABASE, create, reading, writing
from queries.errors import BusyError, DatabaseError
from queries.store import Row, add_run, find_runs
from tracker.job import family
from tracker.spool.batches import TAIL, BatchWriter, Table, TornFileError, batch_name, read_header, read_tables
from tracker.version import __version__

log = logging.getLogger(__name__)

RECOVERY_PATIENCE = 10  # seconds


def spool_of(db: str | Path) -> Path:
    return Path(f"{Path(db).resolve()}.spool")


def new_row(file: Path) -> Row:
    """The start of a `runs` row."""
    started = datetime.now(UTC).replace(tzinfo=None).isoformat()
    name = "<stdin>" if str(file) == "-" else file.name
    return {"instance": name, "family": family(file), "version": __version__, "started": started}


def prepare_database(db: str | Path) -> None:
    """Find out now, not after hours of solving, whether the rows will have somewhere to go."""
    path = Path(db)
    if not path.absolute().parent.is_dir():
        raise DatabaseError(f"The folder {path.parent} does not exist. Make it, or name another database with --db.")
    if path.exists() and not os.access(path, os.W_OK):
        raise DatabaseError(f"{path} is read-only. Name another database with --db.")
    create(path)
    with suppress(BusyError), reading(path, patience=0):
        pass
    recover(db)


@contextmanager
def claim(db: str | Path) -> Iterator[Path]:
    """A new folder in the spool. It stays behind if it holds rows that were not stored."""
    folder = spool_of(db) / uuid.uuid4().hex
    lock = FileLock(f"{folder}.lock")
    try:
        folder.parent.mkdir(exist_ok=True)
        lock.acquire()
        folder.mkdir()
    except OSError as error:
        raise DatabaseError(f"Cannot write to {folder.parent}: {error.strerror}.") from error
    try:
        yield folder
    finally:
        if not any(folder.glob("*.npz")):
            shutil.rmtree(folder, ignore_errors=True)
        _release(folder)
        lock.release()


def _release(folder: Path) -> None:
    shutil.rmtree(folder.with_suffix(".part"), ignore_errors=True)  # rows that were still on their way from a worker
    Path(f"{folder}.lock").unlink(missing_ok=True)


def store(folder: Path, db: str | Path, patience: float | None = None, **amendments: Any) -> Row | None:
    """Load a folder in one transaction and remove it. Of a torn one, what precedes the tear lands, and it is kept."""
    files, row, torn = _contents(folder)
    while row:
        try:
            with writing(db, patience) as connection:
                if not find_runs(connection, run_key=folder.name):
                    if torn:
                        row |= {"status": "INTERRUPTED", "reason": "its spool was torn; later rows are missing"}
                    row = {name: _storable(value) for name, value in (row | amendments).items()}
                    add_run(connection, row | {"run_key": folder.name}, (t for f in files for t in read_tables(f)))
                else:
                    torn = False
                row = find_runs(connection, run_key=folder.name)[0]
            break
        except TornFileError as error:
            files, row = _last_whole(files[: files.index(error.path)])
            torn = True
    if torn:
        kept = folder.with_suffix(".torn")
        folder.rename(kept)
        log.warning("A spool file is torn. Any rows before it were stored; the files are kept in %s.", kept)
    else:
        shutil.rmtree(folder.rename(folder.with_suffix(".done")), ignore_errors=True)
    return row


def _contents(folder: Path) -> tuple[list[Path], Row | None, bool]:
    batches = sorted(folder.glob("[0-9]*.npz"))
    if not batches and not (folder / TAIL).exists():
        return [], None, False
    try:
        header = read_header(folder / TAIL)
    except TornFileError:
        unbroken = [path for number, path in enumerate(batches) if path.name == batch_name(number)]
        return *_last_whole(unbroken), True
    return [*(folder / batch_name(number) for number in range(header["batches"])), folder / TAIL], header["row"], False


def _last_whole(batches: list[Path]) -> tuple[list[Path], Row | None]:
    for count in range(len(batches), 0, -1):
        with suppress(TornFileError):
            return batches[:count], read_header(batches[count - 1])["row"]
    return [], None


def _storable(value: Any) -> Any:
    """A file name need not be valid Unicode."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def store_finished(folder: Path, db: str | Path, **amendments: Any) -> Row:
    try:
        row = store(folder, db, **amendments)
    except DatabaseError as error:
        raise DatabaseError(f"{error}\nThe rows are safe in {folder.parent}; the next command loads them.") from error
    if row is None:
        raise DatabaseError(f"The spool in {folder.parent} was damaged while the run was going.")
    return row


def store_import(db: str | Path, row: Row, tables: Iterator[Table]) -> int:
    """Store a run that is already whole."""
    prepare_database(db)
    with claim(db) as folder:
        BatchWriter(folder).write_tail(row, tables)
        return store_finished(folder, db)["run_id"]


def recover(db: str | Path = DEFAULT_DATABASE) -> list[int]:
    """Store what dead runs left in the spool, and return their numbers. Every command does this first."""
    recovered = []
    for leftover in spool_of(db).glob("*.done"):
        shutil.rmtree(leftover, ignore_errors=True)
    for name in sorted({path.stem for path in spool_of(db).glob("*") if path.suffix in ("", ".lock")}):
        folder = spool_of(db) / name
        try:
            with FileLock(f"{folder}.lock", blocking=False):
                if folder.is_dir() and (row := store(folder, db, RECOVERY_PATIENCE)):
                    log.info(
                        "Recovered run %d (%s) from the spool, as %s.", row["run_id"], row["instance"], row["status"]
                    )
                    recovered.append(row["run_id"])
                _release(folder)
        except Timeout:
            continue
        except (OSError, DatabaseError) as error:
            log.warning("A run still waits in %s: %s", folder.parent, error)
            break
    return recovered
