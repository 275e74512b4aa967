"""Keeps a process that a user's code forks apart from the search that called that code.

A fork copies our signal handlers, which only set a flag that nothing in the child reads. So a pool could not end its
workers. A fork also copies the call stack, by which the child could return into the run, and store it a second time.
"""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from solver.errors import UserCodeError

_for_children: list[Mapping[int, Any]] = []  # handlers by signal. Of several, the first counts.
_forking = threading.local()


@contextmanager
def children_handling(handlers: Mapping[int, Any]) -> Iterator[None]:
    """A child that is forked within this starts with these handlers."""
    _for_children.append(handlers)
    try:
        yield
    finally:
        with suppress(ValueError):  # in a child, it is gone already
            _for_children.remove(handlers)


@contextmanager
def handling(numbers: list[signal.Signals], handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Handle these signals in this process alone. Only the main thread may ask."""
    usual: dict[int, Any] = {number: signal.getsignal(number) for number in numbers}
    with children_handling(usual):
        try:
            _install(dict.fromkeys(numbers, handler))
            yield
        finally:
            _install(usual)


def in_each_child(function: Callable[[], object]) -> None:
    """Have it called after every fork, if this system has forks."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=function)


def end_if_forked(parent: int, error: BaseException | None = None) -> None:
    """End any process but `parent`, as a script would end. Call it where a user's code has returned or raised."""
    if os.getpid() == parent:
        return
    if isinstance(error, UserCodeError):
        error = error.__cause__
    code = 1
    try:
        if error is None:
            code = 0
        elif isinstance(error, SystemExit) and isinstance(error.code, int | None):
            code = error.code or 0
        else:
            traceback.print_exception(error)
        sys.stderr.flush()
    finally:
        os._exit(code)


def _install(handlers: Mapping[int, Any]) -> None:
    for number, handler in handlers.items():
        signal.signal(number, signal.SIG_DFL if handler is None else handler)  # None stands for one written in C


def _hold_signals() -> None:
    """A signal that reached the child before it has its own handlers would be lost."""
    numbers = {number for handlers in _for_children.copy() for number in handlers}
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)


def _release_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _start_child() -> None:
    while _for_children:
        _install(_for_children.pop())
    _release_signals()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_hold_signals, after_in_parent=_release_signals, after_in_child=_start_child)
