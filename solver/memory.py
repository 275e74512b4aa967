"""How much memory there is to ask for. Past that, the system would kill the process without a word."""

import psutil


def free_memory() -> int:
    """In bytes, within any cap on the address space."""
    free, process = psutil.virtual_memory().available, psutil.Process()
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        return min(free, max(cap - process.memory_info().vms, 0))
    return free


def shortfall(needed: int, free: int) -> str:
    return f"would need {needed / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB is free"
