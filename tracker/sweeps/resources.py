"""How many local workers a sweep starts, and how much memory each may take."""

import os

import dask
import psutil

from solver.errors import OptionError
from solver.process import cgroups
from solver.process.memory import shared_memory

MEGABYTE = 10**6
LEAST_MEMORY = 250 * MEGABYTE  # under this, Dask would end each worker as it starts, for ever
USUAL_MEMORY = 2 * LEAST_MEMORY  # what a worker is taken to need if it has no limit
LEAST_BARE_BYTES = 10**7  # a smaller number without a unit counts megabytes


def usable_cores() -> int:
    """Return how many physical cores this process may use, by its affinity and its cgroup."""
    has_affinity = hasattr(os, "sched_getaffinity")
    allowed = len(os.sched_getaffinity(0)) if has_affinity else (os.cpu_count() or 1)
    physical = psutil.cpu_count(logical=False) or allowed
    return min(allowed, physical, *cgroups.core_limits())


def default_workers(memory: int | None) -> int:
    """Return one worker for each core, or as many as the memory holds if each takes `memory` bytes."""
    fitting = shared_memory() // (memory or USUAL_MEMORY)
    return max(1, min(usable_cores(), fitting))


def default_memory(workers: int) -> int:
    """Return the bytes that each of this many workers may take, if the user sets no limit."""
    return max(shared_memory() // workers, LEAST_MEMORY)


def memory_bytes(size: str | int) -> int:
    """Return the bytes in a value of --memory-limit, where 0 is no limit.

    A bare number means megabytes, as in SLURM and MiniSat, unless it is too large for that.
    """
    try:
        number = dask.utils.parse_bytes(size)
    except (ValueError, OverflowError):
        raise OptionError(f"{size!r} is no amount of memory. Write it like 4GB.") from None
    has_unit = str(size).strip()[-1:].isalpha()
    if not has_unit and number < LEAST_BARE_BYTES:
        number *= 2**20
    if number and number < LEAST_MEMORY:
        least = f"A worker needs {LEAST_MEMORY // MEGABYTE}MB to start"
        raise OptionError(f"A memory limit of {size} means {number / MEGABYTE:.3g}MB. {least}. Write it like 4GB.")
    return number
