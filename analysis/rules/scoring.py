"""Checks and evaluates SQL expressions on clauses' columns, in a DuckDB that can reach no file and no table."""

import re
from collections.abc import Sequence
from typing import Any, Self

import duckdb
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, FRACTIONAL
from queries.errors import DatabaseError, suggestion
from queries.guard import check_expression, names_in
from queries.reader import explained
from queries.storage.rows import Columns

SETTINGS: dict[str, Any] = {
    "threads": 1,
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}
NUMERIC_TYPE = re.compile(r"BOOLEAN|U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\([\d,]+\)")
# These functions read the clock, the machine or the session, though DuckDB lists them as consistent.
READS_THE_ENVIRONMENT = re.compile(r"current_\w+|get_current_\w+|local\w+|version|getvariable|getenv|age|pg_\w+")


class Scorer:
    """A database in memory that gives each clause the value of an SQL expression."""

    def __init__(self) -> None:
        self.raw = duckdb.connect(config=SETTINGS).execute("PRAGMA disable_progress_bar")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.raw.close()

    def check(self, text: str, known: Sequence[str], repeatable: bool = False) -> tuple[str, set[str]]:
        """Return the expression in DuckDB's own spelling, and the columns that it reads.

        Raise DatabaseError if it reads a column that is not `known`, or gives no number. A `repeatable` expression
        must also give the same values at each call.
        """
        with explained():
            sql = check_expression(self.raw, text)
            columns, functions = names_in(self.raw, sql)
            spelling = {name.lower(): name for name in known}
            if unknown := sorted(columns - spelling.keys()):
                raise DatabaseError(f"There is no column {unknown[0]!r}. {suggestion(unknown[0], known)}")
            if repeatable:
                self._check_repeatable(functions)
            read = {spelling[name] for name in columns}
            sql_type = self._type_of(sql, read)
        if not NUMERIC_TYPE.fullmatch(sql_type):
            raise DatabaseError(f"{text!r} must give a number, not {sql_type}.")
        return sql, read

    def scores(self, expressions: Sequence[str], columns: Columns, count: int) -> list[NDArray[np.float64]]:
        """Return each expression's values on `count` clauses, with NaN for NULL. All must have passed `check`."""
        selected = ", ".join(f"({sql})::DOUBLE AS score_{i}" for i, sql in enumerate(expressions))
        with explained():
            self._register(columns, count)
            result = self.raw.execute(f"SELECT {selected} FROM clause").fetchnumpy()
        return [np.ma.filled(column, np.nan) for column in result.values()]

    def _type_of(self, sql: str, columns: set[str]) -> str:
        """Return the SQL type of an expression that reads these columns."""
        no_rows = {}
        for name in columns:
            is_whole = name in COLUMNS and name not in FRACTIONAL
            no_rows[name] = np.empty(0, int if is_whole else float)
        self._register(no_rows, 0)
        # Where an expression is a condition, an aggregate is refused.
        return str(self.raw.sql(f"SELECT {sql} FROM clause WHERE ({sql}) IS NULL").types[0])

    def _check_repeatable(self, functions: set[str]) -> None:
        """Raise DatabaseError if one of these functions, or one that it is defined by, can change from call to call."""
        if not any(name.isidentifier() for name in functions):  # operators alone
            return
        catalog = self.raw.sql("SELECT function_name, stability, macro_definition FROM duckdb_functions()").fetchall()
        volatile = {name for name, stability, _ in catalog if stability not in (None, "CONSISTENT")}
        volatile.discard("error")
        macros = [(name, set(re.findall(r"\w+", body.lower()))) for name, _, body in catalog if body]
        mentioned = functions.union(*(words for _, words in macros))
        volatile |= {name for name in mentioned if READS_THE_ENVIRONMENT.fullmatch(name)}
        while callers := {name for name, words in macros if words & volatile} - volatile:
            volatile |= callers
        if refused := functions & volatile:
            raise DatabaseError(f"{min(refused)}() can change from call to call, so the run would not repeat.")

    def _register(self, columns: Columns, count: int) -> None:
        """Make these columns the table `clause`, which has `count` rows even if there is no column."""
        if not columns:
            columns = {"nothing": np.zeros(count, bool)}
        if any(np.ma.isMaskedArray(column) for column in columns.values()):
            self.raw.register("clause", pd.DataFrame({name: _nullable(column) for name, column in columns.items()}))
        else:
            self.raw.register("clause", columns)


def _nullable(column: NDArray[Any]) -> Any:
    """Return a column as an array of pandas, whose masked values DuckDB reads as NULL."""
    array_type = pd.arrays.FloatingArray if column.dtype.kind == "f" else pd.arrays.IntegerArray
    return array_type(np.ma.getdata(column), np.ma.getmaskarray(column))


def within_strata(merit: NDArray[np.float64], stratum: NDArray[Any]) -> NDArray[np.float64]:
    """Return each clause's rank by merit among the clauses of its own stratum, from 0 to 1.

    So to keep a share of all clauses by these scores keeps about that share of each stratum.
    """
    groups = pd.Series(merit).groupby(stratum)
    return ((groups.rank() - 0.5) / groups.transform("size")).to_numpy()
