"""Sums over groups of rows, in NumPy.

Each step of pandas's `groupby` takes a millisecond however few the rows. An estimate has dozens of steps, and a split
makes one estimate for each of its groups.
"""

from typing import Any

import numpy as np
import pandas as pd


def _numbered(column: Any) -> tuple[np.ndarray, int]:
    """Each row's place among the column's values, and how many values there are."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i" and len(column):
        numbers = np.asarray(column, np.int64)
        if 0 <= numbers.min() <= numbers.max() < 4 * len(numbers) + 1000:  # then a table is quicker than hashing
            places = (np.bincount(numbers) > 0).cumsum() - 1
            return places[numbers], int(places[-1]) + 1
    codes, values = pd.factorize(column, sort=True)
    is_null = codes < 0
    codes[is_null] = len(values)
    return codes, len(values) + int(is_null.any())


class Groups:
    """The rows that agree in some columns. Groups are numbered in the order of their values, with NULL last."""

    def __init__(self, *columns: Any) -> None:
        self.of_row, count = _numbered(columns[0])
        for column in columns[1:]:
            codes, values = _numbered(column)
            self.of_row, count = _numbered(self.of_row * values + codes)
        self.sizes = np.bincount(self.of_row, minlength=count)

    def sum(self, values: Any) -> np.ndarray:
        """For each group. NaN counts as 0."""
        values = np.asarray(values, float)
        return np.bincount(self.of_row, np.where(np.isnan(values), 0, values), len(self.sizes))

    def min(self, values: Any) -> np.ndarray:
        lowest = np.full(len(self.sizes), np.nan)
        np.fmin.at(lowest, self.of_row, np.asarray(values, float))
        return lowest

    def max(self, values: Any) -> np.ndarray:
        return -self.min(-np.asarray(values, float))

    def value(self, column: Any) -> np.ndarray:
        """Each group's value in a column in which all of its rows agree."""
        some_row = np.zeros(len(self.sizes), np.int64)
        some_row[self.of_row] = np.arange(len(self.of_row))
        return np.asarray(column)[some_row]

    def distinct(self, column: Any) -> np.ndarray:
        """How many different values each group has in the column."""
        return np.bincount(Groups(self.of_row, column).value(self.of_row), minlength=len(self.sizes))
