"""Sends what users' code prints to standard error, since standard output may hold JSON or a proof."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

STDOUT, STDERR = 1, 2
_lock, _undo = threading.Lock(), ExitStack()
_users = 0  # A process has one standard output: the first thread turns it away, and the last turns it back.


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    global _users
    with _lock:
        if not _users:
            _turn_away()
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()


def _turn_away() -> None:
    """The descriptor too, which libraries in C and child processes write to."""
    with suppress(OSError):  # either may be closed
        _flush()
        usual = os.dup(STDOUT)
        _undo.callback(os.close, usual)
        _undo.callback(os.dup2, usual, STDOUT)
        os.dup2(STDERR, STDOUT)
        _undo.callback(_flush)
    _undo.enter_context(redirect_stdout(sys.stderr))


def _flush() -> None:
    if sys.__stdout__ and not sys.__stdout__.closed:
        sys.__stdout__.flush()
