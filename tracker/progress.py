"""How far a run has come, in words; and a line that shows progress in a notebook."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from queries.texts import printable

DELAY_SECONDS, REFRESH_SECONDS = 1.0, 0.25


def run_progress(row: dict[str, Any]) -> str:
    if row.get("second_pass"):
        return f"Counting partners: the search of {row['solve_seconds']:.0f} s is repeated"
    rate = row["propagations"] / max(row["solve_seconds"], 1e-3) / 1e6
    return f"{row['solve_seconds']:.0f} s, {row['conflicts']:,} conflicts, {rate:.1f} million propagations per second"


@contextmanager
def notebook_line(text: str) -> Iterator[Callable[[str], None] | None]:
    """In a notebook, a line of changing text, which appears after a second and goes at the end. Elsewhere None."""
    shell: Any = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(shell, "kernel"):
        yield None
        return
    ended, name = threading.Event(), f"gluetrack-{time.time_ns()}"

    def update(new: str) -> None:
        nonlocal text
        text = printable(new)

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
