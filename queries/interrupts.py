"""Lets Ctrl-C through DuckDB.

DuckDB runs Python's signal handlers while it works. If one raises, DuckDB raises some other error in its place, and
its own threads go on with the query, for which the next statement then waits.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType

import duckdb


@contextmanager
def interruptible(raw: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """If a signal's handler raises, as Python's own does for Ctrl-C, stop the query and raise that very exception."""
    raised: list[BaseException] = []

    def handle(usual: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None) -> None:
        try:
            usual(number, frame)
        except BaseException as stop:
            raised.append(stop)
            raw.interrupt()
            raise

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # no other gets signals
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(usual := signal.getsignal(number)):
                    stack.callback(signal.signal, number, usual)
                    signal.signal(number, partial(handle, usual))
        try:
            yield
        finally:
            if raised:
                raise raised[0] from None
