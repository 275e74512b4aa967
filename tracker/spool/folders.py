"""The spool: a folder beside the database where runs keep their rows, so that none holds the database while solving.

A run locks and owns its folder for as long as it lives. A folder with a free lock and no living owner is loaded by the
next command. `runs.run_key` is the folder's name, so a run lands once however often that is tried.
"""

import logging
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock, Timeout
from sqlalchemy import Connection

from queries.errors import BusyError, DatabaseError
from queries.home import expanding_home
from queries.schema import metadata
from queries.storage.database import DEFAULT_DATABASE, create, reading, writing
from queries.storage.locks import explained_locks
from queries.storage.store import Row, add_run, find_runs, remove_runs
from solver.retrying import is_passing, with_retries
from tracker.jobs.identity import family
from tracker.spool.batches import (
    TAIL,
    BatchWriter,
    Table,
    TornFileError,
    batch_name,
    patiently,
    read_header,
    read_tables,
)
from tracker.spool.owners import is_owned, owning
from tracker.version import __version__

log = logging.getLogger(__name__)

RECOVERY_PATIENCE = 10  # seconds
RETRY = "retry"  # in a spooled row: whether it takes the place of the failed runs of its job


class _UnfitError(Exception):
    """A folder, and what its run has that the schema lacks: it was spooled by a newer or an edited gluetrack."""


def spool_of(db: str | Path) -> Path:
    return Path(f"{Path(db).resolve()}.spool")


def new_row(file: Path) -> Row:
    """The start of a `runs` row."""
    started = datetime.now(UTC).replace(tzinfo=None).isoformat()
    name = "<stdin>" if str(file) == "-" else file.name
    return {"instance": name, "family": family(file), "version": __version__, "started": started}


def prepare_database(db: str | Path, patience: float = RECOVERY_PATIENCE) -> None:
    """Find out now, not after hours of solving, whether the rows will have somewhere to go."""
    path = Path(db)
    if not (folder := path.resolve().parent if path.is_symlink() else path.parent).is_dir():
        raise DatabaseError(f"The folder {folder} does not exist. Make it, or name another database with --db.")
    if path.exists() and not os.access(path, os.W_OK):
        raise DatabaseError(f"{path} is read-only. Name another database with --db.")
    create(path)
    with suppress(BusyError), reading(path, patience=0):
        pass
    _recover(db, patience)


@contextmanager
def claim(db: str | Path, locked: bool = True) -> Iterator[Path]:
    """A new folder in the spool. It stays behind if it holds rows that were not stored.

    A lock holds a file open. A finished run can do without: it would be whole even if another command took it.
    """
    folder = spool_of(db) / uuid.uuid4().hex
    with ExitStack() as stack:
        try:
            folder.parent.mkdir(exist_ok=True)
            stack.enter_context(owning(folder))
            stack.callback(_release, folder)
            if locked:
                with explained_locks(folder.parent):
                    stack.enter_context(FileLock(f"{folder}.lock"))
            with_retries(folder.mkdir, folder.parent)
        except OSError as error:
            raise DatabaseError(f"Cannot write to {folder.parent}: {error.strerror}.") from error
        try:
            yield folder
        finally:
            with suppress(OSError):
                if not _files(folder):
                    shutil.rmtree(folder)


def _release(folder: Path) -> None:
    """Only once its lock is let go: Windows deletes no open file. What stays is removed by the next command."""
    shutil.rmtree(folder.with_suffix(".part"), ignore_errors=True)  # rows that were still on their way from a worker
    for mark in (".owner", ".lock"):
        with suppress(OSError):
            folder.with_suffix(mark).unlink()


def store(folders: Mapping[Path, Row], db: str | Path, patience: float | None = None) -> list[Row | None]:
    """Load folders in one transaction, each with amendments to its `runs` row, and remove them.

    Of a torn one, what precedes the tear lands, and it is kept. One that does not fit the schema is set aside.
    Returns the row of each, or None if it gave none.
    """
    tears: dict[Path, Path] = {}
    while True:
        try:
            with writing(db, patience) as connection:
                rows = [_load(connection, folder, amendments, tears) for folder, amendments in folders.items()]
            break
        except TornFileError as error:
            tears[error.path.parent] = error.path
        except _UnfitError as error:
            _set_aside(*error.args)
    for folder in folders:
        with suppress(OSError):  # another command has loaded it too, or will find it loaded
            if folder in tears:
                kept = _renamed(folder, ".torn")
                log.warning("A spool file is torn. Any rows before it were stored; the files are kept in %s.", kept)
            else:
                shutil.rmtree(_renamed(folder, ".done"))
    return rows


def store_with_retries(folders: Mapping[Path, Row], db: str | Path, patience: float | None = None) -> list[Row | None]:
    """As `store`, for runs that have just ended. It outlasts a disk that is full for a moment."""
    return with_retries(lambda: store(folders, db, patience), db, _is_from_the_disk)


def _is_from_the_disk(error: Exception) -> bool:
    """DuckDB gives no error number. A write can fail in a statement, in the commit, or in a checkpoint."""
    if isinstance(error, BusyError) or not isinstance(error, DatabaseError):
        return False
    cause = getattr(error.__cause__, "orig", error.__cause__)  # SQLAlchemy may have wrapped it
    of_writing = duckdb.IOException | duckdb.TransactionException | duckdb.FatalException
    return isinstance(cause, of_writing) or is_passing(cause)


def _renamed(folder: Path, suffix: str) -> Path:
    """No folder can be renamed onto another, and an earlier copy of the same run may have the name."""
    target, copies = folder.with_suffix(suffix), 1
    while target.exists():
        copies += 1
        target = folder.with_name(f"{folder.name}-{copies}{suffix}")
    return folder.rename(target)


def _set_aside(folder: Path, cause: str) -> None:
    kept = _renamed(folder, ".unfit")
    mend = "To store it, drop the folder's suffix, and run any command of a gluetrack whose queries/schema.py has that."
    log.warning("A run is set aside in %s: it has %s, which the schema lacks. %s", kept, cause, mend)


def _fitting(folder: Path, table: str, columns: dict[str, Any]) -> Table:
    if table not in metadata.tables:
        raise _UnfitError(folder, f"the table {table}")
    if unknown := [name for name in columns if name not in metadata.tables[table].c]:
        raise _UnfitError(folder, f"the column {table}.{unknown[0]}")
    return table, columns


def _load(connection: Connection, folder: Path, amendments: Row, tears: dict[Path, Path]) -> Row | None:
    if found := find_runs(connection, run_key=folder.name):
        return found[0]
    if not (present := _files(folder)):
        return None
    if tear := tears.get(folder):
        unbroken = [path for number, path in enumerate(present) if path.name == batch_name(number) < tear.name]
        files, row = _last_whole(unbroken)
        if not row:
            return None
        row |= {"status": "INTERRUPTED", "reason": "its spool was torn; later rows are missing"}
    else:
        header = read_header(folder / TAIL)
        files, row = [*(folder / batch_name(n) for n in range(header["batches"])), folder / TAIL], header["row"]
    row = {name: _storable(value) for name, value in (row | amendments).items()}
    if row.pop(RETRY, False):
        failed = find_runs(connection, job_key=row["job_key"], status="FAILED")
        remove_runs(connection, [run["run_id"] for run in failed])
    _fitting(folder, "runs", row)
    tables = (_fitting(folder, *table) for file in files for table in read_tables(file))
    add_run(connection, row | {"run_key": folder.name}, tables)
    return find_runs(connection, run_key=folder.name)[0]


def _files(folder: Path) -> list[Path]:
    """Unlike `glob`, this does not take a folder that cannot be read for an empty one."""
    try:
        return patiently(lambda: sorted(path for path in folder.iterdir() if path.suffix == ".npz"))
    except FileNotFoundError:
        return []


def waiting_rows(db: str | Path) -> list[Row]:
    """The `runs` rows in the spool, of runs that go on or wait to be stored."""
    rows = []
    for tail in spool_of(db).glob(f"*/{TAIL}"):
        with suppress(TornFileError, OSError):
            rows += [] if tail.parent.suffix else [read_header(tail)["row"]]
    return rows


def _last_whole(batches: list[Path]) -> tuple[list[Path], Row | None]:
    for count in range(len(batches), 0, -1):
        with suppress(TornFileError):
            return batches[:count], read_header(batches[count - 1])["row"]
    return [], None


def _storable(value: Any) -> Any:
    """A file name need not be valid Unicode."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def still_spooled(error: DatabaseError, db: str | Path) -> DatabaseError:
    return DatabaseError(f"{error}\nThe rows are safe in {spool_of(db)}; the next command loads them.")


def store_finished(folder: Path, db: str | Path, **amendments: Any) -> Row:
    try:
        (row,) = store_with_retries({folder: amendments}, db)
    except DatabaseError as error:
        raise still_spooled(error, db) from error
    if row is None and folder.with_suffix(".unfit").exists():
        raise DatabaseError("The run was not stored, since its rows do not fit the schema.")
    if row is None:
        raise DatabaseError(f"The spool in {folder.parent} was damaged while the run was going.")
    return row


def store_import(db: str | Path, row: Row, tables: Iterator[Table]) -> int:
    """Store a run that is already whole."""
    prepare_database(db)
    with claim(db) as folder:
        writer = BatchWriter(folder)
        try:
            for table in tables:
                writer.add(iter([table]))
                if writer.full:
                    writer.write_batch(row)
            writer.write_tail(row, iter(()))
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)  # or the next command would store a part of it
            raise
        return store_finished(folder, db)["run_id"]


@expanding_home("db")
def recover(db: str | Path = DEFAULT_DATABASE) -> list[int]:
    """Store what dead runs left in the spool, and return their numbers. Every command does this first."""
    return _recover(db, RECOVERY_PATIENCE)


def _recover(db: str | Path, patience: float) -> list[int]:
    recovered = []
    for leftover in spool_of(db).glob("*.done"):
        shutil.rmtree(leftover, ignore_errors=True)
    for name in sorted({path.stem for path in spool_of(db).glob("*") if path.suffix in ("", ".lock", ".owner")}):
        folder = spool_of(db) / name
        try:
            if is_owned(folder):
                continue
            with explained_locks(folder.parent), FileLock(f"{folder}.lock", blocking=False):
                if folder.is_dir() and (row := store({folder: {}}, db, patience)[0]):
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
