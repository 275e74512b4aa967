"""Keeps the cache of compiled code within its size, by deleting the files that were used least recently.

The cache's folder may hold anything else, so a file counts as ours only by its folder, its name and its first bytes
together. No lock is needed: a process reads a file in one go, and compiles again if the file is gone.
"""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MOST_BYTES = 100 * 2**20  # all of the solver takes about 5 MiB
LEFTOVER_SECONDS = 3600  # after which no process is still at work on a lock or on a partial file

OUR_FOLDER = re.compile(r"[0-9a-f]{16}")
OUR_FILE = re.compile(r"\w+-[0-9a-f]{24}\.(code|lock|[0-9a-f]{8}\.partial)")
HEADER = b"gluetrack code "
BARE_PICKLE = re.compile(rb"\x80[\x04\x05].*\x8c\x06object", re.DOTALL)  # how the files of older versions begin


class CacheFile(NamedTuple):
    used: float  # when it was last loaded or written
    size: int
    path: Path


def prune(root: Path) -> None:
    """Covers the folders of all versions and CPUs."""
    files = _files_named_as_ours(root)
    for file in files:
        if file.path.suffix != ".code" and file.used < time.time() - LEFTOVER_SECONDS and _is_ours(file):
            _delete(file.path)
    if sum(file.size for file in files) <= MOST_BYTES:
        return
    total = 0
    for file in sorted(files, reverse=True):
        if file.path.suffix == ".code" and _is_ours(file):
            total += file.size
            if total > MOST_BYTES:
                _delete(file.path)


def _files_named_as_ours(root: Path) -> list[CacheFile]:
    files = []
    for folder in _listed(root, OUR_FOLDER):
        for file in _listed(Path(folder), OUR_FILE):
            with suppress(OSError):
                if file.is_file():
                    files.append(CacheFile(file.stat().st_mtime, file.stat().st_size, Path(file)))
    return files


def _listed(folder: Path, pattern: re.Pattern[str]) -> list[os.DirEntry[str]]:
    try:
        return [item for item in os.scandir(folder) if pattern.fullmatch(item.name) and not item.is_symlink()]
    except OSError:
        return []


def _is_ours(file: CacheFile) -> bool:
    if file.size == 0:  # a lock, or what a power cut has left
        return True
    try:
        with file.path.open("rb") as stream:
            start = stream.read(200)
    except OSError:
        return False
    return start.startswith(HEADER) or bool(BARE_PICKLE.match(start))


def _delete(file: Path) -> None:
    with suppress(OSError):
        file.unlink()
        file.parent.rmdir()  # only if it is empty now
