"""Sends what users' code prints to standard error, since standard output may hold JSON or a proof."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

STDOUT = 1
STDERR = 2

# A process has one standard output. So the first thread to enter redirects it, and the last to leave undoes that.
_lock = threading.Lock()
_entered = 0
_undo = ExitStack()


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """Within this, whatever the process writes to standard output goes to standard error."""
    global _entered
    with _lock:
        if _entered == 0:
            _redirect()
        _entered += 1
    try:
        yield
    finally:
        with _lock:
            _entered -= 1
            if _entered == 0:
                _undo.close()


def _redirect() -> None:
    """Redirect `sys.stdout`, and also the descriptor, which libraries in C and child processes write to."""
    with suppress(OSError):  # either descriptor may be closed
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
