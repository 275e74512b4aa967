"""Shares a report's tasks among processes. Drawing takes most of the time, and Matplotlib uses one core."""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Self, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count
from threadpoolctl import threadpool_limits

from analysis import own_process
from queries.reader import Reader, open_reader

T = TypeVar("T")
ReportTask = Callable[[Reader], T]  # it must be picklable, to go to a helper
MOST_HELPERS = 3
SECONDS_BETWEEN_LOOKS = 0.2  # of a helper, at whether its parent is still there
NO_RESTART = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}  # loky would take DuckDB's cache for a leak, and replace the helper
_kept_open = ExitStack()  # in a helper, until it is ended


class Team:
    """This process, and helpers that each open the database themselves. They start when the team is entered."""

    def __init__(self, reader: Reader, alone: bool) -> None:
        self.reader = reader
        self.file = reader.shared_file()
        is_daemon = multiprocessing.current_process().daemon  # which may have no children
        if alone or self.file is None or is_daemon:
            self.helpers = 0
        else:
            self.helpers = min(cpu_count() - 1, MOST_HELPERS)
        self.threads = max(cpu_count() // (self.helpers + 1), 1)  # for each process

    def __enter__(self) -> Self:
        if self.helpers:
            self._pool = ProcessPoolExecutor(
                self.helpers, initializer=_start_helper, initargs=(os.getpid(),), env=NO_RESTART
            )
            self._pool.submit(int)  # a pool starts its processes with its first task
        return self

    def __exit__(self, *exception: object) -> None:
        if self.helpers:
            self._pool.shutdown(kill_workers=True)

    def do(self, tasks: Sequence[ReportTask[T]]) -> list[T]:
        """Do the tasks, and return their results in order. The task of a helper that is killed is done here."""
        results = self._share(tasks) if self.helpers else {}
        for task in tasks:
            if task not in results:
                results[task] = self._here(task)
        return [results[task] for task in tasks]

    def _share(self, tasks: Sequence[ReportTask[T]]) -> dict[ReportTask[T], T]:
        """Let each process take the next task whenever it is free. Return the results of those that were finished."""
        results = {}
        waiting: SimpleQueue[ReportTask[T]] = SimpleQueue()
        for task in tasks:
            waiting.put(task)

        def take_tasks(do: Callable[[ReportTask[T]], T]) -> None:
            with suppress(Empty, BrokenProcessPool):
                while True:
                    task = waiting.get_nowait()
                    results[task] = do(task)

        callers = ThreadPoolExecutor(self.helpers)  # each waits for one helper
        calls = [callers.submit(take_tasks, self._in_a_helper) for _ in range(self.helpers)]
        callers.shutdown(wait=False)
        with _within_threads(self.reader, self.threads):
            take_tasks(self._here)
        for call in calls:
            call.result()  # which waits for the helper, and raises its error
        return results

    def _here(self, task: ReportTask[T]) -> T:
        return task(self.reader)

    def _in_a_helper(self, task: ReportTask[T]) -> T:
        return self._pool.submit(_do_as_helper, task, self.file, self.threads).result()


@contextmanager
def _within_threads(reader: Reader, threads: int) -> Iterator[None]:
    """Limit the threads of DuckDB and of BLAS. The processes fill the cores, so more would only wait for each other."""
    with reader.within_threads(threads), threadpool_limits(threads):
        yield


def _start_helper(parent: int) -> None:
    """Prepare a new helper's process, and import what its tasks will need."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the process that started it ends it
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    own_process.claim()
    import_module("analysis.reports.sections")
    gc.freeze()


def _end_with(parent: int) -> None:
    """End this helper once its parent is gone. If that was killed, the helper would keep the database locked."""
    while os.getppid() == parent:
        time.sleep(SECONDS_BETWEEN_LOOKS)
    os._exit(1)


def _do_as_helper(task: ReportTask[T], file: Path, threads: int) -> T:
    return task(_own_reader(file, threads))


@cache
def _own_reader(file: Path, threads: int) -> Reader:
    """Return the one reader that serves all of a helper's tasks, since it remembers what several need."""
    reader = _kept_open.enter_context(open_reader(file))
    _kept_open.enter_context(_within_threads(reader, threads))
    return reader
