"""The kinds of array that the statistics pass around, and small operations on them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IndexArray = NDArray[np.integer[Any]]
# A table as named arrays of one length. It stands in for a DataFrame, where that would be too slow.
ArrayTable = dict[str, np.ndarray]


def rows_where(table: ArrayTable, wanted: np.ndarray) -> ArrayTable:
    """Return the rows of a table for which `wanted` is true."""
    if wanted.all():
        return table
    return {name: column[wanted] for name, column in table.items()}


def ratio_or_nan(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """Divide two arrays. The result is NaN where the denominator is 0."""
    return numerator / np.where(denominator != 0, denominator, np.nan)


def ratio_or_zero(numerator: NDArray[Any], denominator: NDArray[Any]) -> FloatArray:
    """Divide two arrays. The result is 0 where the denominator is not positive."""
    return np.divide(numerator, denominator, out=np.zeros(denominator.shape), where=denominator > 0)


def codes_of(values: Any, sort: bool = False) -> IndexArray:
    """Number the distinct values from 0, in the order in which they come or else sorted, and return each row's number.

    NULL gets -1.
    """
    codes, _ = pd.factorize(values, sort=sort)
    return codes
