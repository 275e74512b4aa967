"""Outlasts a disk that is full, or out of reach, for a moment."""

import errno
import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from solver.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")
PATIENCE_SECONDS, PAUSE_SECONDS = 15.0, 0.25
PASSING_ERRORS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.ESTALE}
if sys.platform == "win32":
    PASSING_ERRORS.add(errno.EACCES)  # a file cannot be replaced while another program reads it
_retries = 0


def retries_so_far() -> int:
    """How often this process has tried a write again. By this a run learns that it may have waited."""
    return _retries


class DiskError(InputError):
    """A write failed, and trying again did not help."""


def is_passing(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in PASSING_ERRORS


def with_retries(write: Callable[[], T], place: str | Path, may_pass: Callable[[Exception], bool] = is_passing) -> T:
    """Call `write` until it works, or patience ends and its error is raised. It must be safe to repeat."""
    global _retries
    deadline = None
    while True:
        try:
            return write()
        except Exception as error:
            if not may_pass(error):
                raise
            if deadline is None:
                deadline = time.monotonic() + PATIENCE_SECONDS
                _warn(place, error)
            if time.monotonic() >= deadline:
                raise
        _retries += 1
        time.sleep(PAUSE_SECONDS)


def disk_error(place: str | Path, error: OSError) -> DiskError:
    return DiskError(f"Cannot write to {place}: {error.strerror}.")


def _warn(place: str | Path, error: Exception) -> None:
    cause = f" ({error.strerror})" if isinstance(error, OSError) else ""
    with suppress(OSError):  # the log may be on that same disk
        log.warning("A write to %s failed%s. Trying again for up to %.0f s.", place, cause, PATIENCE_SECONDS)
