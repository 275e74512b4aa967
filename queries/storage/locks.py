"""File locks, and the two ways in which they fail: a file system has none, or a process drops its own."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from queries.errors import DatabaseError

if sys.platform != "win32":
    import fcntl

NO_LOCKS = [os.strerror(number) for number in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)]


def lockless(path: Path) -> DatabaseError:
    mend = "Keep the database on another disk, or have this one mounted with locks (for Lustre: flock)."
    return DatabaseError(f"The file system of {path} does not support file locks. {mend}")


@contextmanager
def explained_locks(path: Path) -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:  # how filelock reports ENOSYS
        raise lockless(path) from error
    except OSError as error:
        if error.strerror in NO_LOCKS:
            raise lockless(path) from error
        raise


@contextmanager
def passing_lock(file: Path, blocking: bool = True) -> Iterator[None]:
    """A lock whose file is removed afterwards. Windows deletes no file that is open, so the lock is let go first."""
    lock = FileLock(file)
    with explained_locks(file.parent):
        lock.acquire(blocking=blocking)
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):  # whoever has it open now removes it
            file.unlink()


def own_handles(path: Path) -> dict[int, bool]:
    """The descriptors by which this process has a file open, and whether each can write."""
    handles = {}
    if sys.platform != "win32":
        with suppress(OSError):
            wanted = path.stat()
            for number in [int(entry.name) for entry in Path("/dev/fd").iterdir()]:
                with suppress(OSError):
                    if os.path.samestat(os.fstat(number), wanted):
                        handles[number] = fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
    return handles


def lock_again(path: Path, handles: dict[int, bool]) -> None:
    """Closing any handle on a file drops all the POSIX locks of the process on it, a notebook's connection's too."""
    for number, writes in handles.items():
        with suppress(OSError):
            if os.path.samestat(os.fstat(number), path.stat()):
                fcntl.lockf(number, (fcntl.LOCK_EX if writes else fcntl.LOCK_SH) | fcntl.LOCK_NB)
