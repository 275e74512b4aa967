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
from tracker.repeating.stored_jobs import heuristic_fields_of

BASIC_COUNTS = ("conflicts", "decisions", "propagations", "search_hash")  # every release stored these
ALL_COUNTS = (*BASIC_COUNTS, *SEARCH_COUNTS, *EFFORT_COUNTS)


class Checksum(NamedTuple):
    """A run's rows of one table, in a few sums that do not depend on their order."""

    rows: int
    exact: int | None  # the sum of the rows' hashes, without their columns of floats
    floats: list[float]  # the sum of each such column: another machine may round their last digits otherwise

    def matches(self, other: "Checksum") -> bool:
        """Return whether the rows are the same, but for rounding."""
        if self.rows != other.rows or self.exact != other.exact:
            return False
        pairs = zip(self.floats, other.floats, strict=True)
        return all(math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-9) for ours, theirs in pairs)


@dataclass
class StoredRun:
    """A run, with what is needed of its other tables."""

    row: Row
    heuristic_fields: Sequence[Any]
    techniques: dict[str, Any]  # their counts, by name
    checksums: dict[str, Checksum]  # by table
    names: Names  # the names of variables that the run could read

    @property
    def is_measured_as_today(self) -> bool:
        """Whether its release measured what this one does. Those that stored no effort did not."""
        return self.row["effort"] is not None

    @property
    def has_all_rows(self) -> bool:
        """Whether it holds all the rows that a repeat will make. A run that died holds only its last checkpoint."""
        # Such a run never got to say whether it was cut short.
        may_have_died = self.row["status"] == Status.INTERRUPTED and self.row["cut_short"] is None
        return self.is_measured_as_today and not may_have_died

    @property
    def was_stopped(self) -> bool:
        """Whether a limit or a signal ended the search."""
        return self.row["status"] in (Status.UNKNOWN, Status.INTERRUPTED)

    @property
    def counts(self) -> dict[str, Any]:
        """The columns of `runs` that a repeat of the search must reach."""
        names = ALL_COUNTS if self.is_measured_as_today else BASIC_COUNTS
        return {name: self.row[name] for name in names}


def read_run(db: Path, run_id: int) -> StoredRun:
    """Read a run, and sum up all its rows."""
    with reading(db) as connection:
        (row,) = find_runs(connection, run_id=run_id)
        techniques_sql = f"SELECT name, count FROM techniques WHERE run_id = {run_id}"
        techniques = dict(driver(connection).execute(techniques_sql).fetchall())
        checksums = {table: _checksum(connection, table, run_id) for table in RUN_TABLES if table != "runs"}
        names = names_of_run(connection, row)
        return StoredRun(row, heuristic_fields_of(connection, run_id), techniques, checksums, names)


def _checksum(connection: Connection, table: str, run_id: int) -> Checksum:
    columns = [column for column in metadata.tables[table].c if column.name != "run_id"]
    floats = [f'"{column.name}"' for column in columns if isinstance(column.type, Float)]
    exact = ", ".join(f'"{column.name}"' for column in columns if not isinstance(column.type, Float))
    if table == "sticky_links":  # Releases before 0.4.0 chose among links of equal stickiness by the kind of CPU.
        exact = "0"
    sums = ", ".join(f"coalesce(fsum({name}) FILTER (isfinite({name})), 0)" for name in floats)
    sql = f"SELECT count(*), sum(hash({exact})), [{sums}] FROM {table} WHERE run_id = {run_id}"
    (totals,) = driver(connection).execute(sql).fetchall()
    return Checksum(*totals)
