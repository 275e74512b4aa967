"""Temporary folders beside a database, and the removal of those that a killed command left."""

import hashlib
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from queries.storage.locks import passing_lock
from queries.storage.paths import is_utf8


@contextmanager
def scratch_folder(db: Path, private: bool = True) -> Iterator[Path]:
    """A folder that is locked before it is made, so that one whose lock is free is abandoned.

    On Windows, a file that is moved out of a private folder stays private.
    """
    file = db.resolve()
    folder = _place(file) / f"{_plain_name(file)}.{uuid.uuid4().hex}.scratch"
    with passing_lock(Path(f"{folder}.lock")):
        try:
            folder.mkdir(mode=0o700 if private else 0o777)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def spill_folder(file: Path, read_only: bool) -> Path:
    """For work that outgrows the memory limit. DuckDB makes and removes the folder. Two readers must not share one."""
    if is_utf8(file) and _place(file) == file.parent:
        return file.with_name(f"{file.name}.{os.getpid() if read_only else 'writer'}.tmp")
    return Path(tempfile.gettempdir()) / f"gluetrack.{hashlib.sha256(bytes(file)).hexdigest()[:16]}.{os.getpid()}.tmp"


def remove_abandoned(file: Path, read_only: bool) -> None:
    """The caller has just opened the database. So no other writer is alive, and if it writes, no reader either."""
    for folder in _place(file).glob(f"{_plain_name(file)}.{'[0-9a-f]' * 32}.scratch"):
        with suppress(OSError), passing_lock(Path(f"{folder}.lock"), blocking=False):  # filelock's Timeout is one
            shutil.rmtree(folder)
    shutil.rmtree(file.with_name(f"{file.name}.writer.tmp"), ignore_errors=True)
    if not read_only:
        for folder in file.parent.glob("*.tmp"):
            if re.fullmatch(rf"{re.escape(file.name)}\.\d+\.tmp", folder.name) and _holds_only_spills(folder):
                shutil.rmtree(folder, ignore_errors=True)


def _holds_only_spills(folder: Path) -> bool:
    return folder.is_dir() and all(path.name.startswith("duckdb_temp") for path in folder.glob("*"))


def _place(file: Path) -> Path:
    return file.parent if os.access(file.parent, os.W_OK) else Path(tempfile.gettempdir())


def _plain_name(file: Path) -> str:
    return re.sub(r"[^\w.-]", "_", file.name[:100], flags=re.ASCII)
