"""Runs named queries and users' SQL, on all runs or on a choice of them."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import duckdb
from sqlalchemy import Connection

from queries.catalog import named_query, read_sql
from queries.database import DEFAULT_DATABASE, brief, driver, reading
from queries.errors import DatabaseError
from queries.guard import check_select
from queries.schema import RELATIONS
from queries.store import check_runs

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Runs = int | Sequence[int] | Literal["all"] | None
MEASURE_OF = {
    "data": "usefulness",
    "sticky_vars": "stickiness",
    "settling": "stickiness",
    "propagation_savings": "propagation",
    "probes": "quality",
    "activations": "activation",
    "proof_use": "proof",
    "clause_stickiness": "literals,stickiness",
}


class NoRowsError(DatabaseError):
    """None of the chosen runs measured what a query needs."""


class Reader:
    """An open database. Runs are chosen by hiding each table behind a view of the same name."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.raw = connection, driver(connection)
        self._catalog = self.raw.sql("SELECT current_database()").fetchall()[0][0].replace('"', '""')
        self.warnings: list[str] = []

    def runs_with(self, table: str) -> list[int]:
        sql = f"SELECT DISTINCT run_id FROM {table} ORDER BY 1"
        return [row[0] for row in self.raw.sql(sql).fetchall()]

    def choose(self, runs: Runs, table: str = "runs", all_by_default: bool = True) -> list[int]:
        """The chosen runs that have rows in a table."""
        having = self.runs_with(table)
        if runs is None or isinstance(runs, str):
            chosen = having if runs or all_by_default else having[-1:]
            if len(chosen) < len(having):
                log.info("Showing run %d, the latest. Choose with --run N or --run all.", chosen[0])
        else:
            wanted = [int(run) for run in runs] if isinstance(runs, Sequence) else [int(runs)]
            check_runs(self.connection, wanted)
            chosen = [run for run in dict.fromkeys(wanted) if run in having]
            if chosen and (lacking := sorted(set(wanted) - set(having))):
                self.warn(f"Left out for lack of rows in {table}: run {_listed(lacking)}.")
        if not chosen and table != "runs":
            hint = f" They come from `track run --measure {MEASURE_OF[table]}`." if table in MEASURE_OF else ""
            raise NoRowsError(f"No {'chosen ' if runs else ''}run has rows in {table}.{hint}")
        return chosen

    @contextmanager
    def restricted(self, sql: str, run_ids: Sequence[int] | None) -> Iterator[None]:
        """Meanwhile, the tables that this SQL names show only the rows of these runs."""
        names = [name for name in RELATIONS if run_ids is not None and re.search(rf"\b{name}\b", sql, re.IGNORECASE)]
        for name in names:
            rows = f'FROM "{self._catalog}".main.{name} WHERE run_id IN ({_listed(run_ids or ()) or "NULL"})'
            self.raw.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {rows}")
        yield
        for name in names:
            self.raw.execute(f"DROP VIEW temp.main.{name}")

    def select(
        self, sql: str, run_ids: Sequence[int] | None, params: Mapping[str, Any] | None = None
    ) -> "pd.DataFrame":
        """Run SQL that is our own, or has passed the guard."""
        with explained(), self.restricted(sql, run_ids):
            result = self.raw.execute(sql, dict(params or {}))
            wide = [column[0] for column in result.description or () if str(column[1]) == "HUGEINT"]
            frame = result.df()
        for name in set(wide) & set(frame.columns):
            # A sum of integers comes as a float, which is exact below 2**53.
            if not (frame[name].abs() >= 2**53).any():
                frame[name] = frame[name].astype("Int64")
        return frame

    def select_by_instance(self, sql: str, run_ids: Sequence[int], params: Mapping[str, Any]) -> "pd.DataFrame":
        import pandas as pd

        groups = self.select("SELECT list(run_id) AS ids FROM runs GROUP BY instance_hash", run_ids)["ids"]
        frames = [self.select(sql, list(group), params) for group in groups]
        merged = pd.concat([frame for frame in frames if len(frame)] or frames[:1])
        return merged.sort_values(merged.columns[0], kind="stable", ignore_index=True)

    def named(self, name: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
        """The frame's `attrs` hold the runs that it covers, its parameters and any warnings."""
        named = named_query(name)
        values = named.bind(params or {})
        run_ids = self.choose(runs, named.table, named.all_runs)
        frame = (self.select_by_instance if named.by_instance else self.select)(named.sql, run_ids, values)
        warnings = [text for check in named.checks for text in self.check(check, run_ids)]
        frame.attrs.update(runs=run_ids, params=values, warnings=warnings)
        for text in warnings:
            self.warn(text)
        return frame

    def check(self, name: str, run_ids: Sequence[int] | None) -> list[str]:
        return self.select(read_sql(f"checks/{name}"), run_ids).iloc[:, 0].tolist()

    def query(self, text: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
        if re.fullmatch(r"[\w-]+", text):
            return self.named(text, runs, params)
        with explained():
            check_select(self.raw, text)
        return self.select(text, None if runs is None else self.choose(runs), params)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            log.warning("%s", text)


def _listed(run_ids: Sequence[int]) -> str:
    return ", ".join(str(int(run)) for run in run_ids)


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        raise DatabaseError(f"The query failed: {brief(str(error))}") from error


@contextmanager
def open_reader(db: str | Path = DEFAULT_DATABASE) -> Iterator[Reader]:
    with reading(db) as connection:
        yield Reader(connection)


def query(
    name_or_sql: str, db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None, params: Mapping[str, Any] | None = None
) -> "pd.DataFrame":
    """A named query or one SELECT. With `runs`, every table shows only the rows of those runs."""
    with open_reader(db) as reader:
        return reader.query(name_or_sql, runs, params)
