"""Shares work on single runs among threads. DuckDB and NumPy let go of Python's lock for most of it."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import duckdb

from queries.reader import Reader

Key = TypeVar("Key")
Result = TypeVar("Result")
Cursor = duckdb.DuckDBPyConnection

MOST_THREADS = 4  # More would wait for that lock, and each holds its own rows in memory.


def on_threads(reader: Reader, tasks: Mapping[Key, Callable[[Cursor], Result]]) -> dict[Key, Result]:
    """What each task returns. It gets a connection of its own to the reader's database."""
    cursors: set[Cursor] = set()

    def do(task: Callable[[Cursor], Result]) -> Result:
        with reader.cursor() as cursor:
            cursors.add(cursor)
            try:
                return task(cursor)
            finally:
                cursors.discard(cursor)

    with ThreadPoolExecutor(min(reader.threads(), MOST_THREADS)) as pool:
        try:
            return dict(zip(tasks, pool.map(do, tasks.values()), strict=True))
        finally:  # after Ctrl-C or an error, no further task begins, and the queries that are going stop
            pool.shutdown(wait=False, cancel_futures=True)
            for cursor in list(cursors):
                with suppress(duckdb.Error):
                    cursor.interrupt()
