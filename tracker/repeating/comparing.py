"""What a run's rows come to in a few numbers, so that two runs in two databases can be compared."""

import math
from typing import Any, NamedTuple

from sqlalchemy import Connection, Float

from queries.schema import RUN_TABLES, metadata
from queries.storage.database import driver


class Checksum(NamedTuple):
    rows: int
    exact: int | None  # the sum of the rows' hashes, without their fractions
    fractions: list[float]  # the sum of each such column: another machine may round their last digits otherwise

    def matches(self, other: "Checksum") -> bool:
        pairs = zip(self.fractions, other.fractions, strict=True)
        is_close = all(math.isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-9) for ours, theirs in pairs)
        return (self.rows, self.exact) == (other.rows, other.exact) and is_close


def checksums(connection: Connection, run_id: int) -> dict[str, Checksum]:
    """For each table but `runs`."""
    found = {}
    for table in (name for name in RUN_TABLES if name != "runs"):
        columns = [column for column in metadata.tables[table].c if column.name != "run_id"]
        exact = ", ".join(f'"{column.name}"' for column in columns if not isinstance(column.type, Float))
        fractions = [f'"{column.name}"' for column in columns if isinstance(column.type, Float)]
        sums = ", ".join(f"coalesce(fsum({name}) FILTER (isfinite({name})), 0)" for name in fractions)
        sql = f"SELECT count(*), sum(hash({exact})), [{sums}] FROM {table} WHERE run_id = {run_id}"
        found[table] = Checksum(*driver(connection).execute(sql).fetchall()[0])
    return found


def techniques(connection: Connection, run_id: int) -> dict[str, Any]:
    return dict(driver(connection).execute(f"SELECT name, count FROM techniques WHERE run_id = {run_id}").fetchall())
