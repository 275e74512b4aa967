"""Checks and evaluates SQL expressions on clauses' columns, in a DuckDB that can reach no file and no table."""

import re
from collections.abc import Sequence
from typing import Any, Self

import duckdb
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, Columns
from queries.errors import DatabaseError, suggestion
from queries.guard import check_expression, names_in
from queries.reader import explained

SETTINGS: dict[str, Any] = {
    "threads": 1,
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}
FRACTIONAL = re.compile(r"activity|effort_cost|\w+_rate")
NUMERIC = re.compile(r"BOOLEAN|U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\([\d,]+\)")
# Their values come from the clock, the machine or the session, though DuckDB lists them as consistent.
OF_THE_MOMENT = re.compile(r"current_\w+|get_current_\w+|local\w+|version|getvariable|getenv|age|pg_\w+")


class Scorer:
    def __init__(self) -> None:
        self.raw = duckdb.connect(config=SETTINGS).execute("PRAGMA disable_progress_bar")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.raw.close()

    def check(self, text: str, known: Sequence[str], repeatable: bool = False) -> tuple[str, set[str]]:
        """The expression in DuckDB's own spelling, and the known columns that it reads."""
        with explained():
            sql = check_expression(self.raw, text)
            columns, functions = names_in(self.raw, sql)
            spelling = {name.lower(): name for name in known}
            for name in sorted(columns - spelling.keys()):
                raise DatabaseError(f"There is no column {name!r}. {suggestion(name, known)}")
            for name in sorted(self._unsteady(functions)) if repeatable else ():
                raise DatabaseError(f"{name}() can change from call to call, so the run would not repeat.")
            read = {spelling[name] for name in columns}
            kinds = {name: int if name in COLUMNS and not FRACTIONAL.fullmatch(name) else float for name in read}
            self._show({name: np.empty(0, kind) for name, kind in kinds.items()}, 0)
            # Where an expression is a condition, an aggregate is refused.
            kind = str(self.raw.sql(f"SELECT {sql} FROM clause WHERE ({sql}) IS NULL").types[0])
        if not NUMERIC.fullmatch(kind):
            raise DatabaseError(f"{text!r} must give a number, not {kind}.")
        return sql, read

    def _unsteady(self, functions: set[str]) -> set[str]:
        """Of these functions, and of those that they are defined by."""
        if not any(name.isidentifier() for name in functions):
            return set()
        sql = "SELECT function_name, stability, macro_definition FROM duckdb_functions()"
        listed = self.raw.sql(sql).fetchall()
        macros = [(name, set(re.findall(r"\w+", body.lower()))) for name, _, body in listed if body]
        unsteady = {name for name, how, _ in listed if how not in (None, "CONSISTENT")} - {"error"}
        unsteady |= set(filter(OF_THE_MOMENT.fullmatch, functions.union(*(words for _, words in macros))))
        while more := {name for name, words in macros if words & unsteady} - unsteady:
            unsteady |= more
        return functions & unsteady

    def _show(self, columns: Columns, count: int) -> None:
        columns = columns or {"nothing": np.zeros(count, bool)}
        if any(map(np.ma.isMaskedArray, columns.values())):
            self.raw.register("clause", pd.DataFrame({name: _nullable(column) for name, column in columns.items()}))
        else:
            self.raw.register("clause", columns)

    def scores(self, expressions: Sequence[str], columns: Columns, count: int) -> list[NDArray[np.float64]]:
        """Of expressions that have passed `check`. NULL comes as NaN."""
        selected = ", ".join(f"({sql})::DOUBLE AS score_{i}" for i, sql in enumerate(expressions))
        with explained():
            self._show(columns, count)
            result = self.raw.execute(f"SELECT {selected} FROM clause").fetchnumpy()
        return [np.ma.filled(column, np.nan) for column in result.values()]


def _nullable(column: NDArray[Any]) -> Any:
    kind = pd.arrays.FloatingArray if column.dtype.kind == "f" else pd.arrays.IntegerArray
    return kind(np.ma.getdata(column), np.ma.getmaskarray(column))


def within_strata(merit: NDArray[np.float64], stratum: NDArray[Any]) -> NDArray[np.float64]:
    """Scores whose highest share is about that share of each stratum."""
    groups = pd.Series(merit).groupby(stratum)
    return ((groups.rank() - 0.5) / groups.transform("size")).to_numpy()
