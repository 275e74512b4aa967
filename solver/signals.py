"""Turns the signals that ask a process to stop into a flag, which the solver reads between two steps."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGXCPU") if hasattr(signal, name)]


class _Received(list[int]):
    def __call__(self, number: int, frame: object) -> None:
        self.append(number)


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Yields the list of signals received so far. Outside the main thread it stays empty."""
    if threading.current_thread() is not threading.main_thread():
        yield []
    elif isinstance(outer := signal.getsignal(signal.SIGTERM), _Received):
        yield outer
    else:
        received = _Received()
        usual = {number: signal.signal(number, received) for number in STOP_SIGNALS}
        try:
            yield received
        finally:
            for number, handler in usual.items():
                signal.signal(number, handler)
