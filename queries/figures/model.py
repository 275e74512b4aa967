"""The model behind `relative`: saving = (a rate for each run and round) x (a factor for each cell) x (conflicts lived).

So a cell is compared only with the other cells of the same round. The savings are first scaled so that every instance
totals 1. The fit alternates between the two sets of ratios, which is Poisson regression. The factors are scaled to
average 1, each cell weighted by the saving that it would have without them.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

Values = NDArray[np.float64]
Table = Any  # rounds by cells, as a sparse or a dense array
TOLERANCE, MOST_STEPS = 1e-7, 500
MOST_DENSE = 2_000_000  # entries


class Model:
    """Fitted to rows with a `round`, a `cell`, the saving in `top`, the conflicts lived in `bottom`, and the units."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.round, rounds = pd.factorize(rows["round"])
        self.cell, cells = pd.factorize(rows["cell"])
        self.cells, self.shape = cells.to_numpy(), (len(rounds), len(cells))
        self.instance = pd.factorize(self._of_rounds("formula"))[0]
        self.saved, self.lived = self._tables(slice(None))
        self.all_rounds = np.ones((len(rounds), 1))
        self.factors = self._fit(self.saved, self.lived, self.all_rounds, np.ones(len(cells)))[:, 0]

    def without_each(self, unit: str, wanted: NDArray[np.bool_]) -> Values:
        """The factors, with a column for each family, formula, run or part that is left out.

        A unit that has none of the wanted cells is not left out.
        """
        units = self.rows[unit].to_numpy()
        left_out = np.unique(units[wanted[self.cell]])
        if unit != "part":
            return self._fit(self.saved, self.lived, self._of_rounds(unit)[:, None] != left_out, self.factors)
        fits = []
        for part in left_out:  # a part is in every round, so each has tables of its own
            saved, lived = self._tables(units == part)
            fits.append(self._fit(self.saved - saved, self.lived - lived, self.all_rounds, self.factors))
        return np.hstack(fits)

    def _of_rounds(self, name: str) -> NDArray[np.int64]:
        values = np.zeros(self.shape[0], np.int64)
        values[self.round] = self.rows[name].to_numpy()
        return values

    def _tables(self, chosen: Any) -> list[Table]:
        places = self.round[chosen], self.cell[chosen]
        tables = [csr_array((self.rows[name].to_numpy()[chosen], places), self.shape) for name in ("top", "bottom")]
        return [table.toarray() if np.prod(self.shape) <= MOST_DENSE else table for table in tables]

    def _fit(self, saved: Table, lived: Table, kept: NDArray[Any], start: Values) -> Values:
        """Makes several fits at once: `kept` has a column for each, which says what rounds it reads."""
        by_round = saved.sum(axis=1)[:, None] * kept
        by_instance = np.zeros((self.instance.max() + 1, kept.shape[1]))
        np.add.at(by_instance, self.instance, by_round)
        scale = _quotient(kept, by_instance[self.instance])
        by_round, by_cell = by_round * scale, saved.T @ scale
        factors = np.repeat(np.nan_to_num(start)[:, None], kept.shape[1], axis=1)
        for _ in range(MOST_STEPS):
            rates = _quotient(by_round, lived @ factors)
            expected = lived.T @ rates  # what each cell would save without its factor
            mean_factor = _quotient(by_cell.sum(axis=0), expected.sum(axis=0))
            before, factors = factors, _quotient(by_cell, expected * mean_factor)
            if (np.abs(factors - before) <= TOLERANCE * (before + 0.01)).all():
                break
        return np.where(expected > 0, factors, np.nan)


def _quotient(top: NDArray[Any], bottom: Values) -> Values:
    """0 where the bottom is 0."""
    return np.divide(top, bottom, out=np.zeros(bottom.shape), where=bottom > 0)
