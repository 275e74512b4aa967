"""Lowers DuckDB's limits on memory and threads for the time of a query."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import duckdb

MEMORY_PER_THREAD = 128  # MiB; no limit is set below this
MEBIBYTES_IN = {"GiB": 2**10, "TiB": 2**20}  # a limit that DuckDB gives in a smaller unit is low enough already


class QueryLimits:
    """The limits of one connection. They are only ever lowered, and are restored afterwards."""

    def __init__(self, raw: duckdb.DuckDBPyConnection) -> None:
        self._raw = raw
        self._changed: set[str] = set()  # the settings that are lowered at the moment

    def threads(self) -> int:
        """Return the number of threads that DuckDB may use."""
        return self._setting("threads")

    def within_threads(self, count: int) -> AbstractContextManager[None]:
        """Keep DuckDB to at most this many threads, inside a `with` block."""
        return self._changed_setting("threads", min(count, self.threads()))

    @contextmanager
    def within_memory(self, mebibytes: int) -> Iterator[None]:
        """Keep DuckDB to this much memory inside a `with` block, unless GLUETRACK_MEMORY or an outer block sets it."""
        if "GLUETRACK_MEMORY" in os.environ or "memory_limit" in self._changed:
            yield
            return
        limit = max(mebibytes, MEMORY_PER_THREAD * self.threads())
        amount, unit = self._setting("memory_limit").split()
        present_limit = float(amount) * MEBIBYTES_IN.get(unit, 0)
        if limit >= present_limit:
            yield
            return
        with self._changed_setting("memory_limit", f"{limit}MiB"):
            yield

    def _setting(self, name: str) -> Any:
        ((value,),) = self._raw.execute(f"SELECT current_setting('{name}')").fetchall()
        return value

    @contextmanager
    def _changed_setting(self, name: str, value: object) -> Iterator[None]:
        usual = self._setting(name)
        self._raw.execute(f"SET {name} = '{value}'")
        self._changed.add(name)
        try:
            yield
        finally:
            self._changed.discard(name)
            with suppress(duckdb.Error):
                self._raw.execute(f"SET {name} = '{usual}'")
