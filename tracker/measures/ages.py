"""Savings by a clause's age: the table `age_savings`, which the measure usefulness fills.

A row of `data` covers a whole round, and so hides the burst of conflicts in a clause's first moments. Here savings and
conflicts lived are summed by glue at birth and by doublings of the age. A clause's age is counted in conflicts.
"""

import numpy as np
from numpy.typing import NDArray

from solver.heuristics.keeping.standing import Columns

SAVINGS = ("props", "bogoprops", "decisions")
PARTS = 16  # The clauses are dealt into this many parts by their idx, so that one run can give an interval.
DOUBLINGS = 48
# The glues at which bands start: 1, 2, 3, 4, 6, 8, 12, 16, 24...
BAND_STARTS = np.sort(np.concatenate((2 ** np.arange(28), 3 * 2 ** np.arange(27))))
# The ages at which doublings start: 1, 2, 4, 8... Each doubling also spans that many ages.
DOUBLING_STARTS = 2 ** np.arange(DOUBLINGS)
SHAPE = (len(BAND_STARTS), PARTS, DOUBLINGS)


class AgeSums:
    """Sums over probes and over clauses' lives, each an array by band of glue, part, and doubling of the age.

    `conflicts` and the SAVINGS are sums over the probes. `ended` counts the clauses whose life ended in a doubling, and
    `last_stretch` the conflicts that these lived in that doubling.
    """

    def __init__(self) -> None:
        self.sums = {name: np.zeros(SHAPE, np.int64) for name in ("conflicts", *SAVINGS, "ended", "last_stretch")}

    def add_probes(self, probes: Columns) -> None:
        """Add probes, given the idx, birth_glue and age of each one's clause, and its SAVINGS."""
        savings = {name: probes[name] for name in SAVINGS}
        self._add(probes, {"conflicts": 1} | savings)

    def add_lives(self, clauses: Columns) -> None:
        """Add clauses whose life has ended, given the idx, the birth_glue and the age that each reached."""
        has_lived = clauses["age"] > 0
        lived = {name: column[has_lived] for name, column in clauses.items()}
        last_stretch = lived["age"] - DOUBLING_STARTS[doubling_of(lived["age"])] + 1
        self._add(lived, {"ended": 1, "last_stretch": last_stretch})

    def _add(self, rows: Columns, amounts: dict[str, NDArray[np.int64] | int]) -> None:
        """Add each amount to the sum of its name, in the cell to which each of the rows belongs."""
        band = np.searchsorted(BAND_STARTS[1:], rows["birth_glue"], "right")
        part = rows["idx"] % PARTS
        cells = np.ravel_multi_index((band, part, doubling_of(rows["age"])), SHAPE)
        for name, amount in amounts.items():
            np.add.at(self.sums[name].reshape(-1), cells, amount)

    def columns(self) -> Columns:
        """Return the columns of `age_savings`, with a row for each cell in which a clause lived."""
        ended = self.sums["ended"]
        outlived = ended.sum(axis=2, keepdims=True) - ended.cumsum(axis=2)  # clauses that lived through a doubling
        alive = outlived * DOUBLING_STARTS + self.sums["last_stretch"]
        cells = np.nonzero(alive)
        band, part, doubling = cells
        counts = {name: self.sums[name][cells] for name in ("conflicts", *SAVINGS)}
        return {
            "birth_glue": BAND_STARTS[band],
            "age": DOUBLING_STARTS[doubling],
            "part": part,
            "alive": alive[cells],
            **counts,
        }


def doubling_of(age: NDArray[np.int64]) -> NDArray[np.int32]:
    """Return the doubling in which each age lies: 0 for age 1, 1 for ages 2 and 3, 2 for ages 4 to 7, and so on."""
    _, exponent = np.frexp(age)
    return exponent - 1
