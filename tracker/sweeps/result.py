"""What a sweep has done so far."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta

from solver.process.signals import Interruptible


@dataclass
class SweepResult(Interruptible):
    """What `sweep` returns. During the sweep, its `progress` gets this as it grows.

    Attributes:
        total: How many runs the sweep consists of.
        skipped: How many of them the database held already.
        run_ids: The numbers of the runs that this call stored.
        statuses: How many of those runs have each status, such as `SAT` or `FAILED`.
        contradictions: A message for each formula that the database holds as both SAT and UNSAT.
        seconds_left: The latest estimate of the time that the sweep still needs, or None before any run has ended.
        signal: The number of the signal that interrupted the sweep, or None. Unless you read this, the signal takes
            its usual course at the next call, so that Ctrl-C ends a loop over sweeps.
        spooled: How many finished runs wait for the database.
        failed: How many runs are FAILED, with those that the database held already. This is set at the end.
        all_run_ids: The numbers of all the runs, with those that the database held already. This is set at the end.
    """

    total: int
    skipped: int
    run_ids: list[int] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)
    contradictions: list[str] = field(default_factory=list)
    seconds_left: float | None = None
    signal: int | None = field(default=None, repr=False, compare=False)
    spooled: int = 0
    failed: int = 0
    all_run_ids: list[int] = field(default_factory=list)


def sweep_progress(result: SweepResult) -> str:
    """Return how far a sweep has come, such as `12/40, about 0:01:30 left`."""
    done = result.skipped + len(result.run_ids)
    parts = [f"{done}/{result.total}"]
    if result.spooled:
        parts.append(f"{result.spooled} more in the spool")
    if result.seconds_left is not None and done + result.spooled < result.total:
        parts.append(f"about {timedelta(seconds=round(result.seconds_left))} left")
    return ", ".join(parts)
