"""Makes a database ready, and stores what dead runs left in its spool."""

import logging
import shutil
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from queries.errors import BusyError, DatabaseError
from queries.home import expanding_home
from queries.storage.database import create, reading
from queries.storage.locks import explained_locks
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from tracker.spool.folders import (
    DONE_SUFFIX,
    LOCK_SUFFIX,
    check_place,
    is_run_folder,
    release,
    spool_of,
    workers_folder_of,
)
from tracker.spool.owners import OWNER_SUFFIX, is_owned
from tracker.spool.storing import MOST_RUNS, store

log = logging.getLogger(__name__)

PATIENCE = 10  # seconds to wait for a busy database


def prepare_database(db: str | Path, patience: float = PATIENCE) -> None:
    """Create the database if it is missing, check that it opens, and store what dead runs left.

    So a run finds out now, and not after hours of solving, whether its rows will have somewhere to go.
    """
    check_place(db)
    create(Path(db))
    with suppress(BusyError), reading(db, patience=0):
        pass
    _recover(db, patience)


@expanding_home("db")
def recover(db: str | Path = DEFAULT_DATABASE) -> list[int]:
    """Store the runs that dead processes left in the spool.

    While it solves, a run keeps its rows in the spool, a folder beside the database. If its process is killed, the
    rows up to its last checkpoint stay there. This function stores them, as a run with the status `INTERRUPTED`. A run
    that had ended but was not yet stored keeps its own status. Runs that are still going are left alone.

    The commands that use a database do this by themselves, and so do `run` and `sweep`. The functions of `queries`
    and `analysis` do not, so call it before them after a crash.

    Args:
        db: The database. If it stays busy for ten seconds or cannot be written, a warning is logged, and the runs stay
            in the spool.

    Returns:
        The numbers of the runs that were stored. The list is empty if no dead run was waiting.

    Example:
        >>> tracker.recover("track.duckdb")
        []
    """
    return _recover(db, PATIENCE)


def _recover(db: str | Path, patience: float) -> list[int]:
    spool = spool_of(db)
    for leftover in spool.glob(f"*{DONE_SUFFIX}"):
        shutil.rmtree(leftover, ignore_errors=True)
    folders = _claimed_folders(spool)
    run_ids = []
    try:
        dead = [folder for folder in folders if _is_dead(folder)]
        if len(dead) < len(folders):
            create(Path(db))  # a run that has just begun may not have made it yet
        for start in range(0, len(dead), MOST_RUNS):
            run_ids += _store_dead(dead[start : start + MOST_RUNS], db, patience)
    except (OSError, DatabaseError) as error:
        log.warning("A run still waits in %s: %s", spool, error)
    return run_ids


def _claimed_folders(spool: Path) -> list[Path]:
    """Return the runs' folders in the spool, with those of which there is only a lock or an owner file."""
    folders = set()
    for path in spool.glob("*"):
        if is_run_folder(path) or path.suffix in (LOCK_SUFFIX, OWNER_SUFFIX):
            folders.add(spool / path.stem)
    return sorted(folders)


def _is_dead(folder: Path) -> bool:
    """Return whether a folder has no living owner, and its lock is free."""
    if is_owned(folder):
        return False
    try:
        with explained_locks(folder.parent), FileLock(f"{folder}{LOCK_SUFFIX}", blocking=False):
            return True
    except Timeout:
        return False


def _store_dead(folders: list[Path], db: str | Path, patience: float) -> list[int]:
    """Store the runs in these folders, remove all else that their processes left, and return the runs' numbers."""
    for folder in folders:
        workers = workers_folder_of(folder)
        if workers:
            shutil.rmtree(workers, ignore_errors=True)
    existing: dict[Path, Row] = {folder: {} for folder in folders if folder.is_dir()}
    rows = []
    if existing:
        rows = [row for row in store(existing, db, patience) if row]
    for folder in folders:
        release(folder)
    for row in rows:
        log.info("Recovered run %d (%s) from the spool, as %s.", row["run_id"], row["instance"], row["status"])
    return [row["run_id"] for row in rows]
