"""What a sweep has done so far."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta

from solver.process.signals import Interruptible


@dataclass
class SweepResult(Interruptible):
    total: int
    skipped: int  # runs that the database already held
    run_ids: list[int] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)
    contradictions: list[str] = field(default_factory=list)
    seconds_left: float | None = None
    signal: int | None = field(default=None, repr=False, compare=False)  # the one that interrupted the sweep
    spooled: int = 0  # finished runs that wait for the database
    failed: int = 0  # of the total, with those that the database already held; counted at the end
    all_run_ids: list[int] = field(default_factory=list)  # with those that the database already held; likewise


def sweep_progress(result: SweepResult) -> str:
    done = result.skipped + len(result.run_ids)
    parts = [f"{done}/{result.total}"]
    if result.spooled:
        parts.append(f"{result.spooled} more in the spool")
    if result.seconds_left is not None and done + result.spooled < result.total:
        parts.append(f"about {timedelta(seconds=round(result.seconds_left))} left")
    return ", ".join(parts)
