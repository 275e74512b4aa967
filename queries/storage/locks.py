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

# What the system says, in its own language, where a file system has no locks.
NO_LOCKS = [os.strerror(number) for number in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)]


def no_locks_error(path: Path) -> DatabaseError:
    """Make the error for a path whose file system has no locks."""
    advice = "Keep the database on another disk, or have this one mounted with locks (for Lustre: flock)."
    return DatabaseError(f"The file system of {path} does not support file locks. {advice}")


@contextmanager
def explained_locks(path: Path) -> Iterator[None]:
    """Turn the errors of a file system without locks into a `DatabaseError` that says what to do."""
    try:
        yield
    except NotImplementedError as error:  # how filelock reports ENOSYS
        raise no_locks_error(path) from error
    except OSError as error:
        if error.strerror in NO_LOCKS:
            raise no_locks_error(path) from error
        raise


@contextmanager
def temporary_lock(file: Path, blocking: bool = True) -> Iterator[None]:
    """Hold a lock file for the time of a `with` block, and then remove it."""
    lock = FileLock(file)
    with explained_locks(file.parent):
        lock.acquire(blocking=blocking)
    try:
        yield
    finally:
        lock.release()  # first, since Windows deletes no file that is open
        with suppress(OSError):  # whoever has it open now removes it
            file.unlink()


def own_handles(path: Path) -> dict[int, bool]:
    """Return the descriptors by which this process has a file open, and whether each can write. Windows gives none."""
    if sys.platform == "win32":
        return {}
    try:
        file_status = path.stat()
        descriptors = [int(entry.name) for entry in Path("/dev/fd").iterdir()]
    except OSError:
        return {}
    handles = {}
    for descriptor in descriptors:
        with suppress(OSError):  # it has been closed meanwhile
            if os.path.samestat(os.fstat(descriptor), file_status):
                access_mode = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE
                handles[descriptor] = access_mode != os.O_RDONLY
    return handles


def lock_again(path: Path, handles: dict[int, bool]) -> None:
    """Restore the locks of the handles that `own_handles` found, if they are still open on this file.

    Closing any handle on a file drops all the POSIX locks of the process on it, a notebook's connection's too.
    """
    for descriptor, can_write in handles.items():
        kind = fcntl.LOCK_EX if can_write else fcntl.LOCK_SH
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                fcntl.lockf(descriptor, kind | fcntl.LOCK_NB)
