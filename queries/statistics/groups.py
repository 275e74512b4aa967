"""Sums over groups of rows, in NumPy.

Each step of pandas's `groupby` takes a millisecond however few the rows. An estimate has dozens of steps, and a split
makes one estimate for each of its groups.
"""

from typing import Any

import numpy as np
import pandas as pd


class Groups:
    """The groups of rows that agree in some columns. They are numbered in the order of their values, with NULL last.

    Each method takes a value for each row, and returns one for each group. Index that by `of_row` to have it by row.

    Attributes:
        of_row: The number of each row's group.
        sizes: How many rows each group has.
    """

    def __init__(self, first: Any, *further: Any) -> None:
        self.of_row, group_count = _number_values(first)
        for column in further:
            codes, value_count = _number_values(column)
            self.of_row, group_count = _number_values(self.of_row * value_count + codes)
        self.sizes = np.bincount(self.of_row, minlength=group_count)

    def sum(self, values: Any) -> np.ndarray:
        """Return each group's sum. NaN counts as 0."""
        values = np.asarray(values, float)
        return np.bincount(self.of_row, weights=np.where(np.isnan(values), 0, values), minlength=len(self.sizes))

    def min(self, values: Any) -> np.ndarray:
        """Return each group's lowest value. NaN is left out."""
        lowest = np.full(len(self.sizes), np.nan)
        np.fmin.at(lowest, self.of_row, np.asarray(values, float))
        return lowest

    def max(self, values: Any) -> np.ndarray:
        """Return each group's highest value. NaN is left out."""
        return -self.min(-np.asarray(values, float))

    def value(self, column: Any) -> np.ndarray:
        """Return each group's value in a column in which all of its rows agree."""
        some_row = np.zeros(len(self.sizes), np.int64)
        some_row[self.of_row] = np.arange(len(self.of_row))
        return np.asarray(column)[some_row]

    def distinct(self, column: Any) -> np.ndarray:
        """Return how many different values each group has in the column."""
        subgroups = Groups(self.of_row, column)
        group_of_subgroup = subgroups.value(self.of_row)
        return np.bincount(group_of_subgroup, minlength=len(self.sizes))


def _number_values(column: Any) -> tuple[np.ndarray, int]:
    """Return each row's place among the column's sorted values, with NULL last, and how many values there are."""
    has_plain_integers = isinstance(column.dtype, np.dtype) and column.dtype.kind == "i"
    if has_plain_integers and len(column):
        numbers = np.asarray(column, np.int64)
        longest_table = 4 * len(numbers) + 1000  # up to this length, a table is quicker than hashing
        if numbers.min() >= 0 and numbers.max() < longest_table:
            occurs = np.bincount(numbers) > 0
            places = occurs.cumsum() - 1
            return places[numbers], int(places[-1]) + 1
    codes, values = pd.factorize(column, sort=True)
    is_null = codes < 0
    if not is_null.any():
        return codes, len(values)
    codes[is_null] = len(values)
    return codes, len(values) + 1
