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

Result = TypeVar("Result")
Task = Callable[[Reader], Result]
MOST_HELPERS = 3
NO_RESTART = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}  # loky would take DuckDB's cache for a leak, and replace the helper
_kept_open = ExitStack()  # in a helper, until it is ended


class Team:
    """This process, and helpers that each open the database themselves. They are started at once."""

    def __init__(self, reader: Reader, alone: bool) -> None:
        self.reader, self.file = reader, reader.shared_file()
        alone = alone or self.file is None or multiprocessing.current_process().daemon  # which may have no children
        self.helpers = 0 if alone else min(cpu_count() - 1, MOST_HELPERS)
        self.threads = max(cpu_count() // (self.helpers + 1), 1)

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

    def do(self, tasks: Sequence[Task[Result]]) -> list[Result]:
        """Each process takes the next task whenever it is free. The task of a helper that is killed is done here."""
        results = self._shared(tasks) if self.helpers else {}
        return [results[task] if task in results else task(self.reader) for task in tasks]

    def _shared(self, tasks: Sequence[Task[Result]]) -> dict[Task[Result], Result]:
        results = {}
        waiting: SimpleQueue[Task[Result]] = SimpleQueue()
        for task in tasks:
            waiting.put(task)

        def take_tasks(do: Callable[[Task[Result]], Result]) -> None:
            with suppress(Empty, BrokenProcessPool):
                while True:
                    task = waiting.get_nowait()
                    results[task] = do(task)

        callers = ThreadPoolExecutor(self.helpers)  # each waits for one helper
        calls = [callers.submit(take_tasks, self._in_a_helper) for _ in range(self.helpers)]
        callers.shutdown(wait=False)
        with _within_threads(self.reader, self.threads):
            take_tasks(lambda task: task(self.reader))
        for call in calls:
            call.result()
        return results

    def _in_a_helper(self, task: Task[Result]) -> Result:
        return self._pool.submit(_do, task, self.file, self.threads).result()


@contextmanager
def _within_threads(reader: Reader, threads: int) -> Iterator[None]:
    """The processes fill the cores already, so more threads of DuckDB or of BLAS would only wait for each other."""
    with reader.within_threads(threads), threadpool_limits(threads):
        yield


def _start_helper(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the process that started it ends it
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    own_process.claim()
    import_module("analysis.reports.sections")
    gc.freeze()


def _end_with(parent: int) -> None:
    """If that process is killed, a helper that stayed would keep the database locked."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _do(task: Task[Result], file: Path, threads: int) -> Result:
    return task(_own_reader(file, threads))


@cache
def _own_reader(file: Path, threads: int) -> Reader:
    """One for all of a helper's tasks, since it remembers what several need."""
    reader = _kept_open.enter_context(open_reader(file))
    _kept_open.enter_context(_within_threads(reader, threads))
    return reader
