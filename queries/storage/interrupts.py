"""Lets Ctrl-C through DuckDB.

DuckDB runs Python's signal handlers while it works. If one raises, DuckDB raises some other error in its place, and
its own threads go on with the query, for which the next statement then waits.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import duckdb


@contextmanager
def interruptible(raw: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """If the handler of Ctrl-C raises, as Python's own does, stop the query and raise that very exception."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():  # no other gets signals
        yield
        return
    raised: list[BaseException] = []

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            usual(number, frame)
        except BaseException as stop:
            raised.append(stop)
            raw.interrupt()
            raise

    try:
        signal.signal(signal.SIGINT, handle)
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if raised:
            with suppress(duckdb.Error):  # until its next statement, a stopped query keeps the file open for good
                raw.execute("SELECT 1")
            raise raised[0] from None
