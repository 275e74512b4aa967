"""The model behind `relative`: saving = (a rate for each run and round) x (a factor for each cell) x (conflicts lived).

So a cell is compared only with the other cells of the same round. The savings are first scaled so that every instance
totals 1. The fit is Poisson regression by iterative proportional fitting: it finds the best rates for the factors, and
the best factors for the rates, in turn. The factors are then scaled to average 1, with weights that do not depend on
the fit: each round's saving, shared out by the conflicts lived.

The jackknife needs a fit for each unit that it leaves out. Those are all made at once, so the arrays here have a row
for each round or each cell, and a column for each fit.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from queries.statistics.arrays import ArrayTable, FloatArray, IndexArray, codes_of, ratio_or_zero

IN_EVERY_FIT = -1  # in place of the number of the fit that leaves a tally out
MOST_DENSE = 2_000_000  # entries of a matrix; a larger one stays sparse

TOLERANCE = 1e-8  # the fit has settled once a step changes no factor by more than this share of it
SMALL_FACTOR = 0.01  # is added to a factor for that test, so that one that tends to 0 can pass it
MOST_LEAPS = 150
LEAP_GROWTH = 4  # by how much the limit on a leap's length grows, each time that it is reached
# After the last leap, a fit still counts as settled if it passes this looser test.
LAST_RELATIVE_TOLERANCE = 1e-4
LAST_ABSOLUTE_TOLERANCE = 1e-6


class PoissonModel:
    """The model, fitted to tallies whose numerator is the saving, and whose denominator is the conflicts lived.

    The tallies also need the column `round`, in which no two runs share a number.

    Attributes:
        cells: The numbers of the cells that occur. Every array over cells is in this order.
        factors: Each cell's factor.
        has_settled: Whether the fit converged.
        cell_of_tally: Each tally's place among the cells.
        round_of_tally: Each tally's place among the rounds.
    """

    def __init__(self, tallies: ArrayTable) -> None:
        self._tallies = tallies
        self.round_of_tally, rounds = pd.factorize(tallies["round"])
        self.cell_of_tally, self.cells = pd.factorize(tallies["cell"])
        self.round_count = len(rounds)
        self.cell_count = len(self.cells)
        self._instance_of_round = np.zeros(self.round_count, int)
        self._instance_of_round[self.round_of_tally] = codes_of(tallies["formula"])

        none_left_out = np.full(len(self.cell_of_tally), IN_EVERY_FIT)
        factors, self.has_settled = self._fit(none_left_out, fit_count=1, start=np.ones(self.cell_count))
        self.factors = factors[:, 0]

    def factors_without_each(self, unit: str, wanted_cells: NDArray[np.bool_]) -> FloatArray:
        """Fit the model again without each `family`, `formula`, `run`, `part` or `stretch`, as `unit` says.

        Return the factors, with a column for each fit. A unit that has none of the wanted cells is not left out.
        """
        unit_of_tally = self._tallies[unit]
        is_wanted = wanted_cells[self.cell_of_tally]
        left_out = pd.Index(pd.unique(unit_of_tally[is_wanted]))
        omitting_fit = left_out.get_indexer(pd.Index(unit_of_tally))  # for any other unit this is -1, IN_EVERY_FIT
        factors, _ = self._fit(omitting_fit, fit_count=len(left_out), start=np.nan_to_num(self.factors))
        return factors

    def _fit(self, omitting_fit: IndexArray, fit_count: int, start: FloatArray) -> tuple[FloatArray, bool]:
        """Make several fits at once, from these starting factors. Return their factors, and whether all have settled.

        `omitting_fit` gives for each tally the fit that leaves it out. A cell that a fit then lacks gets NaN.
        """
        saved = LeaveOneOutSums(self, self._tallies["numerator"], omitting_fit, fit_count)
        lived = LeaveOneOutSums(self, self._tallies["denominator"], omitting_fit, fit_count)
        all_ones = np.ones((self.cell_count, fit_count))

        unscaled_saving = saved.by_round(all_ones)
        scale = self._scale_of_rounds(unscaled_saving)
        is_present = lived.by_cell((unscaled_saving > 0).astype(float)) > 0  # the cell lived in a round that saved
        round_saving = unscaled_saving * scale
        cell_saving = saved.by_cell(scale).clip(min=0) * is_present

        def expected_saving(factors: FloatArray) -> FloatArray:
            """Return what each cell would save with a factor of 1, at the rates that fit these factors best."""
            rates = ratio_or_zero(round_saving, lived.by_round(factors))
            return lived.by_cell(rates) * is_present

        def improve(factors: FloatArray) -> FloatArray:
            expected = expected_saving(factors)
            mean_factor = ratio_or_zero(cell_saving.sum(axis=0), expected.sum(axis=0))
            return ratio_or_zero(cell_saving, expected * mean_factor)

        factors, has_settled = _find_fixed_point(improve, np.repeat(start[:, None], fit_count, axis=1))
        weights = expected_saving(all_ones)
        factors = factors * ratio_or_zero(weights.sum(axis=0), (weights * factors).sum(axis=0))  # to average 1
        return np.where(is_present, factors, np.nan), has_settled

    def _scale_of_rounds(self, round_saving: FloatArray) -> FloatArray:
        """Return what to multiply each round's saving by, so that every instance totals 1; or 0, if it has none."""
        instance_count = self._instance_of_round.max() + 1
        fit_count = round_saving.shape[1]
        instance_saving = np.zeros((instance_count, fit_count))
        np.add.at(instance_saving, self._instance_of_round, round_saving)
        return ratio_or_zero(round_saving > 0, instance_saving[self._instance_of_round])


class LeaveOneOutSums:
    """A matrix of sums by round and cell, for each of several fits.

    Each fit's matrix is that of all tallies, less the tallies of one unit. Only those two terms are stored.
    """

    def __init__(self, model: PoissonModel, values: FloatArray, omitting_fit: IndexArray, fit_count: int) -> None:
        """`values` has what each tally adds, and `omitting_fit` the fit that leaves it out."""
        total = csr_array(
            (values, (model.round_of_tally, model.cell_of_tally)), shape=(model.round_count, model.cell_count)
        )
        is_small = model.round_count * model.cell_count <= MOST_DENSE
        self._total = total.toarray() if is_small else total

        # One sparse matrix holds what all fits omit. It has a row per round and fit, and a column per cell and fit.
        is_omitted = omitting_fit != IN_EVERY_FIT
        fit = omitting_fit[is_omitted]
        rows = model.round_of_tally[is_omitted] * fit_count + fit
        columns = model.cell_of_tally[is_omitted] * fit_count + fit
        shape = (model.round_count * fit_count, model.cell_count * fit_count)
        self._omitted = csr_array((values[is_omitted], (rows, columns)), shape=shape)
        self._fit_count = fit_count

    def by_round(self, cell_weights: FloatArray) -> FloatArray:
        """Return each round's weighted sum over the cells. Weights and result have a column for each fit."""
        omitted = self._omitted @ cell_weights.ravel()
        return self._total @ cell_weights - omitted.reshape(-1, self._fit_count)

    def by_cell(self, round_weights: FloatArray) -> FloatArray:
        """Return each cell's weighted sum over the rounds. Weights and result have a column for each fit."""
        omitted = self._omitted.T @ round_weights.ravel()
        return self._total.T @ round_weights - omitted.reshape(-1, self._fit_count)


def _find_fixed_point(step: Callable[[FloatArray], FloatArray], factors: FloatArray) -> tuple[FloatArray, bool]:
    """Repeat a step until the factors stay as they are. Return them, and whether they did settle.

    Where instances share few cells, plain steps creep for thousands of turns. So after every two, this leaps ahead
    along the path of the factors' logarithms, by the method known as SQUAREM.
    """
    longest_leap = np.ones(factors.shape[1])  # for each fit
    for _ in range(MOST_LEAPS):
        once = step(factors)
        if (np.abs(once - factors) <= TOLERANCE * (factors + SMALL_FACTOR)).all():
            return once, True
        twice = step(once)

        is_positive = (factors > 0) & (once > 0) & (twice > 0)
        first_move = np.log(np.where(is_positive, ratio_or_zero(once, factors), 1))
        second_move = np.log(np.where(is_positive, ratio_or_zero(twice, once), 1))
        bend = second_move - first_move
        length = np.sqrt(ratio_or_zero((first_move**2).sum(axis=0), (bend**2).sum(axis=0))).clip(1, longest_leap)
        # Long leaps must be earned.
        longest_leap = np.where(length == longest_leap, LEAP_GROWTH * longest_leap, longest_leap)
        beyond_twice = 2 * (length - 1) * first_move + (length**2 - 1) * bend
        factors = step(twice * np.exp(beyond_twice.clip(-1, 1)))
    is_close = np.allclose(step(factors), factors, rtol=LAST_RELATIVE_TOLERANCE, atol=LAST_ABSOLUTE_TOLERANCE)
    return factors, bool(is_close)
