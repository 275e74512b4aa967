"""How much memory there is to ask for. Past that, the system would kill the process without a word."""

from collections.abc import Iterator

import psutil

from solver.process import cgroups


def free_memory() -> int:
    """The bytes of memory that this process may still ask for, within all its limits."""
    limits = [*cgroups.memory_limits(), *_rlimits()]
    return min([psutil.virtual_memory().available, *(max(limit - used, 0) for limit, used in limits)])


def shared_memory() -> int:
    """What this process and its children can have together."""
    return min([psutil.virtual_memory().total, *(limit for limit, _ in cgroups.memory_limits())])


def _rlimits() -> Iterator[tuple[int, int]]:
    if psutil.LINUX:
        process = psutil.Process()
        used = process.memory_info()
        # Linux does not enforce the last, but batch systems state a job's memory with it.
        for kind, size in (
            (psutil.RLIMIT_AS, used.vms),
            (psutil.RLIMIT_DATA, used.data),
            (psutil.RLIMIT_RSS, used.rss),
        ):
            if (cap := process.rlimit(kind)[0]) > 0:
                yield cap, size


def shortfall(needed: int, free: int) -> str:
    return f"would need {needed / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB is free"
