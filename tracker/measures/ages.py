"""Savings by a clause's age: the table `age_savings`, which the measure usefulness fills.

A row of `data` covers a whole round, and so hides the burst of conflicts in a clause's first moments. Here savings and
conflicts lived are summed by glue at birth and by doublings of the age.
"""

import numpy as np
from numpy.typing import NDArray

from solver.heuristics.keeping.standing import Columns

SAVINGS = ("props", "bogoprops", "decisions")
PARTS, DOUBLINGS = 16, 48
# The glues at which bands start: 1, 2, 3, 4, 6, 8, 12, 16, 24...
BANDS = np.array(sorted({1, *(factor << power for factor in (2, 3) for power in range(27))}))
AGES = 2 ** np.arange(DOUBLINGS)
SHAPE = (len(BANDS), PARTS, DOUBLINGS)


class AgeSums:
    """Each sum is an array over bands of glue, parts and doublings of the age."""

    def __init__(self) -> None:
        self.sums = {name: np.zeros(SHAPE, np.int64) for name in ("conflicts", *SAVINGS, "ended", "last_stretch")}

    def add_probes(self, probes: Columns) -> None:
        """Each has the idx, birth_glue and age of its clause, and the SAVINGS."""
        self._add(probes, {"conflicts": 1} | {name: probes[name] for name in SAVINGS})

    def add_lives(self, clauses: Columns) -> None:
        """Each has an idx, a birth_glue, and the age that it reached."""
        lived = {name: column[clauses["age"] > 0] for name, column in clauses.items()}
        self._add(lived, {"ended": 1, "last_stretch": lived["age"] - AGES[doubling(lived["age"])] + 1})

    def _add(self, rows: Columns, amounts: dict[str, NDArray[np.int64] | int]) -> None:
        band = np.searchsorted(BANDS[1:], rows["birth_glue"], "right")
        cells = np.ravel_multi_index((band, rows["idx"] % PARTS, doubling(rows["age"])), SHAPE)
        for name, amount in amounts.items():
            np.add.at(self.sums[name].reshape(-1), cells, amount)

    def columns(self) -> Columns:
        ended = self.sums["ended"]
        outlived = ended.sum(axis=2, keepdims=True) - ended.cumsum(axis=2)  # clauses that lived through a doubling
        alive = outlived * AGES + self.sums["last_stretch"]
        filled = band, part, age = np.nonzero(alive)
        counts = {name: self.sums[name][filled] for name in ("conflicts", *SAVINGS)}
        return {"birth_glue": BANDS[band], "age": AGES[age], "part": part, "alive": alive[filled], **counts}


def doubling(age: NDArray[np.int64]) -> NDArray[np.int32]:
    """0 for age 1; 1 for ages 2 and 3; 2 for ages 4 to 7."""
    return np.frexp(age)[1] - 1
