"""Shares work on single runs among threads. DuckDB and NumPy let go of Python's global lock for most of it."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import duckdb

from queries.reader import Reader

K = TypeVar("K")
T = TypeVar("T")
Cursor = duckdb.DuckDBPyConnection

MOST_THREADS = 4  # More would wait for the global lock, and each holds its own rows in memory.


def on_threads(reader: Reader, tasks: Mapping[K, Callable[[Cursor], T]]) -> dict[K, T]:
    """Run the tasks on threads, and return their results under their keys.

    Each task gets a connection of its own to the reader's database.
    """
    busy_cursors: set[Cursor] = set()

    def run_task(task: Callable[[Cursor], T]) -> T:
        with reader.cursor() as cursor:
            busy_cursors.add(cursor)
            try:
                return task(cursor)
            finally:
                busy_cursors.discard(cursor)

    with ThreadPoolExecutor(min(reader.threads(), MOST_THREADS)) as pool:
        try:
            results = pool.map(run_task, tasks.values())
            return dict(zip(tasks, results, strict=True))
        finally:  # after Ctrl-C or an error, no further task begins, and the queries that are going stop
            pool.shutdown(wait=False, cancel_futures=True)
            for cursor in list(busy_cursors):
                with suppress(duckdb.Error):
                    cursor.interrupt()
