"""Runs named queries and users' SQL, on all runs or on a choice of them."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import duckdb
from sqlalchemy import Connection

from queries.catalog import named_query, read_sql
from queries.database import DEFAULT_DATABASE, brief, driver, reading
from queries.errors import DatabaseError
from queries.frames import fetch_frame
from queries.guard import check_select
from queries.store import check_runs
from queries.views import RELATIONS

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Runs = int | Sequence[int] | Literal["all"] | None
MEASURE_OF = {
    "data": "usefulness",
    "sticky_vars": "stickiness",
    "runs.sticky_by": "stickiness",
    "settling": "stickiness",
    "propagation_savings": "propagation",
    "probes": "quality",
    "activations": "activation",
    "proof_use": "proof",
    "clause_stickiness": "literals,stickiness",
    "data.cost": "work",
}
MEANING_OF = {
    "sticky_by": "counts of levels",
    "props": "savings",
    "bogoprops": "savings",
    "cost": "costs",
    "used": "uses",
    "glue": "glue",
    "birth_glue": "glue",
}
THIN = "An instance with fewer than 20 rows in a cell leaves that cell; the column left_out counts them."


class NoRowsError(DatabaseError):
    """None of the chosen runs measured what a query needs."""


class Reader:
    """An open database. Runs are chosen by hiding each table behind a view of the same name."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.raw = connection, driver(connection)
        self._catalog = self.raw.sql("SELECT current_database()").fetchall()[0][0].replace('"', '""')
        self.warnings: list[str] = []
        self.notices: list[str] = []

    def runs_with(self, table: str) -> list[int]:
        """The runs with rows in TABLE, or with values in TABLE.COLUMN, for each that is named."""
        needs = (need.partition(".") for need in table.split())
        selects = (f"SELECT DISTINCT run_id FROM {name} WHERE {column or 1} IS NOT NULL" for name, _, column in needs)
        return sorted(row[0] for row in self.raw.sql(" INTERSECT ".join(selects)).fetchall())

    def choose(self, runs: Runs, table: str = "runs", all_by_default: bool = True) -> list[int]:
        """The chosen runs that have what `runs_with` asks."""
        having, wanted = self.runs_with(table), self.runs_with("runs")
        if runs is not None and not isinstance(runs, str):
            wanted = [int(run) for run in runs] if isinstance(runs, Sequence) else [int(runs)]
            check_runs(self.connection, wanted)
        elif having and not (runs or all_by_default):
            if len(wanted) > 1:
                which = "the latest" if having[-1] == wanted[-1] else "the latest that has what this needs"
                log.info("Showing run %d, %s. Choose with --run N or --run all.", having[-1], which)
            return having[-1:]
        chosen = wanted
        for need in table.split() if set(wanted) - set(having) else ():
            having = self.runs_with(need)
            lacking, chosen = sorted(set(chosen) - set(having)), [run for run in chosen if run in having]
            what, hint = self._lack(need, lacking)
            if not chosen:
                raise NoRowsError(f"No {'chosen ' if runs else ''}run has {what}.{hint}")
            if lacking:
                self.warn(f"Left out for lack of {what}: run {spans(lacking)}.")
        if not chosen and table != "runs":
            raise NoRowsError("No run has {}.{}".format(*self._lack(table.split()[0], [])))
        return list(dict.fromkeys(chosen))

    def _lack(self, need: str, run_ids: Sequence[int]) -> tuple[str, str]:
        """What these runs lack, and how to get it."""
        table, _, column = need.partition(".")
        measure = MEASURE_OF.get(need) or MEASURE_OF.get(table)
        hint = f" They come from `track run --measure {measure}`." if measure else ""
        proofs = self.select("SELECT bool_or(source = 'proof') FROM runs", run_ids).iloc[0].eq(True).any()
        has_rows = bool(column and set(run_ids) & set(self.runs_with(table)))
        if proofs and measure != "stickiness" and (has_rows or not measure):
            hint = " An imported proof has no glue and no savings: see `life-by-size` and `use-by-size`."
        if not has_rows:
            return f"rows in {table}", hint
        return f"{MEANING_OF.get(column, 'values')} ({need})", hint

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
        sql = sql.replace("/* chosen or not */ runs", f'"{self._catalog}".main.runs')
        with explained(), self.restricted(sql, run_ids):
            return fetch_frame(self.raw, sql, params)

    def named(self, name: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
        """The frame's `attrs` hold the runs that it covers, its parameters, and any warnings and notices."""
        named = named_query(name)
        values = named.bind(params or {})
        run_ids = self.choose(runs, named.table, named.all_runs)
        frame = self.select(named.sql, run_ids, values)
        if named.then:
            module, function = named.then.split(".")
            frame = getattr(import_module(f"queries.{module}"), function)(self, frame)
        warnings, notices = (
            [text for check in checks for text in self.check(check, run_ids, values)]
            for checks in (named.checks, named.notices)
        )
        if "left_out" in frame and frame["left_out"].any():
            notices.append(THIN)
        frame.attrs.update(runs=run_ids, params=values, warnings=warnings, notices=notices)
        for text in warnings:
            self.warn(text)
        for text in notices:
            self.warn(text, self.notices)
        return frame

    def check(self, name: str, run_ids: Sequence[int] | None, values: Mapping[str, Any] | None = None) -> list[str]:
        sql = read_sql(f"checks/{name}")
        params = {key: value for key, value in (values or {}).items() if re.search(rf"\${key}\b", sql)}
        return self.select(sql, run_ids, params).iloc[:, 0].tolist()

    def query(self, text: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
        if re.fullmatch(r"[\w-]+", text):
            return self.named(text, runs, params)
        with explained():
            check_select(self.raw, text)
        return self.select(text, None if runs is None else self.choose(runs), params)

    def warn(self, text: str, told: list[str] | None = None) -> None:
        told = self.warnings if told is None else told
        if text not in told:
            told.append(text)
            log.warning("%s", text)


def spans(run_ids: Sequence[int]) -> str:
    """As --run takes them: 1-3,7."""
    unbroken = ([run for _, run in group] for _, group in groupby(enumerate(run_ids), lambda item: item[1] - item[0]))
    return ",".join(f"{runs[0]}-{runs[-1]}" if runs[2:] else ",".join(map(str, runs)) for runs in unbroken)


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
