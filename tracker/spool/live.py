"""The runs that are still going, and a temporary database that holds their last checkpoints too."""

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
from tracker.spool.folders import spool_of, workers_folder_of
from tracker.spool.owners import is_owned
from tracker.spool.storing import store

log = logging.getLogger(__name__)

RUNNING = {"status": "RUNNING", "reason": "its last checkpoint"}


def going(db: str | Path) -> dict[Path, Row]:
    """The folder of each run that is still going, and its `runs` row as of its last checkpoint. The oldest first."""
    tails: list[Path] = []
    for folder in spool_of(db).glob("*"):
        with suppress(OSError):  # a run may end at any moment
            if not folder.suffix and is_owned(folder):
                workers = workers_folder_of(folder)
                tails += workers.rglob(TAIL) if workers else [folder / TAIL]
    rows = {}
    for tail in tails:
        with suppress(TornFileError, OSError):
            rows[tail.parent] = read_header(tail)["row"]
    unfinished = [folder for folder, row in rows.items() if row.get("status") == "INTERRUPTED"]
    return {folder: rows[folder] for folder in sorted(unfinished, key=lambda folder: rows[folder]["started"])}


def progress_of(row: Row) -> str:
    return f"{row['instance']}, {row['solver']}, seed {row['seed']}: {run_progress(row)}"


@contextmanager
def with_live_runs(db: Path) -> Iterator[Path]:
    """A copy of the database with the runs that are still going, which get the next numbers. Nothing is stored."""
    if not going(db):
        log.info("No run is going, so this reads the stored runs alone.")
        yield db
        return
    with scratch_folder(db) as scratch:
        # The checkpoints first. A run that is stored meanwhile is then in the copy, and is not loaded again.
        checkpoints = [copy for folder in going(db) if (copy := _copy_checkpoint(folder, scratch))]
        copy = scratch / "live.duckdb"
        with reading(db):  # which keeps writers out
            copy_with_log(db.resolve(), copy)
        for row in store(dict.fromkeys(checkpoints, RUNNING), copy):
            if row and row["status"] == RUNNING["status"]:
                log.info("Live, as run %d: %s.", row["run_id"], progress_of(row))
        yield copy


def _copy_checkpoint(folder: Path, scratch: Path) -> Path | None:
    """The tail is copied first, since it says how many batches belong with it. None if the run has just ended."""
    copy = scratch / folder.name
    copy.mkdir()
    try:
        shutil.copyfile(folder / TAIL, copy / TAIL)
        for number in range(read_header(copy / TAIL)["batches"]):
            shutil.copyfile(folder / batch_name(number), copy / batch_name(number))
    except FileNotFoundError:
        return None
    return copy
