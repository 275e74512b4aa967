"""Loads folders of the spool into the database."""

import logging
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
from sqlalchemy import Connection

from queries.errors import BusyError, DatabaseError
from queries.schema import metadata
from queries.storage.database import writing
from queries.storage.rows import Row
from queries.storage.store import add_runs, find_runs, remove_runs
from solver.process.retrying import is_passing, with_retries
from tracker.spool.batches import TAIL, TableChunk, TornFileError, batch_name, read_header, read_tables
from tracker.spool.folders import DONE_SUFFIX, RETRY, TORN_SUFFIX, UNFIT_SUFFIX, batch_files, spool_of

log = logging.getLogger(__name__)

MOST_RUNS = 500  # in a transaction, so that queries get their turn
TORN = {"status": "INTERRUPTED", "reason": "its spool was torn; later rows are missing"}  # in the row of such a run


class _UnfitError(Exception):
    """A run has a table or a column that the schema lacks: it was spooled by a newer or an edited gluetrack."""

    def __init__(self, folder: Path, unknown: str) -> None:
        self.folder = folder
        self.unknown = unknown  # in words, such as "the table x"


class _Checkpoint(NamedTuple):
    """A `runs` row, and the files that hold the rows which belong with it."""

    row: Row
    files: list[Path]


def store(folders: Mapping[Path, Row], db: str | Path, patience: float | None = None) -> list[Row | None]:
    """Load folders of the spool in one transaction, and remove them.

    Of a folder with a torn file, the rows before that file are stored, and the folder is kept. A folder that does not
    fit the schema is set aside.

    Args:
        folders: The folders, each with the values to change in its `runs` row.
        db: The database.
        patience: How many seconds to wait for a busy database, as in `writing`.

    Returns:
        For each folder its row of `runs`, or None if it gave none.
    """
    torn_files: dict[Path, Path] = {}  # by folder
    while True:  # A bad folder undoes the transaction, and the next try knows of it.
        try:
            with writing(db, patience) as connection:
                rows = _load(connection, folders, torn_files)
            break
        except TornFileError as error:
            torn_files[error.path.parent] = error.path
        except _UnfitError as error:
            _set_aside(error.folder, error.unknown)
    for folder in folders:
        with suppress(OSError):  # another command has loaded it too, or will find it loaded
            if folder in torn_files:
                kept = _add_suffix(folder, TORN_SUFFIX)
                log.warning("A spool file is torn. Any rows before it were stored; the files are kept in %s.", kept)
            else:
                shutil.rmtree(_add_suffix(folder, DONE_SUFFIX))
    return rows


def store_with_retries(folders: Mapping[Path, Row], db: str | Path, patience: float | None = None) -> list[Row | None]:
    """Call `store` for runs that have just ended, and again if the disk is full for a moment."""
    return with_retries(lambda: store(folders, db, patience), db, _is_from_the_disk)


def store_finished(folder: Path, db: str | Path, **row_updates: Any) -> Row:
    """Store one run that has just ended, with these values in its `runs` row. Return that row, or raise an error."""
    try:
        (row,) = store_with_retries({folder: row_updates}, db)
    except DatabaseError as error:
        raise still_spooled(error, db) from error
    if row is not None:
        return row
    if folder.with_suffix(UNFIT_SUFFIX).exists():
        raise DatabaseError("The run was not stored, since its rows do not fit the schema.")
    raise DatabaseError(f"The spool in {folder.parent} was damaged while the run was going.")


def still_spooled(error: DatabaseError, db: str | Path) -> DatabaseError:
    """Return an error with the same message, which also tells the user that no row is lost."""
    return DatabaseError(f"{error}\nThe rows are safe in {spool_of(db)}; the next command loads them.")


def _is_from_the_disk(error: Exception) -> bool:
    """Return whether an error of storing may come from a full or failing disk.

    DuckDB gives no error number. A write can fail in a statement, in the commit, or in a checkpoint.
    """
    if isinstance(error, BusyError) or not isinstance(error, DatabaseError):
        return False
    cause = getattr(error.__cause__, "orig", error.__cause__)  # SQLAlchemy may have wrapped it
    write_errors = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
    return isinstance(cause, write_errors) or is_passing(cause)


def _add_suffix(folder: Path, suffix: str) -> Path:
    """Rename a folder so that it has this suffix, and return its new path.

    No folder can be renamed onto another. So if an earlier copy of the same run has the name, this one gets a number.
    """
    target = folder.with_suffix(suffix)
    number = 1
    while target.exists():
        number += 1
        target = folder.with_name(f"{folder.name}-{number}{suffix}")
    return folder.rename(target)


def _set_aside(folder: Path, unknown: str) -> None:
    """Rename a folder that does not fit the schema, so that no command loads it, and warn the user."""
    kept = _add_suffix(folder, UNFIT_SUFFIX)
    hint = "To store it, drop the folder's suffix, and run any command of a gluetrack whose queries/schema.py has that."
    log.warning("A run is set aside in %s: it has %s, which the schema lacks. %s", kept, unknown, hint)


def _load(connection: Connection, folders: Mapping[Path, Row], torn_files: Mapping[Path, Path]) -> list[Row | None]:
    """Add the runs that the database does not hold yet, and return each folder's row of `runs`, or None."""
    run_keys = [folder.name for folder in folders]
    stored_rows = find_runs(connection, ["run_key", "run_id"], run_key=run_keys)
    stored_ids = {row["run_key"]: row["run_id"] for row in stored_rows}
    new_runs = []
    retried_jobs = []
    for folder, row_updates in folders.items():
        if folder.name in stored_ids:
            continue
        checkpoint = _last_checkpoint(folder, torn_files.get(folder))
        if checkpoint is None:
            continue
        row = checkpoint.row | row_updates | {"run_key": folder.name}
        is_retry = row.pop(RETRY, False)  # which is no column of `runs`
        _check_fit(folder, "runs", row)
        if is_retry:
            retried_jobs.append(row["job_key"])
        new_runs.append((row, _tables_in(folder, checkpoint.files)))
    if retried_jobs:
        failed = find_runs(connection, ["run_id"], job_key=retried_jobs, status="FAILED")
        remove_runs(connection, [row["run_id"] for row in failed])
    new_ids = add_runs(connection, new_runs)
    rows = find_runs(connection, run_id=[*stored_ids.values(), *new_ids])
    row_by_key = {row["run_key"]: row for row in rows}
    return [row_by_key.get(key) for key in run_keys]


def _last_checkpoint(folder: Path, torn_file: Path | None) -> _Checkpoint | None:
    """Return the latest state of a run that can be stored, or None if its folder holds none."""
    files = batch_files(folder)
    if not files:
        return None
    if torn_file:
        return _checkpoint_before(torn_file, files)
    header = read_header(folder / TAIL)
    batches = [folder / batch_name(number) for number in range(header["batches"])]
    return _Checkpoint(header["row"], [*batches, folder / TAIL])


def _checkpoint_before(torn_file: Path, files: list[Path]) -> _Checkpoint | None:
    """Return a run as of its last whole batch before the torn file, or None if there is no such batch."""
    batches = []
    for number, file in enumerate(files):
        if file.name != batch_name(number) or file.name >= torn_file.name:
            break
        batches.append(file)
    while batches:
        try:
            row = read_header(batches[-1])["row"]
        except TornFileError:
            batches.pop()
        else:
            return _Checkpoint(row | TORN, batches)
    return None


def _tables_in(folder: Path, files: list[Path]) -> Iterator[TableChunk]:
    """Yield the rows in a run's files. They are read file by file, so that the run need not fit in memory."""
    for file in files:
        for table, columns in read_tables(file):
            _check_fit(folder, table, columns)
            yield table, columns


def _check_fit(folder: Path, table: str, columns: Iterable[str]) -> None:
    """Raise `_UnfitError` unless the schema has this table, with all these columns."""
    if table not in metadata.tables:
        raise _UnfitError(folder, f"the table {table}")
    known = metadata.tables[table].c
    unknown = [name for name in columns if name not in known]
    if unknown:
        raise _UnfitError(folder, f"the column {table}.{unknown[0]}")
