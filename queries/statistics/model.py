"""The model behind `relative`: saving = (a rate for each run and round) x (a factor for each cell) x (conflicts lived).

So a cell is compared only with the other cells of the same round. The savings are first scaled so that every instance
totals 1. The fit alternates between the two sets of ratios, which is Poisson regression. The factors are scaled to
average 1, with weights that do not depend on the fit: each round's saving, shared out by the conflicts lived.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from queries.statistics.tallies import Columns

Values = NDArray[np.float64]
Numbers = NDArray[np.integer[Any]]
TOLERANCE, MOST_LEAPS = 1e-8, 150
MOST_DENSE = 2_000_000  # entries of a table


class Tables:
    """A table of rounds by cells for each of several fits. Each is the whole table, less the rows of one unit."""

    def __init__(self, model: "Model", values: Values, unit: Numbers, fits: int) -> None:
        """`unit` gives for each row the fit that leaves it out, or -1."""
        rounds, cells = model.shape
        whole = csr_array((values, (model.round, model.cell)), (rounds, cells))
        self.whole = whole.toarray() if rounds * cells <= MOST_DENSE else whole
        out = unit >= 0
        places = model.round[out] * fits + unit[out], model.cell[out] * fits + unit[out]
        self.less = csr_array((values[out], places), (rounds * fits, cells * fits))

    def by_round(self, of_cells: Values) -> Values:
        """Each round's sum over the cells, with these weights. Weights and result have a column for each fit."""
        return self.whole @ of_cells - (self.less @ of_cells.ravel()).reshape(-1, of_cells.shape[1])

    def by_cell(self, of_rounds: Values) -> Values:
        return self.whole.T @ of_rounds - (self.less.T @ of_rounds.ravel()).reshape(-1, of_rounds.shape[1])


class Model:
    """Fitted to rows with a `round`, a `cell`, the saving in `top`, the conflicts lived in `bottom`, and the units."""

    def __init__(self, rows: Columns) -> None:
        self.rows = rows
        self.round, rounds = pd.factorize(rows["round"])
        self.cell, cells = pd.factorize(rows["cell"])
        self.cells, self.shape = cells, (len(rounds), len(cells))
        self.instance = np.zeros(len(rounds), int)  # of each round
        self.instance[self.round] = pd.factorize(rows["formula"])[0]
        factors, self.has_settled = self._fit(np.full(len(self.cell), -1), 1, np.ones(len(cells)))
        self.factors = factors[:, 0]

    def without_each(self, kind: str, wanted: NDArray[np.bool_]) -> Values:
        """The factors, with a column for each family, formula, run, part or stretch that is left out.

        A unit that has none of the wanted cells is not left out.
        """
        units = self.rows[kind]
        left_out = pd.Index(pd.unique(units[wanted[self.cell]]))
        return self._fit(left_out.get_indexer(pd.Index(units)), len(left_out), np.nan_to_num(self.factors))[0]

    def _fit(self, unit: Numbers, fits: int, start: Values) -> tuple[Values, bool]:
        """Makes several fits at once, as `Tables` describes them. Also says whether they settled."""
        saved, lived = (Tables(self, self.rows[name], unit, fits) for name in ("top", "bottom"))
        round_saving = saved.by_round(np.ones((self.shape[1], fits)))
        instance_saving = np.zeros((self.instance.max() + 1, fits))
        np.add.at(instance_saving, self.instance, round_saving)
        scale = _quotient(round_saving > 0, instance_saving[self.instance])  # so that every instance totals 1
        present = lived.by_cell((round_saving > 0).astype(float)) > 0
        round_saving, cell_saving = round_saving * scale, saved.by_cell(scale).clip(min=0) * present

        def step(factors: Values) -> Values:
            rates = _quotient(round_saving, lived.by_round(factors))
            expected = lived.by_cell(rates) * present  # what each cell would save without its factor
            mean_factor = _quotient(cell_saving.sum(axis=0), expected.sum(axis=0))
            return _quotient(cell_saving, expected * mean_factor)

        factors, has_settled = _settle(step, np.repeat(start[:, None], fits, axis=1))
        weights = lived.by_cell(_quotient(round_saving, lived.by_round(np.ones_like(factors)))) * present
        factors = factors * _quotient(weights.sum(axis=0), (weights * factors).sum(axis=0))
        return np.where(present, factors, np.nan), has_settled


def _settle(step: Callable[[Values], Values], factors: Values) -> tuple[Values, bool]:
    """Repeats the step until the factors stay.

    Where instances share few cells, plain steps creep for thousands of turns. So after every two, this leaps
    ahead along their path, by the method known as SQUAREM.
    """
    longest = np.ones(factors.shape[1])
    for _ in range(MOST_LEAPS):
        once = step(factors)
        if (np.abs(once - factors) <= TOLERANCE * (factors + 0.01)).all():
            return once, True
        twice = step(once)
        moving = (factors > 0) & (once > 0) & (twice > 0)
        first, second = (np.log(np.where(moving, _quotient(b, a), 1)) for a, b in ((factors, once), (once, twice)))
        bend = second - first
        length = np.sqrt(_quotient((first**2).sum(axis=0), (bend**2).sum(axis=0))).clip(1, longest)
        longest = np.where(length == longest, 4 * longest, longest)  # long leaps must be earned
        beyond_twice = 2 * (length - 1) * first + (length**2 - 1) * bend
        factors = step(twice * np.exp(beyond_twice.clip(-1, 1)))
    return factors, bool(np.allclose(step(factors), factors, rtol=1e-4, atol=1e-6))


def _quotient(top: NDArray[Any], bottom: NDArray[Any]) -> Values:
    """0 where the bottom is 0."""
    return np.divide(top, bottom, out=np.zeros(bottom.shape), where=bottom > 0)
