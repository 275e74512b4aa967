"""A query's result as a DataFrame, with every digit of its whole numbers."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import pandas as pd

WIDE = re.compile(r"U?HUGEINT|DECIMAL\(\d+,0\)")  # pandas gets these, and so every sum of integers, as floats


def fetch_frame(raw: duckdb.DuckDBPyConnection, sql: str, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
    """A wide column comes as Int64 where that holds it, and else as Python's integers."""
    import pandas as pd

    result = raw.execute(sql, dict(params or {}))
    kinds = [str(column[1]) for column in result.description or ()]
    frame = result.df()
    wide = [name for name, kind in zip(frame.columns, kinds, strict=True) if WIDE.fullmatch(kind)]
    nested = [name for name, kind in zip(frame.columns, kinds, strict=True) if WIDE.search(kind) and name not in wide]
    if not nested and not any((frame[name].abs() >= 2**53).any() for name in wide):
        return frame.astype(dict.fromkeys(wide, "Int64")) if wide else frame
    # Row by row is slow, but exact. All columns are read again, since the rows may come in another order.
    exact = pd.DataFrame(raw.execute(sql, dict(params or {})).fetchall(), columns=frame.columns, dtype=object)
    for name in frame.columns:
        if name in wide:
            values = [int(value) if isinstance(value, Decimal) else value for value in exact[name]]
            fits = all(value is None or abs(value) < 2**63 for value in values)
            exact[name] = pd.Series(values, dtype="Int64" if fits else object)
        elif name not in nested:
            exact[name] = exact[name].astype(frame[name].dtype)
    return exact
