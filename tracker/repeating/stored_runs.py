"""A stored run in a few numbers, so that two runs in two databases can be compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, Float

from queries.schema import EFFORT_COUNTS, RUN_TABLES, SEARCH_COUNTS, metadata
from queries.storage.database import driver, reading
from queries.storage.rows import Row
from queries.storage.store import find_runs
from solver.files.names.mappings import Names
from solver.solver import Status
from tracker.naming import names_of_run
from tracker.repeating.stored_jobs import fields_of

OF_THE_SEARCH = ("conflicts", "decisions", "propagations", "search_hash")
COUNTS = (*OF_THE_SEARCH, *SEARCH_COUNTS, *EFFORT_COUNTS)


class Checksum(NamedTuple):
    rows: int
    exact: int | None  # the sum of the rows' hashes, without their fractions
    fractions: list[float]  # the sum of each such column: another machine may round their last digits otherwise

    def matches(self, other: "Checksum") -> bool:
        pairs = zip(self.fractions, other.fractions, strict=True)
        is_close = all(math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-9) for ours, theirs in pairs)
        return (self.rows, self.exact) == (other.rows, other.exact) and is_close


@dataclass
class StoredRun:
    """A run, with what is needed of its other tables."""

    row: Row
    fields: Sequence[Any]
    techniques: dict[str, Any]
    checksums: dict[str, Checksum]
    names: Names  # those that it could read

    @property
    def counts_as_today(self) -> bool:
        """Releases that stored no effort also measured other things than this one."""
        return self.row["effort"] is not None

    @property
    def has_all_rows(self) -> bool:
        """A run whose process died holds only its last checkpoint. It never got to say whether it was cut short."""
        may_have_died = self.row["status"] == Status.INTERRUPTED and self.row["cut_short"] is None
        return self.counts_as_today and not may_have_died

    @property
    def was_stopped(self) -> bool:
        return self.row["status"] in (Status.UNKNOWN, Status.INTERRUPTED)

    @property
    def counts(self) -> dict[str, Any]:
        return {name: self.row[name] for name in (COUNTS if self.counts_as_today else OF_THE_SEARCH)}


def read_run(db: Path, run_id: int) -> StoredRun:
    with reading(db) as connection:
        (row,) = find_runs(connection, run_id=run_id)
        techniques = (
            driver(connection).execute(f"SELECT name, count FROM techniques WHERE run_id = {run_id}").fetchall()
        )
        checksums, names = _checksums(connection, run_id), names_of_run(connection, row)
        return StoredRun(row, fields_of(connection, run_id), dict(techniques), checksums, names)


def _checksums(connection: Connection, run_id: int) -> dict[str, Checksum]:
    """For each table but `runs`."""
    found = {}
    for table in (name for name in RUN_TABLES if name != "runs"):
        columns = [column for column in metadata.tables[table].c if column.name != "run_id"]
        exact = ", ".join(f'"{column.name}"' for column in columns if not isinstance(column.type, Float))
        if table == "sticky_links":  # Releases before 0.4.0 chose among links of equal stickiness by the kind of CPU.
            exact = "0"
        fractions = [f'"{column.name}"' for column in columns if isinstance(column.type, Float)]
        sums = ", ".join(f"coalesce(fsum({name}) FILTER (isfinite({name})), 0)" for name in fractions)
        sql = f"SELECT count(*), sum(hash({exact})), [{sums}] FROM {table} WHERE run_id = {run_id}"
        found[table] = Checksum(*driver(connection).execute(sql).fetchall()[0])
    return found
