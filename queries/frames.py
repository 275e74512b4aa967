"""Fetches a query's result as a DataFrame, with every digit of its whole numbers."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import pandas as pd

WIDE_INTEGER = re.compile(r"U?HUGEINT|DECIMAL\(\d+,0\)")  # pandas gets these, and so every sum of integers, as floats
EXACT_FLOAT_LIMIT = 2**53  # below this, a float holds every whole number
INT64_LIMIT = 2**63


def fetch_frame(raw: duckdb.DuckDBPyConnection, sql: str, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
    """Run a query and return its rows. A column of wide integers is Int64 if it fits, and else Python's integers."""
    params = dict(params or {})
    result = raw.execute(sql, params)
    sql_types = [str(sql_type) for _, sql_type, *_ in result.description or ()]
    frame = result.df()

    wide = []  # the columns of wide integers
    nested = []  # the columns of lists or structs that hold some
    for name, sql_type in zip(frame.columns, sql_types, strict=True):
        if WIDE_INTEGER.fullmatch(sql_type):
            wide.append(name)
        elif WIDE_INTEGER.search(sql_type):
            nested.append(name)

    may_be_rounded = bool(nested) or any((frame[name].abs() >= EXACT_FLOAT_LIMIT).any() for name in wide)
    if may_be_rounded:
        # Row by row is slow, but exact. All columns are read again, since the rows may come in another order.
        rows = raw.execute(sql, params).fetchall()
        return _exact_frame(rows, frame, wide, nested)
    if wide:
        return frame.astype(dict.fromkeys(wide, "Int64"))
    return frame


def _exact_frame(rows: list[Any], rounded: "pd.DataFrame", wide: list[str], nested: list[str]) -> "pd.DataFrame":
    """Make a frame of rows of Python's values. A column without wide integers gets the type it has in `rounded`."""
    import pandas as pd

    exact = pd.DataFrame(rows, columns=rounded.columns, dtype=object)
    for name in rounded.columns:
        if name in wide:
            values = [int(value) if isinstance(value, Decimal) else value for value in exact[name]]
            fits = all(value is None or abs(value) < INT64_LIMIT for value in values)
            exact[name] = pd.Series(values, dtype="Int64" if fits else object)
        elif name not in nested:
            exact[name] = exact[name].astype(rounded[name].dtype)
    return exact
