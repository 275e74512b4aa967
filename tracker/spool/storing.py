"""Loads folders of the spool into the database."""

import logging
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb
from sqlalchemy import Connection

from queries.errors import BusyError, DatabaseError
from queries.schema import metadata
from queries.storage.database import writing
from queries.storage.rows import Row
from queries.storage.store import add_runs, find_runs, remove_runs
from solver.process.retrying import is_passing, with_retries
from tracker.spool.batches import TAIL, Table, TornFileError, batch_name, read_header, read_tables
from tracker.spool.folders import RETRY, batch_files, spool_of

log = logging.getLogger(__name__)

MOST_RUNS = 500  # in a transaction, so that queries get their turn


class _UnfitError(Exception):
    """A folder, and what its run has that the schema lacks: it was spooled by a newer or an edited gluetrack."""


def store(folders: Mapping[Path, Row], db: str | Path, patience: float | None = None) -> list[Row | None]:
    """Load folders in one transaction, each with amendments to its `runs` row, and remove them.

    Of a torn one, what precedes the tear lands, and it is kept. One that does not fit the schema is set aside.
    Returns the row of each, or None if it gave none.
    """
    tears: dict[Path, Path] = {}
    while True:
        try:
            with writing(db, patience) as connection:
                rows = _load(connection, folders, tears)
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


def _check_fit(folder: Path, table: str, columns: Iterable[str]) -> None:
    if table not in metadata.tables:
        raise _UnfitError(folder, f"the table {table}")
    if unknown := [name for name in columns if name not in metadata.tables[table].c]:
        raise _UnfitError(folder, f"the column {table}.{unknown[0]}")


def _load(connection: Connection, folders: Mapping[Path, Row], tears: dict[Path, Path]) -> list[Row | None]:
    keys = [folder.name for folder in folders]
    stored = {row["run_key"]: row["run_id"] for row in find_runs(connection, ["run_key", "run_id"], run_key=keys)}
    unstored = (folder for folder in folders if folder.name not in stored)
    new = [run for folder in unstored if (run := _read_run(folder, folders[folder], tears))]
    if retried := [row["job_key"] for row, _ in new if row.pop(RETRY, False)]:
        failed = find_runs(connection, ["run_id"], job_key=retried, status="FAILED")
        remove_runs(connection, [row["run_id"] for row in failed])
    run_ids = [*stored.values(), *add_runs(connection, new)]
    rows = {row["run_key"]: row for row in find_runs(connection, run_id=run_ids)}
    return [rows.get(key) for key in keys]


def _read_run(folder: Path, amendments: Row, tears: dict[Path, Path]) -> tuple[Row, Iterator[Table]] | None:
    """Its row of `runs`, and its other rows, which are read file by file."""
    if not (present := batch_files(folder)):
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
    row |= amendments | {"run_key": folder.name}
    _check_fit(folder, "runs", row.keys() - {RETRY})
    return row, _tables_in(folder, files)


def _tables_in(folder: Path, files: list[Path]) -> Iterator[Table]:
    for file in files:
        for table, columns in read_tables(file):
            _check_fit(folder, table, columns)
            yield table, columns


def _last_whole(batches: list[Path]) -> tuple[list[Path], Row | None]:
    for count in range(len(batches), 0, -1):
        with suppress(TornFileError):
            return batches[:count], read_header(batches[count - 1])["row"]
    return [], None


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
