"""The limit on open files, which the workers of a large machine would exceed."""

import sys
from contextlib import suppress

from solver.errors import OptionError

PER_WORKER, OTHERS = 11, 20  # files that a sweep opens for each local worker, and for its scheduler and its database
AMPLE = 2**14


def raise_limit() -> None:
    """Any process may raise its soft limit up to its hard one."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < AMPLE:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (hard if 0 <= hard < AMPLE else AMPLE, hard))


def make_room_for(workers: int) -> None:
    if sys.platform != "win32":
        import resource

        import psutil

        raise_limit()
        limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        needed = psutil.Process().num_fds() + OTHERS + PER_WORKER * workers
        if 0 <= limit < needed:
            cause = f"With --jobs {workers} a sweep needs about {needed} open files, and the hard limit is {limit}"
            raise OptionError(f"{cause}. Lower --jobs, or have `ulimit -Hn` raised.")
