"""The limits that Linux's control groups put on this process, as containers and batch systems set them."""

import math
from collections.abc import Iterator
from pathlib import Path

MEMBERSHIP, ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_limits() -> Iterator[tuple[int, int]]:
    """Each limit, and the bytes that are used of it. Cached files do not count, since the system gives them up."""
    for group in _groups("memory"):
        limit = _words(group, "memory.max", "memory.limit_in_bytes")
        if limit and limit[0].isdecimal():
            words = _words(group, "memory.stat")
            stat = dict(zip(words[::2], map(int, words[1::2]), strict=True))
            cached = sum(stat.get(f"total_{name}", stat.get(name, 0)) for name in ("active_file", "inactive_file"))
            used = sum(map(int, _words(group, "memory.current", "memory.usage_in_bytes")))
            yield int(limit[0]), max(used - cached, 0)


def core_limits() -> Iterator[int]:
    for group in _groups("cpu"):
        quota = _words(group, "cpu.max") or _words(group, "cpu.cfs_quota_us") + _words(group, "cpu.cfs_period_us")
        if len(quota) == 2 and quota[0].isdecimal():
            yield math.ceil(int(quota[0]) / int(quota[1]))


def _groups(controller: str) -> Iterator[Path]:
    """Our group and those above it, in both versions of the interface. SLURM sets its limits on one above."""
    for line in _text(MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(name.lstrip("/"))
            yield from (ROOT / (controller if controllers else "") / group for group in (own, *own.parents))


def _words(group: Path, *names: str) -> list[str]:
    return next((words for name in names if (words := _text(group / name).split())), [])


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
