"""The spool: a folder beside the database where runs keep their rows, so that none holds the database while solving.

A run locks and owns its folder for as long as it lives. A folder with a free lock and no living owner is loaded by the
next command. `runs.run_key` is the folder's name, so a run lands once however often that is tried.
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
from tracker.spool.batches import TAIL, TornFileError, patiently, read_header
from tracker.spool.owners import owning
from tracker.version import __version__

WORKERS = "workers"  # a file in a sweep's folder, which says where its local workers keep their runs
RETRY = "retry"  # in a spooled row: whether it takes the place of the failed runs of its job


def spool_of(db: str | Path) -> Path:
    return Path(f"{Path(db).resolve()}.spool")


def new_row(file: Path) -> Row:
    """The start of a `runs` row."""
    started = datetime.now(UTC).replace(tzinfo=None).isoformat()
    name = "<stdin>" if str(file) == "-" else file.name
    return {"instance": name, "family": family(file), "version": __version__, "started": started}


def check_place(db: str | Path) -> None:
    """What can be known of a database without opening it."""
    path = Path(db)
    if not (folder := path.resolve().parent if path.is_symlink() else path.parent).is_dir():
        raise DatabaseError(f"The folder {folder} does not exist. Make it, or name another database with --db.")
    if path.exists() and not os.access(path, os.W_OK):
        raise DatabaseError(f"{path} is read-only. Name another database with --db.")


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
            stack.callback(release, folder)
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
                if not batch_files(folder):
                    shutil.rmtree(folder)


def release(folder: Path) -> None:
    """Only once its lock is let go: Windows deletes no open file. What stays is removed by the next command."""
    shutil.rmtree(folder.with_suffix(".part"), ignore_errors=True)  # rows that were still on their way from a worker
    for mark in (".owner", ".lock"):
        with suppress(OSError):
            folder.with_suffix(mark).unlink()


def batch_files(folder: Path) -> list[Path]:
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


@contextmanager
def workers_folder(db: str | Path) -> Iterator[Path]:
    """A temporary folder for a sweep's local workers. Other commands find their runs in it, or remove it."""
    with claim(db) as own:
        folder = Path(tempfile.gettempdir(), f"gluetrack-{own.name}")
        with_retries(lambda: (own / WORKERS).write_bytes(os.fsencode(folder)), own.parent)
        try:
            folder.mkdir(mode=0o700)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def workers_folder_of(folder: Path) -> Path | None:
    """If this folder of the spool is a sweep's. The name must fit, since a spool may come from a stranger."""
    try:
        named = Path(os.fsdecode((folder / WORKERS).read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    return named if named.name == f"gluetrack-{folder.name}" else None
