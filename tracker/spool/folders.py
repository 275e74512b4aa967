"""Makes, finds and removes the folders of the spool, of which each run has one.

A run keeps its rows there so that it need not hold the database while it solves. It locks and owns its folder for as
long as it lives. A folder with a free lock and no living owner is loaded by the next command. `runs.run_key` is the
folder's name, so a run is stored once however often that is tried.

The name of a run's folder has no suffix. All else in the spool has one of the suffixes below, or that of `owners.py`.
"""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock

from queries.errors import DatabaseError
from queries.storage.locks import explained_locks
from queries.storage.rows import Row
from solver.process.retrying import with_retries
from tracker.jobs.identity import family
from tracker.spool.batches import FILE_SUFFIX, TAIL, TornFileError, read_header, read_with_retries
from tracker.spool.owners import OWNER_SUFFIX, owning
from tracker.version import __version__

LOCK_SUFFIX = ".lock"  # the file that a run locks
PART_SUFFIX = ".part"  # a folder of rows that are still on their way from a worker
DONE_SUFFIX = ".done"  # a folder that is stored, and is being removed
TORN_SUFFIX = ".torn"  # a folder with a torn file, which is kept for the user
UNFIT_SUFFIX = ".unfit"  # a folder whose rows do not fit the schema, which is kept too

WORKERS = "workers"  # a file in a sweep's folder, which says where its local workers keep their runs
RETRY = "retry"  # in a spooled row: whether it takes the place of the failed runs of its job


def spool_of(db: str | Path) -> Path:
    """Return the path of a database's spool, which need not exist."""
    return Path(f"{Path(db).resolve()}.spool")


def is_run_folder(path: Path) -> bool:
    """Return whether this path in the spool is the folder of a run or of a sweep, and has not been set aside."""
    return not path.suffix


def new_row(file: Path) -> Row:
    """Return the first columns of the `runs` row for a run on this file that starts now."""
    started = datetime.now(UTC).replace(tzinfo=None).isoformat()
    name = "<stdin>" if str(file) == "-" else file.name
    return {"instance": name, "family": family(file), "version": __version__, "started": started}


def check_place(db: str | Path) -> None:
    """Raise `DatabaseError` if the database's folder is missing, or its file is read-only. This does not open it."""
    path = Path(db)
    folder = path.resolve().parent if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise DatabaseError(f"The folder {folder} does not exist. Make it, or name another database with --db.")
    if path.exists() and not os.access(path, os.W_OK):
        raise DatabaseError(f"{path} is read-only. Name another database with --db.")


@contextmanager
def claim(db: str | Path, locked: bool = True) -> Iterator[Path]:
    """Make a new folder in the spool, and own it meanwhile. It stays behind if it holds rows that were not stored.

    A lock holds a file open, so a finished run may pass `locked=False`: it would be whole even if another command
    took its folder.
    """
    spool = spool_of(db)
    folder = spool / uuid.uuid4().hex
    with ExitStack() as stack:
        try:
            spool.mkdir(exist_ok=True)
            stack.enter_context(owning(folder))
            stack.callback(release, folder)
            if locked:
                with explained_locks(spool):
                    stack.enter_context(FileLock(f"{folder}{LOCK_SUFFIX}"))
            with_retries(folder.mkdir, spool)
        except OSError as error:
            raise DatabaseError(f"Cannot write to {spool}: {error.strerror}.") from error
        try:
            yield folder
        finally:
            with suppress(OSError):
                if not batch_files(folder):
                    shutil.rmtree(folder)


def release(folder: Path) -> None:
    """Remove what lies beside a folder and belongs to it. What stays is removed by the next command.

    Call this only once the folder's lock is let go: Windows deletes no open file.
    """
    shutil.rmtree(folder.with_suffix(PART_SUFFIX), ignore_errors=True)
    for suffix in (OWNER_SUFFIX, LOCK_SUFFIX):
        with suppress(OSError):
            folder.with_suffix(suffix).unlink()


def batch_files(folder: Path) -> list[Path]:
    """Return a folder's batches in order, and then its tail. A folder that is gone has none.

    Unlike `glob`, this does not take a folder that cannot be read for an empty one.
    """
    try:
        paths = read_with_retries(lambda: list(folder.iterdir()))
    except FileNotFoundError:
        return []
    return sorted(path for path in paths if path.suffix == FILE_SUFFIX)


def waiting_rows(db: str | Path) -> list[Row]:
    """Return the `runs` rows in the spool, of the runs that are still going or wait to be stored."""
    rows = []
    for tail in spool_of(db).glob(f"*/{TAIL}"):
        if is_run_folder(tail.parent):
            with suppress(TornFileError, OSError):
                rows.append(read_header(tail)["row"])
    return rows


@contextmanager
def workers_folder(db: str | Path) -> Iterator[Path]:
    """Make a temporary folder for a sweep's local workers, and name it in a folder of the spool.

    That is how other commands find the workers' runs, or remove the temporary folder if the sweep has died.
    """
    with claim(db) as sweep_folder:
        temporary = Path(tempfile.gettempdir(), _workers_folder_name(sweep_folder))
        pointer = sweep_folder / WORKERS
        with_retries(lambda: pointer.write_bytes(os.fsencode(temporary)), sweep_folder.parent)
        try:
            temporary.mkdir(mode=0o700)
            yield temporary
        finally:
            shutil.rmtree(temporary, ignore_errors=True)


def workers_folder_of(folder: Path) -> Path | None:
    """Return the workers' temporary folder if this folder of the spool is a sweep's, and else None."""
    try:
        temporary = Path(os.fsdecode((folder / WORKERS).read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    if temporary.name != _workers_folder_name(folder):  # a spool may come from a stranger, and name any folder
        return None
    return temporary


def _workers_folder_name(sweep_folder: Path) -> str:
    return f"gluetrack-{sweep_folder.name}"
