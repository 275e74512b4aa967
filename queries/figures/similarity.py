"""Sim between runs, and its baseline: the one definition behind the query `sim`, `compare` and the plots.

This is NumPy and not SQL because a run is then read once, however many others it meets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.errors import DatabaseError
from queries.figures.declaration import Request
from queries.reader import Reader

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


def load_sticks(reader: Reader, run_id: int, variables: Sequence[int] | None = None) -> Sticks:
    def columns(sql: str) -> list[NDArray[np.int64]]:
        return [np.asarray(column) for column in reader.raw.execute(sql, [int(run_id)]).fetchnumpy().values()]

    items, levels = columns("SELECT x::BIGINT, n FROM sticky_vars WHERE run_id = ? ORDER BY x")
    x, y, both = columns("SELECT x, y, n_xy FROM sticky_pairs WHERE run_id = ?")
    if variables is not None:
        if len(missing := np.setdiff1d(variables, items)):
            raise DatabaseError(f"Run {run_id} did not watch variable {missing[0]}. Repeat it with --sticky-vars LIST.")
        listed = np.isin(np.abs(items), variables)
        items, levels = items[listed], levels[listed]
        listed = np.isin(x, items) & np.isin(y, items)
        x, y, both = x[listed], y[listed], both[listed]
    place = np.zeros(2 * items[-1] + 1, np.int64)
    place[items] = np.arange(len(items))  # negative literals index from the end
    x, y = place.take(x), place.take(y)
    return Sticks(int(run_id), items, x * len(items) + y, both / (levels.take(x) + levels.take(y) - both))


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


def warn_of(reader: Reader, pairs: pd.DataFrame) -> None:
    """What a reader of these pairs' Sim must know."""
    run_ids = sorted({*pairs["run_a"], *pairs["run_b"]})
    searches = reader.select("SELECT run_id, instance_hash || search_hash AS search FROM runs", run_ids)
    search = searches.set_index("run_id")["search"].dropna()
    sql = """SELECT run_id, bit_xor(hash(variable))::TEXT AS which FROM variables v
             SEMI JOIN sticky_vars s ON s.run_id = v.run_id AND s.x = v.variable
             WHERE removed IS NOT NULL GROUP BY run_id"""
    removed = reader.select(sql, run_ids).set_index("run_id")["which"].reindex(run_ids, fill_value="")
    causes = {
        "Sim is undefined for {}: no two watched variables shared a level.": pairs["sim"].isna(),
        "One search was repeated in {}, so their Sim shows nothing. Give each run its own --seed.": (
            pairs["run_a"].map(search) == pairs["run_b"].map(search)
        ),
        "Watched variables were eliminated or substituted in one run only, which lowers Sim, in {}.": (
            pairs["run_a"].map(removed) != pairs["run_b"].map(removed)
        ),
    }
    for text, applies in causes.items():
        if len(found := pairs[applies]):
            more = f" (and {len(found) - 1:,} more pairs)" if len(found) > 1 else ""
            reader.warn(text.format(f"runs {found['run_a'].iloc[0]} and {found['run_b'].iloc[0]}{more}"))


def sim_of_groups(reader: Reader, ask: Request, groups: pd.DataFrame) -> pd.DataFrame:
    """The rows of the query `sim`, from a row per set of comparable runs."""
    rows = [
        (a.run_id, b.run_id, *overlap.figures().values(), instance, coverage, overlap.paired)
        for run_ids, instance, coverage in groups.itertuples(index=False)
        for a, b, overlap in overlaps([load_sticks(reader, run_id) for run_id in run_ids])
    ]
    pairs = pd.DataFrame(rows, columns=["run_a", "run_b", "sim", "baseline", "instance", "coverage", "paired"])
    if rows:
        warn_of(reader, pairs)
    return pairs.sort_values(["run_a", "run_b"], ignore_index=True)
