"""Stops a user's Python code when a limit or a signal has ended the search that called it.

The solver reads its limits between two steps, and a feature or a rule that does not return would never let it. So such
code runs under `take_results`, which waits a moment past the limit and then raises `Stopped` inside it.
"""

import contextvars
import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, TypeVar

from solver.process.forks import end_if_forked, handling, in_each_child

T = TypeVar("T")

GRACE_SECONDS = 0.25  # in which sound code finishes what it has in hand
POLL_SECONDS = 0.02


class Stopped(BaseException):
    """Stops a user's code. It is no `Exception`, so that the user's own `except Exception` lets it pass."""


class _Limit:
    def __init__(self, is_reached: Callable[[], object]) -> None:
        self.is_reached = is_reached
        self.since: float | None = None

    def is_overdue(self) -> bool:
        if self.since is None and self.is_reached():
            self.since = time.monotonic()
        return self.since is not None and time.monotonic() >= self.since + GRACE_SECONDS


_limits: contextvars.ContextVar[tuple[_Limit, ...]] = contextvars.ContextVar("limits", default=())
in_each_child(lambda: _limits.set(()))


@contextmanager
def stopping_when(is_reached: Callable[[], object]) -> Iterator[None]:
    """Within this, users' code is stopped once the condition holds, or that of an outer `stopping_when`."""
    token = _limits.set((*_limits.get(), _Limit(is_reached)))
    try:
        yield
    finally:
        _limits.reset(token)


def is_overdue() -> bool:
    """Whether users' code is to be stopped now. Compiled code gets no signals, so it asks."""
    return any(limit.is_overdue() for limit in _limits.get())


def take_results(results: Iterable[Any], take: Callable[[Any], object]) -> None:
    """Hand each result of a generator to `take`. If the generator must be stopped, `Stopped` is raised."""
    call = _Call(results, take)
    if threading.current_thread() is threading.main_thread() and hasattr(signal, "pthread_kill"):
        call.run_here()
    else:
        call.run_aside()
    if call.stopped:  # whatever the code then made of it
        raise Stopped
    # Ctrl-C reaches the code's child processes too, and an executor raises here what its worker raised.
    if isinstance(call.error, KeyboardInterrupt) and any(limit.is_reached() for limit in call.limits):
        raise Stopped
    if call.error:
        raise call.error


def call_stoppably(function: Callable[[], T]) -> T:
    """The function's result. If it must be stopped, `Stopped` is raised."""

    def one_result() -> Iterator[T]:
        yield function()

    results: list[T] = []
    take_results(one_result(), results.append)
    return results[0]


def _raise_at_next_line(frame: FrameType | None) -> None:
    """Break a loop around a bare `except`. The next line is that `except`, where nothing catches `Stopped` any more."""

    def trace(frame: FrameType, event: str, argument: object) -> Any:
        if event == "line":
            raise Stopped
        return trace

    while frame and frame.f_globals is not globals():
        frame.f_trace, frame = trace, frame.f_back
    sys.settrace(lambda *_: None)


class _Call:
    def __init__(self, results: Iterable[Any], take: Callable[[Any], object]) -> None:
        self.results, self.take, self.limits = results, take, _limits.get()
        self.ended = threading.Event()
        self.is_inside = self.stopped = False
        self.error: BaseException | None = None

    def work(self) -> None:
        process = os.getpid()
        try:
            try:
                self.is_inside = True
                for result in self.results:
                    end_if_forked(process)
                    if self.stopped:  # the code caught `Stopped`, and its result is not to be trusted
                        break
                    self.take(result)
            finally:
                self.is_inside = False
        except BaseException as error:
            end_if_forked(process, error)
            self.error = error
        self.ended.set()

    def wait_until_overdue(self) -> bool:
        """False if the work ends first."""
        while not self.ended.wait(POLL_SECONDS):
            if any(limit.is_overdue() for limit in self.limits):
                return True
        return False

    def run_here(self) -> None:
        """In the main thread, a signal's handler can raise inside the code, even while that sleeps or waits."""

        def stop(number: int, frame: FrameType | None) -> None:
            if self.is_inside and any(limit.is_overdue() for limit in self.limits):
                if self.stopped:
                    _raise_at_next_line(frame)
                self.stopped = True
                raise Stopped

        def watch(thread: int) -> None:
            while self.wait_until_overdue():
                signal.pthread_kill(thread, signal.SIGURG)  # one that programs ignore by default

        tracer = sys.gettrace()
        watcher = threading.Thread(target=watch, args=[threading.get_ident()], daemon=True)
        with handling([signal.SIGURG], stop):
            watcher.start()
            self.work()
            watcher.join()
            if self.stopped:
                sys.settrace(tracer)

    def run_aside(self) -> None:
        """Other threads get no signals, so the code runs on a thread of its own, which can be left behind."""

        def work() -> None:
            with suppress(Stopped):  # it may come just too late
                self.work()

        thread = threading.Thread(target=contextvars.copy_context().run, args=[work], daemon=True)
        thread.start()
        if self.wait_until_overdue():
            self.stopped = True
            # This raises in that thread when it next runs a line of Python.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(Stopped))
            thread.join(GRACE_SECONDS)
