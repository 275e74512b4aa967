"""Sums over groups of rows, in NumPy.

Each step of pandas's `groupby` takes a millisecond however few the rows. An estimate has dozens of steps, and a split
makes one estimate for each of its groups.
"""

from typing import Any

import numpy as np
import pandas as pd


class Groups:
    """The rows that agree in some columns. Groups are numbered in the order of their values, with NULL last."""

    def __init__(self, *columns: Any) -> None:
        self.of_row = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            codes, values = pd.factorize(column, sort=True)
            codes[codes < 0] = len(values)
            self.of_row = pd.factorize(self.of_row * (len(values) + 1) + codes, sort=True)[0]
        self.sizes = np.bincount(self.of_row)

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
