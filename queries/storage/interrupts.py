"""Lets Ctrl-C stop a query of DuckDB.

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
    """Let Ctrl-C stop this connection's queries, inside a `with` block.

    If the handler of Ctrl-C raises, as Python's own does, the query stops and the block raises that very exception.
    """
    usual_handler = signal.getsignal(signal.SIGINT)
    gets_signals = threading.current_thread() is threading.main_thread()
    if not callable(usual_handler) or not gets_signals:
        yield
        return
    raised: list[BaseException] = []

    def stop_query(number: int, frame: FrameType | None) -> None:
        try:
            usual_handler(number, frame)
        except BaseException as error:
            raised.append(error)
            raw.interrupt()
            raise

    try:
        signal.signal(signal.SIGINT, stop_query)
        yield
    finally:
        signal.signal(signal.SIGINT, usual_handler)
        if raised:
            with suppress(duckdb.Error):  # until its next statement, a stopped query keeps the file open for good
                raw.execute("SELECT 1")
            raise raised[0] from None
