"""How far a run or a sweep has come, in words; and a line that shows it in a notebook."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tracker.sweeps.coordinator import SweepResult

DELAY_SECONDS, REFRESH_SECONDS = 1.0, 0.25


def run_progress(row: dict[str, Any]) -> str:
    if row.get("second_pass"):
        return f"Counting partners: the search of {row['solve_seconds']:.0f} s is repeated"
    rate = row["propagations"] / max(row["solve_seconds"], 1e-3) / 1e6
    return f"{row['solve_seconds']:.0f} s, {row['conflicts']:,} conflicts, {rate:.1f} million propagations per second"


def sweep_progress(result: "SweepResult") -> str:
    done = result.skipped + len(result.run_ids)
    parts = [f"{done}/{result.total}"]
    if result.spooled:
        parts.append(f"{result.spooled} more in the spool")
    if result.seconds_left is not None and done + result.spooled < result.total:
        parts.append(f"about {timedelta(seconds=round(result.seconds_left))} left")
    return ", ".join(parts)


@contextmanager
def notebook_line(text: str) -> Iterator[Callable[[str], None] | None]:
    """In a notebook, a line of changing text, which appears after a second and goes at the end. Elsewhere None."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(shell, "kernel"):
        yield None
        return
    ended, name = threading.Event(), f"gluetrack-{time.time_ns()}"

    def update(new: str) -> None:
        nonlocal text
        text = new

    def show() -> None:
        shown = None
        while not ended.wait(DELAY_SECONDS if shown is None else REFRESH_SECONDS):
            if (now := text) != shown:
                shell.display_pub.publish({"text/plain": now}, transient={"display_id": name}, update=shown is not None)
                shown = now
        if shown is not None:
            shell.display_pub.publish({"text/plain": ""}, transient={"display_id": name}, update=True)

    (thread := threading.Thread(target=show, daemon=True)).start()
    try:
        yield update
    finally:
        ended.set()
        thread.join()
