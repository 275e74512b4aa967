"""The limit on open files, which the workers of a large machine would exceed."""

import sys
from contextlib import suppress

from solver.errors import OptionError

FILES_PER_WORKER = 11  # that a sweep opens for each local worker
OTHER_FILES = 20  # that it opens for its scheduler and its database
AMPLE_LIMIT = 2**14


def raise_limit() -> None:
    """Raise this process's soft limit on open files, as far as its hard limit allows."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if _is_below(soft, AMPLE_LIMIT):
        new_soft = hard if _is_below(hard, AMPLE_LIMIT) else AMPLE_LIMIT
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (new_soft, hard))


def make_room_for(workers: int) -> None:
    """Raise the limit on open files, and refuse this many workers if it is still too low."""
    if sys.platform == "win32":
        return
    import resource

    import psutil

    raise_limit()
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = psutil.Process().num_fds() + OTHER_FILES + FILES_PER_WORKER * workers
    if _is_below(limit, needed):
        cause = f"With --jobs {workers} a sweep needs about {needed} open files, and the hard limit is {limit}"
        raise OptionError(f"{cause}. Lower --jobs, or have `ulimit -Hn` raised.")


def _is_below(limit: int, files: int) -> bool:
    return 0 <= limit < files  # a negative limit is none
