"""Calls a keep rule that is a Python function: the frame that it is given, and what it may return."""

import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.storage.rows import Columns
from solver.errors import UserCodeError
from tracker.user_code import UserCode
from tracker.user_code.modules import is_library


def scores_by_function(rule: UserCode, columns: Columns, count: int) -> NDArray[np.float64]:
    """Call the rule on the columns of `count` clauses, and return its score for each."""
    results: list[Any] = []
    rule.call_on_each([_Clauses(columns, index=pd.RangeIndex(count))], results.append)
    (result,) = results
    found = f"this {type(result).__name__}"
    with suppress(TypeError, ValueError):  # it may be anything
        result = _flattened(_in_order_of_rows(result, count))
        if np.shape(result) != (count,):
            found = _shape_in_words(result)
        else:
            scores = pd.Series(result)
            if pd.api.types.infer_dtype(scores) != "string":
                return scores.to_numpy(np.float64, na_value=np.nan)
            found = "text"
    raise UserCodeError(f"{rule.place}: it must return a number for each of the {count:,} rows, not {found:.60}.")


def _in_order_of_rows(result: Any, count: int) -> Any:
    """Undo any sorting of a series or frame whose index is still that of the clauses."""
    if isinstance(result, pd.Series | pd.DataFrame) and result.index.sort_values().equals(pd.RangeIndex(count)):
        return result.sort_index()
    return result


def _flattened(result: Any) -> Any:
    """Turn a table of one column, which is how Keras and Torch predict, into that column."""
    if np.shape(result)[1:] != (1,):
        return result
    if isinstance(result, pd.DataFrame):
        return result.iloc[:, 0]
    return np.ma.asarray(result).ravel()


def _shape_in_words(result: Any) -> str:
    shape = np.shape(result)
    if not shape:
        return repr(result)
    if len(shape) == 1:
        return f"{shape[0]:,} values"
    return f"values of shape {shape}"


def _is_read_by_user() -> bool:
    """Return whether the user's own code reads the property that calls this.

    Pandas and other libraries must get what they expect.
    """
    reader = sys._getframe(2)  # 0 is this function, and 1 the property
    return not is_library(reader.f_code.co_filename)


class _Row(pd.Series):
    """A row or a column of the frame. In a row, `row.size` is the clause's size."""

    @property
    def size(self) -> Any:
        if _is_read_by_user() and "size" in self.index:
            return self["size"]
        return len(self)

    @property
    def _constructor(self) -> type:
        return _Row

    @property
    def _constructor_expanddim(self) -> type:
        return _Clauses


class _Clauses(pd.DataFrame):
    """What a rule is given. `df.size` is the column, as `df.glue` is; to pandas it would be the number of cells."""

    _constructor_sliced = _Row

    @property
    def size(self) -> Any:
        if not _is_read_by_user():
            return len(self) * len(self.columns)
        if "size" not in self.columns:
            raise LookupError('.size would count the cells of this frame. Give it the column, and write df["size"]')
        return self["size"]

    @property
    def _constructor(self) -> type:
        return _Clauses
