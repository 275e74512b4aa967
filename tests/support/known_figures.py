"""The figures whose true values in the simulated runs of `worlds.py` are known."""

from typing import NamedTuple

import numpy as np

EFFECT = np.array([1.5, 1, 0.5])


class Figure(NamedTuple):
    query: str
    value: str
    interval: str  # the prefix of its columns low and high
    null: float
    planted: object
    cells: str = "index >= 0"
    over_clauses: bool = True


FIGURES = [
    Figure("by-glue", "relative", "relative_", 1, EFFECT),
    Figure("by-glue", "mean", "", 10, 10 * EFFECT),
    Figure("by-size", "relative", "relative_", 1, EFFECT),
    Figure("glue-vs-size", "mean", "", 10, 10 * np.outer(EFFECT, EFFECT).ravel()),
    Figure("by-feature", "relative", "relative_", 1, EFFECT),
    Figure("rent", "rent", "", 4, 4 * np.outer(EFFECT, EFFECT).ravel()),
    Figure("use-by-size", "mean", "", 3, 3 * EFFECT),
    Figure("life-by-size", "relative_lifetime", "relative_", 1, EFFECT),
    Figure("life-by-size", "share_in_core", "core_", 0.1, 0.1 * EFFECT),
    Figure("proof-by-glue", "share_in_core", "", 0.1, 0.1 * EFFECT),
    Figure("activation", "mean", "", 3, 3 * EFFECT),
    Figure("clause-stickiness", "mean", "", 0.02, 0.02 * EFFECT),
    Figure("propagation-by-glue", "mean", "", 0, 10 * EFFECT - 10),
    Figure("saving-distribution", "share_of_probes", "", 0.2, 0.3, "at_least == 8"),
    Figure("glue-bias", "excess", "", 0, 0.125, over_clauses=False),
    Figure("glue-efficiency", "lr_lead", "", 0, 0.1, over_clauses=False),
    Figure("glue-rates", "glr", "glr_", 0.25, 0.375, over_clauses=False),
]
