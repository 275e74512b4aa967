"""Makes temporary folders beside a database, and removes those that a killed command left."""

import hashlib
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from queries.storage.locks import temporary_lock
from queries.storage.paths import is_utf8

ANY_UUID = "[0-9a-f]" * 32  # as a pattern for `glob`
LONGEST_PREFIX = 100  # characters of a database's name that begin the name of a scratch folder


@contextmanager
def scratch_folder(db: Path, private: bool = True) -> Iterator[Path]:
    """Yield a temporary folder, beside the database if that is possible.

    It is locked before it is made, so one whose lock is free is abandoned. Only its owner can open a `private` folder.
    On Windows, a file that is moved out of one stays private.
    """
    file = db.resolve()
    folder = _scratch_parent(file) / _scratch_name(file, uuid.uuid4().hex)
    with temporary_lock(_lock_of(folder)):
        try:
            folder.mkdir(mode=0o700 if private else 0o777)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def spill_folder(file: Path, read_only: bool) -> Path:
    """Name the folder for work that outgrows the memory limit. DuckDB makes and removes it.

    Two readers must not share one, so a reader's has the number of its process in its name.
    """
    if not is_utf8(file) or _scratch_parent(file) != file.parent:
        digest = hashlib.sha256(bytes(file)).hexdigest()[:16]
        return Path(tempfile.gettempdir()) / f"gluetrack.{digest}.{os.getpid()}.tmp"
    if read_only:
        return file.with_name(f"{file.name}.{os.getpid()}.tmp")
    return _writer_spill_folder(file)


def remove_abandoned(file: Path, read_only: bool) -> None:
    """Remove the scratch and spill folders that dead processes left for a database.

    The caller must just have opened it. So no other writer is alive, and if the caller writes, no reader either.
    """
    for folder in _scratch_parent(file).glob(_scratch_name(file, ANY_UUID)):
        # If the folder is still in use, filelock raises its Timeout, which is an OSError.
        with suppress(OSError), temporary_lock(_lock_of(folder), blocking=False):
            shutil.rmtree(folder)
    shutil.rmtree(_writer_spill_folder(file), ignore_errors=True)
    if not read_only:
        for folder in file.parent.glob("*.tmp"):
            if _is_reader_spill_folder(folder, file):
                shutil.rmtree(folder, ignore_errors=True)


def _writer_spill_folder(file: Path) -> Path:
    return file.with_name(f"{file.name}.writer.tmp")


def _is_reader_spill_folder(folder: Path, file: Path) -> bool:
    """Say whether a folder is named as a reader of this database would name it, and holds only DuckDB's files."""
    if not re.fullmatch(rf"{re.escape(file.name)}\.\d+\.tmp", folder.name):
        return False
    return folder.is_dir() and all(path.name.startswith("duckdb_temp") for path in folder.glob("*"))


def _scratch_parent(file: Path) -> Path:
    """Return the database's folder if it can be written, and else the system's folder for temporary files."""
    if os.access(file.parent, os.W_OK):
        return file.parent
    return Path(tempfile.gettempdir())


def _scratch_name(file: Path, unique: str) -> str:
    """Name a scratch folder after its database, in characters that mean nothing special to DuckDB or to `glob`."""
    prefix = re.sub(r"[^\w.-]", "_", file.name[:LONGEST_PREFIX], flags=re.ASCII)
    return f"{prefix}.{unique}.scratch"


def _lock_of(folder: Path) -> Path:
    return Path(f"{folder}.lock")
