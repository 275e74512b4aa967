"""Finds the runs that are still going, and makes a temporary database that holds their last checkpoints too."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from queries.storage.database import copy_with_log, reading
from queries.storage.rows import Row
from queries.storage.scratch import scratch_folder
from tracker.progress import run_progress
from tracker.spool.batches import TAIL, TornFileError, batch_name, read_header
from tracker.spool.folders import is_run_folder, spool_of, workers_folder_of
from tracker.spool.owners import is_owned
from tracker.spool.storing import store

log = logging.getLogger(__name__)

RUNNING = {"status": "RUNNING", "reason": "its last checkpoint"}  # in the `runs` row of a live run


def live_runs(db: str | Path) -> dict[Path, Row]:
    """Return the folder of each run that is still going, with its `runs` row of the last checkpoint; oldest first."""
    rows = {}
    for tail in _owned_tails(db):
        with suppress(TornFileError, OSError):
            row = read_header(tail)["row"]
            # A checkpoint has the status that the run would get if its process died.
            if row.get("status") == "INTERRUPTED":
                rows[tail.parent] = row
    oldest_first = sorted(rows, key=lambda folder: rows[folder]["started"])
    return {folder: rows[folder] for folder in oldest_first}


def _owned_tails(db: str | Path) -> list[Path]:
    """Return the tails of the runs whose process is alive, with those of a sweep's local workers."""
    tails: list[Path] = []
    for folder in spool_of(db).glob("*"):
        with suppress(OSError):  # a run may end at any moment
            if not (is_run_folder(folder) and is_owned(folder)):
                continue
            workers = workers_folder_of(folder)
            if workers:
                tails.extend(workers.rglob(TAIL))
            else:
                tails.append(folder / TAIL)
    return tails


def describe_live_run(row: Row) -> str:
    """Return a phrase that names a run and says how far it has come."""
    return f"{row['instance']}, {row['solver']}, seed {row['seed']}: {run_progress(row)}"


@contextmanager
def with_live_runs(db: Path) -> Iterator[Path]:
    """Yield a temporary copy of the database with the runs that are still going, which get the next numbers.

    The database itself does not change. If no run is going, it is yielded in place of a copy.
    """
    if not live_runs(db):
        log.info("No run is going, so this reads the stored runs alone.")
        yield db
        return
    with scratch_folder(db) as scratch:
        # The checkpoints first. A run that is stored meanwhile is then in the copy, and is not loaded again.
        checkpoints = {}
        for folder in live_runs(db):
            checkpoint = _copy_checkpoint(folder, scratch)
            if checkpoint:
                checkpoints[checkpoint] = RUNNING
        db_copy = scratch / "live.duckdb"
        with reading(db):  # which keeps writers out
            copy_with_log(db.resolve(), db_copy)
        for row in store(checkpoints, db_copy):
            if row and row["status"] == RUNNING["status"]:
                log.info("Live, as run %d: %s.", row["run_id"], describe_live_run(row))
        yield db_copy


def _copy_checkpoint(folder: Path, scratch: Path) -> Path | None:
    """Copy a run's last checkpoint to a new folder in `scratch`. Return that, or None if the run has just ended."""
    copy = scratch / folder.name
    copy.mkdir()
    try:
        # The tail first, since it says how many batches belong with it.
        shutil.copyfile(folder / TAIL, copy / TAIL)
        batches = read_header(copy / TAIL)["batches"]
        for number in range(batches):
            shutil.copyfile(folder / batch_name(number), copy / batch_name(number))
    except FileNotFoundError:
        return None
    return copy
