"""Turns the signals that ask a process to stop into a flag, which the solver reads between two steps.

The call that a signal interrupts returns what it has. Unless the caller then reads the result's `signal`, the signal
takes its usual course at the next call, so that it ends a loop over runs.
"""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGXCPU")
STOP_SIGNALS = [getattr(signal, name) for name in NAMES if hasattr(signal, name)]
PROMPT_SECONDS = 2.0  # at Python's prompt, a later call than this is taken for a new command


class _Received(list[int]):
    def __call__(self, number: int, frame: object) -> None:
        self.append(number)


class _Unheeded(NamedTuple):
    number: int
    time: float
    cell: int | None


_unheeded: list[_Unheeded] = []


class Interruptible:
    """A result with a field `signal`. Whoever reads it has taken charge of the signal."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name == "signal" and value:
            take_signal()
        return value


def take_signal() -> int | None:
    """The signal that was put off, if any. It is now the caller's to act on."""
    return _unheeded.pop().number if _unheeded and _in_main_thread() else None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _cell() -> int | None:
    """Tells one command of a notebook, or of IPython, from the next."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell.execution_count if shell else None


def heed_signal() -> None:
    """Act on a signal that the last call put off. Ctrl-C holds for one interactive command, and for a whole script."""
    if not (_unheeded and _in_main_thread()):
        return
    number, then, cell = _unheeded.pop()
    at_prompt = cell is None and hasattr(sys, "ps1")
    if number == signal.SIGINT and (cell != _cell() or (at_prompt and time.monotonic() > then + PROMPT_SECONDS)):
        return
    if callable(handler := signal.getsignal(number)):
        handler(number, None)
    else:
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)


@contextmanager
def deferred_signals(*earlier: int) -> Iterator[list[int]]:
    """Yields the list of signals received so far, after any `earlier`. Outside the main thread it does not grow."""
    if not _in_main_thread():
        yield list(earlier)
    elif isinstance(outer := signal.getsignal(signal.SIGTERM), _Received):
        yield outer
    else:
        heed_signal()
        received = _Received(earlier)
        # nohup asks for SIGHUP to be ignored.
        caught = [n for n in STOP_SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
        usual = {number: signal.signal(number, received) for number in caught}
        try:
            yield received
        finally:
            for number, handler in usual.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
            _unheeded[:] = [_Unheeded(number, time.monotonic(), _cell()) for number in received[:1]]
