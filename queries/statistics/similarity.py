"""Sim between runs, its baseline and its interval: the one definition behind the query `sim`, `compare` and the plots.

Sim is the weighted Jaccard index of two runs' stickiness. Over all pairs of variables, it is the sum of the smaller of
the two values, divided by the sum of the larger. Its baseline comes from permuting the variables of one run, and its
interval from a bootstrap over variables.

This is NumPy and not SQL because a run is then read once, however many others it meets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from queries.statistics.arrays import FloatArray

RESAMPLES = 400
INTERVAL_QUANTILES = (0.025, 0.975)

# The leading bits of a float sort it into bins: 256 for each halving, from 1 downwards.
BITS_OF_ONE = np.float64(1).view(np.int64)
BIN_SHIFT = 44  # of the 52 bits of a float's fraction, this keeps 8
BINS = 256 * 64  # for 64 halvings

# A pair of literals is of one of three kinds: it has 0, 1 or 2 positive ones. This is how many pairs of each kind two
# variables make. Where variables are watched, and not literals, all pairs are of one kind.
LITERAL_PAIRS_BY_KIND = (1, 2, 1)
VARIABLE_PAIRS_BY_KIND = (1,)


@dataclass(frozen=True)
class Sticks:
    """One run's stickiness, as a sparse upper triangle over its *items*: the variables or literals that it watched."""

    run_id: int
    items: NDArray[np.int64]  # their DIMACS numbers, in rising order
    cells: NDArray[np.int64]  # row * len(items) + column, for each pair whose stickiness is not 0
    values: FloatArray  # the stickiness of those pairs

    @property
    def by_literal(self) -> bool:
        """Whether the items are literals, and not variables."""
        return bool(self.items[0] < 0)

    @property
    def pairs_by_kind(self) -> tuple[int, ...]:
        """How many pairs of items of each kind two variables make."""
        return LITERAL_PAIRS_BY_KIND if self.by_literal else VARIABLE_PAIRS_BY_KIND

    @cached_property
    def total(self) -> float:
        """The sum of the stickiness of all pairs."""
        return float(self.values.sum())

    @cached_property
    def paired(self) -> NDArray[np.int64]:
        """The variables that met another. To be assigned is not enough: one that is in no clause may be decided."""
        item_count = len(self.items)
        have_met = np.zeros((item_count, item_count), bool)
        have_met.ravel()[self.cells] = True
        is_paired = have_met.any(axis=0) | have_met.any(axis=1)
        return np.unique(np.abs(self.items[is_paired]))

    def renumbered(self, variables: NDArray[np.int64]) -> "Sticks":
        """Return the stickiness of these watched variables alone, which get the numbers 1, 2, 3... in this order."""
        numbers = np.arange(1, len(variables) + 1)
        new_items = np.concatenate((-numbers[::-1], numbers)) if self.by_literal else numbers
        old_items = np.sign(new_items) * variables[np.abs(new_items) - 1]
        new_place = np.full(len(self.items), -1)  # of each old item; -1 if it is dropped
        new_place[np.searchsorted(self.items, old_items)] = np.arange(len(new_items))

        rows, columns = self._rows_and_columns()
        x = new_place[rows]
        y = new_place[columns]
        is_kept = (x >= 0) & (y >= 0)
        new_cells = np.minimum(x, y) * len(new_items) + np.maximum(x, y)
        return Sticks(self.run_id, new_items, new_cells[is_kept], self.values[is_kept])

    def grid(self) -> FloatArray:
        """Return the stickiness as a square matrix, of which only the upper triangle is filled."""
        grid = np.zeros(len(self.items) ** 2)
        grid[self.cells] = self.values
        return grid.reshape(len(self.items), -1)

    @cached_property
    def histogram(self) -> tuple[NDArray[np.int64], FloatArray]:
        """The count and the sum of the values in each bin, the highest bin first. Each kind of pair has a row."""
        bins = (BITS_OF_ONE - self.values.view(np.int64)) >> BIN_SHIFT
        if self.by_literal:
            rows, columns = self._rows_and_columns()
            is_positive = (self.items > 0).astype(np.int64)
            bins += BINS * (is_positive[rows] + is_positive[columns])
        kinds = len(self.pairs_by_kind)
        counts = np.bincount(bins, minlength=kinds * BINS)
        sums = np.bincount(bins, weights=self.values, minlength=kinds * BINS).astype(float)
        return counts.reshape(kinds, -1), sums.reshape(kinds, -1)

    def _rows_and_columns(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        return np.divmod(self.cells, len(self.items))


class Overlap(NamedTuple):
    """The sums from which two runs' Sim follows. They go over the variables that met another in one of the runs."""

    paired: int  # how many such variables there are
    pairs: int  # how many pairs of items they make
    total: float  # the sum of both runs' stickiness
    shared: float  # the sum of each pair's smaller stickiness
    by_chance: float  # what `shared` is on average when one run's variables are permuted

    def similarity(self, shared: float) -> float:
        """Return the Sim that this sum of the smaller values gives. It is NaN if neither run has any stickiness."""
        if not self.total:
            return np.nan
        sum_of_larger = self.total - shared  # the larger of two values is their sum less the smaller
        return min(shared / sum_of_larger, 1.0)

    def figures(self) -> dict[str, float]:
        """Return the columns `sim` and `baseline`."""
        return {"sim": self.similarity(self.shared), "baseline": self.similarity(self.by_chance)}


def overlaps(runs: Sequence[Sticks]) -> Iterator[tuple[Sticks, Sticks, Overlap]]:
    """Yield every two of these runs, the earlier in the sequence first, with their overlap. All have the same items."""
    for place, a in enumerate(runs[:-1]):
        grid_of_a = a.grid()
        for b in runs[place + 1 :]:
            yield a, b, _overlap(a, b, grid_of_a)


def _overlap(a: Sticks, b: Sticks, grid_of_a: FloatArray) -> Overlap:
    paired = len(np.union1d(a.paired, b.paired))
    variable_pairs = paired * (paired - 1) // 2
    pairs = variable_pairs * np.array(a.pairs_by_kind)
    # A permutation takes a pair to each pair of the same kind equally often.
    by_chance = float((_sum_of_all_minima(a, b) / pairs).sum()) if variable_pairs else 0.0
    shared = float(np.minimum(grid_of_a.take(b.cells), b.values).sum())
    return Overlap(paired, int(pairs.sum()), a.total + b.total, shared, by_chance)


def _sum_of_all_minima(a: Sticks, b: Sticks) -> FloatArray:
    """Match every pair of `a` with every pair of `b` of the same kind, and return each kind's sum of the smaller value.

    It is exact between bins. Within a bin, where values differ by less than 0.4%, each run's are taken at their mean.
    """
    counts_a, sums_a = a.histogram
    counts_b, sums_b = b.histogram
    higher_in_a = counts_a.cumsum(axis=1) - counts_a  # how many values lie in higher bins
    higher_in_b = counts_b.cumsum(axis=1) - counts_b
    between_bins = sums_a * higher_in_b + sums_b * higher_in_a
    within_bins = np.minimum(sums_a * counts_b, sums_b * counts_a)
    return (between_bins + within_bins).sum(axis=1)


class Bootstrap:
    """A percentile bootstrap of how far Sim of a sample of variables may lie from that of the whole formula.

    It speaks of the same two searches. Pairs that share a variable are not independent, so it is variables that are
    drawn. `population` is the number of variables from which the watched ones were sampled.
    """

    def __init__(self, runs: Sequence[Sticks], population: int) -> None:
        variables, variable_of_item = np.unique(np.abs(runs[0].items), return_inverse=True)
        sample_size = len(variables)
        chances = np.full(sample_size, 1 / sample_size)
        draws = np.random.RandomState(0).multinomial(sample_size, chances, RESAMPLES)
        times_drawn = draws.T[variable_of_item]  # a row for each item, and a column for each resample
        # The finite population correction: a sample of nearly all variables leaves little doubt.
        correction = np.sqrt(1 - sample_size / population)
        self._weights = 1 + (times_drawn - 1) * correction
        self._totals = {run.run_id: self._resampled_sums(run.grid()) for run in runs}

    def _resampled_sums(self, grid: FloatArray) -> FloatArray:
        """Return a matrix's sum in each resample, where a pair weighs as much as the product of its items' weights."""
        return (self._weights * (grid @ self._weights)).sum(axis=0)

    def interval(self, a: Sticks, b: Sticks) -> tuple[float, float]:
        """Return the 95% interval of two runs' Sim. It is NaN if neither has any stickiness."""
        smaller = self._resampled_sums(np.minimum(a.grid(), b.grid()))
        larger = self._totals[a.run_id] + self._totals[b.run_id] - smaller
        if not larger.any():
            return np.nan, np.nan
        has_sim = larger > 0
        low, high = np.quantile(smaller[has_sim] / larger[has_sim], INTERVAL_QUANTILES)
        return low, min(high, 1.0)
