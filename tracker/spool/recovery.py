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
from tracker.spool.folders import check_place, release, spool_of, workers_folder_of
from tracker.spool.owners import is_owned
from tracker.spool.storing import MOST_RUNS, store

log = logging.getLogger(__name__)

PATIENCE = 10  # seconds


def prepare_database(db: str | Path, patience: float = PATIENCE) -> None:
    """Find out now, not after hours of solving, whether the rows will have somewhere to go."""
    check_place(db)
    create(Path(db))
    with suppress(BusyError), reading(db, patience=0):
        pass
    _recover(db, patience)


@expanding_home("db")
def recover(db: str | Path = DEFAULT_DATABASE) -> list[int]:
    """Store what dead runs left in the spool, and return their numbers. Every command does this first."""
    return _recover(db, PATIENCE)


def _recover(db: str | Path, patience: float) -> list[int]:
    spool, recovered = spool_of(db), []
    for leftover in spool.glob("*.done"):
        shutil.rmtree(leftover, ignore_errors=True)
    folders = sorted({spool / path.stem for path in spool.glob("*") if path.suffix in ("", ".lock", ".owner")})
    try:
        dead = [folder for folder in folders if _is_dead(folder)]
        if len(dead) < len(folders):
            create(Path(db))  # a run that has just begun may not have made it yet
        for start in range(0, len(dead), MOST_RUNS):
            recovered += _store_dead(dead[start : start + MOST_RUNS], db, patience)
    except (OSError, DatabaseError) as error:
        log.warning("A run still waits in %s: %s", spool, error)
    return recovered


def _is_dead(folder: Path) -> bool:
    if is_owned(folder):
        return False
    try:
        with explained_locks(folder.parent), FileLock(f"{folder}.lock", blocking=False):
            return True
    except Timeout:
        return False


def _store_dead(folders: list[Path], db: str | Path, patience: float) -> list[int]:
    for workers in filter(None, map(workers_folder_of, folders)):
        shutil.rmtree(workers, ignore_errors=True)
    present: dict[Path, Row] = {folder: {} for folder in folders if folder.is_dir()}
    rows = list(filter(None, store(present, db, patience))) if present else []
    for folder in folders:
        release(folder)
    for row in rows:
        log.info("Recovered run %d (%s) from the spool, as %s.", row["run_id"], row["instance"], row["status"])
    return [row["run_id"] for row in rows]
