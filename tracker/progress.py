"""Says how far a run has come, and shows a line of progress in a notebook."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from queries.texts import printable

DELAY_SECONDS = 1.0  # before the line appears, so that a short run shows none
REFRESH_SECONDS = 0.25
LEAST_SECONDS = 1e-3  # that a rate is divided by


def run_progress(row: dict[str, Any]) -> str:
    """Return a phrase on how far a run has come, from its row of `runs`."""
    seconds = row["solve_seconds"]
    if row.get("second_pass"):
        return f"Counting partners: the search of {seconds:.0f} s is repeated"
    millions_per_second = row["propagations"] / max(seconds, LEAST_SECONDS) / 1e6
    return f"{seconds:.0f} s, {row['conflicts']:,} conflicts, {millions_per_second:.1f} million propagations per second"


@contextmanager
def notebook_line(text: str) -> Iterator[Callable[[str], None] | None]:
    """Show a line of text in a notebook, which appears after a second and goes at the end.

    It yields the function that changes the text. Outside a notebook it shows nothing, and yields None.
    """
    shell = _notebook_shell()
    if shell is None:
        yield None
        return
    ended = threading.Event()
    display_id = f"gluetrack-{time.time_ns()}"

    def update(new_text: str) -> None:
        nonlocal text
        text = printable(new_text)

    def publish(line: str, replaces: bool) -> None:
        shell.display_pub.publish({"text/plain": line}, transient={"display_id": display_id}, update=replaces)

    def show_until_ended() -> None:
        if ended.wait(DELAY_SECONDS):
            return
        shown = text
        publish(shown, replaces=False)
        while not ended.wait(REFRESH_SECONDS):
            if text != shown:
                shown = text
                publish(shown, replaces=True)
        publish("", replaces=True)

    thread = threading.Thread(target=show_until_ended, daemon=True)
    thread.start()
    try:
        yield update
    finally:
        ended.set()
        thread.join()


def _notebook_shell() -> Any:
    """Return IPython's shell if this process is a notebook's kernel, and else None. It never imports IPython."""
    get_ipython = getattr(sys.modules.get("IPython"), "get_ipython", None)
    if get_ipython is None:
        return None
    shell = get_ipython()
    return shell if hasattr(shell, "kernel") else None
