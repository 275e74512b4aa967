"""Turns the signals that ask a process to stop into a flag, which the solver reads between two steps.

The call that a signal interrupts returns what it has. Unless the caller then reads the result's `signal`, the signal
takes its usual course at the next call, so that it ends a loop over runs. Copying, printing or converting the result
is not reading its `signal`.
"""

import multiprocessing
import signal
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any, NamedTuple, TypeVar

from solver.process.forks import handling, in_each_child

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
    result: "weakref.ref[Interruptible] | None" = None  # of the call that the signal interrupted


_unheeded: list[_Unheeded] = []
in_each_child(_unheeded.clear)


class Interruptible:
    """A result with a field `signal`. Code that asks for it by name has taken charge of the signal."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name == "signal" and value and _is_waiting_on(self) and _names_signal(sys._getframe(1).f_code):
            take_signal()
        return value


AnyResult = TypeVar("AnyResult", bound=Interruptible)


def handed_back(result: AnyResult) -> AnyResult:
    """Return the result of a call that a signal can interrupt. This must be that call's last step."""
    if _unheeded and _in_main_thread():
        _unheeded[0] = _unheeded[0]._replace(result=weakref.ref(result))
        # A pool ends its workers so, and waits for them. There will be no next call.
        if _unheeded[0].number == signal.SIGTERM and multiprocessing.current_process().daemon:
            heed_signal()
    return result


def _is_waiting_on(result: Interruptible) -> bool:
    return any(unheeded.result and unheeded.result() is result for unheeded in _unheeded)


def _names_signal(code: CodeType) -> bool:
    """Code that walks over all fields does not, such as `replace`, `asdict` and a debugger."""
    return "signal" in code.co_names or "signal" in code.co_consts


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
    number, then, cell, _ = _unheeded.pop()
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
        try:
            with handling(caught, received):
                yield received
        finally:
            _unheeded[:] = [_Unheeded(number, time.monotonic(), _cell()) for number in received[:1]]
