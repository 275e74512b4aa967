"""Sim between runs, its baseline and its interval: the one definition behind the query `sim`, `compare` and the plots.

This is NumPy and not SQL because a run is then read once, however many others it meets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

RESAMPLES = 400
# The leading bits of a float sort it into one of 256 bins per halving.
ONE, BIN_SHIFT, BINS = np.float64(1).view(np.int64), 44, 256 * 64


@dataclass(frozen=True)
class Sticks:
    """One run's stickiness, as the cells that are not 0 in an upper triangle over its watched variables or literals."""

    run_id: int
    items: NDArray[np.int64]  # in rising order
    cells: NDArray[np.int64]  # row * len(items) + column
    values: NDArray[np.float64]

    @property
    def by_literal(self) -> bool:
        return bool(self.items[0] < 0)

    @cached_property
    def total(self) -> float:
        return float(self.values.sum())

    @cached_property
    def paired(self) -> NDArray[np.int64]:
        """The variables that met another. To be assigned is not enough: one that is in no clause may be decided."""
        met = np.zeros((len(self.items),) * 2, bool)
        met.ravel()[self.cells] = True
        return np.unique(np.abs(self.items[met.any(0) | met.any(1)]))

    def renumbered(self, variables: NDArray[np.int64]) -> "Sticks":
        """Of these watched variables alone, which get the numbers 1, 2, 3... in this order."""
        numbers = np.arange(1, len(variables) + 1)
        items = np.concatenate((-numbers[::-1], numbers)) if self.by_literal else numbers
        place = np.full(len(self.items), -1)  # of each old item among the new ones
        place[np.searchsorted(self.items, np.sign(items) * variables[np.abs(items) - 1])] = np.arange(len(items))
        x, y = (place[side] for side in np.divmod(self.cells, len(self.items)))
        kept = (x >= 0) & (y >= 0)
        return Sticks(self.run_id, items, (np.minimum(x, y) * len(items) + np.maximum(x, y))[kept], self.values[kept])

    def grid(self) -> NDArray[np.float64]:
        grid = np.zeros(len(self.items) ** 2)
        grid[self.cells] = self.values
        return grid.reshape(len(self.items), -1)

    @cached_property
    def histogram(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The count and the sum of the values in each bin, highest first; a row per number of positive literals."""
        bins, kinds = (ONE - self.values.view(np.int64)) >> BIN_SHIFT, 1
        if self.by_literal:
            first, second = (self.items[side] > 0 for side in np.divmod(self.cells, len(self.items)))
            bins, kinds = bins + BINS * first + BINS * second, 3
        counts, sums = (np.bincount(bins, weights, kinds * BINS).reshape(kinds, -1) for weights in (None, self.values))
        return counts, sums.astype(float)


class Overlap(NamedTuple):
    """Sums over the pairs of the variables that met another in one of two runs."""

    paired: int
    pairs: int
    total: float  # of both runs' stickiness
    shared: float  # of the smaller stickiness
    by_chance: float  # what `shared` is on average when one run's variables are permuted

    def similarity(self, shared: float) -> float:
        """The larger of two values is their sum less the smaller."""
        return min(shared / (self.total - shared), 1.0) if self.total else np.nan

    def figures(self) -> dict[str, float]:
        return {"sim": self.similarity(self.shared), "baseline": self.similarity(self.by_chance)}


def all_minima(a: Sticks, b: Sticks) -> NDArray[np.float64]:
    """For each kind of pair: the sum of the smaller value, over every pair of `a` matched with every pair of `b`.

    It is exact between bins. Within a bin, where values differ by less than 0.4%, each run's are taken at their mean.
    """
    (count_a, sum_a), (count_b, sum_b) = a.histogram, b.histogram
    above_a, above_b = count_a.cumsum(1) - count_a, count_b.cumsum(1) - count_b
    return (sum_a * above_b + sum_b * above_a + np.minimum(sum_a * count_b, sum_b * count_a)).sum(1)


def overlaps(runs: Sequence[Sticks]) -> Iterator[tuple[Sticks, Sticks, Overlap]]:
    """Each pair of runs that watched the same items, the earlier in the sequence first."""
    for place, a in enumerate(runs[:-1]):
        grid = a.grid()
        for b in runs[place + 1 :]:
            paired = len(np.union1d(a.paired, b.paired))
            # A permutation takes a pair to each pair with the same signs equally often.
            pairs = paired * (paired - 1) // 2 * np.array([1, 2, 1] if a.by_literal else [1])
            by_chance = float((all_minima(a, b) / pairs).sum()) if paired > 1 else 0.0
            shared = float(np.minimum(grid.take(b.cells), b.values).sum())
            yield a, b, Overlap(paired, int(pairs.sum()), a.total + b.total, shared, by_chance)


class Bootstrap:
    """How far Sim of a sample of variables may lie from that of the whole formula, for the same two searches.

    Pairs that share a variable are not independent, so it is variables that are drawn.
    """

    def __init__(self, runs: Sequence[Sticks], population: int) -> None:
        variables, of_item = np.unique(np.abs(runs[0].items), return_inverse=True)
        n = len(variables)
        draws = np.random.RandomState(0).multinomial(n, np.full(n, 1 / n), RESAMPLES).T[of_item]
        self.weights = 1 + (draws - 1) * np.sqrt(1 - n / population)  # a sample of nearly all leaves little doubt
        self.totals = {run.run_id: self._sums(run.grid()) for run in runs}

    def _sums(self, grid: NDArray[np.float64]) -> NDArray[np.float64]:
        return (self.weights * (grid @ self.weights)).sum(0)

    def interval(self, a: Sticks, b: Sticks) -> tuple[float, float]:
        shared = self._sums(np.minimum(a.grid(), b.grid()))
        either = self.totals[a.run_id] + self.totals[b.run_id] - shared
        if not either.any():
            return np.nan, np.nan
        low, high = np.quantile(shared[either > 0] / either[either > 0], [0.025, 0.975])
        return low, min(high, 1.0)
