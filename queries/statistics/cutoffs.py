"""Which clauses stay, if a cleaning keeps the share of them that has the highest merit.

Clauses that tie at the cutoff share the room that is left. So each of them stays in part, as it does on average if the
tie is broken at random.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queries.statistics.arrays import FloatArray


def kept_fractions(merit: FloatArray, keep: Sequence[float], asked: NDArray[np.intp]) -> FloatArray:
    """Return how much of each asked clause stays, from 0 to 1: a row per share in `keep`, and a column per clause."""
    count = len(merit)
    rising = np.sort(merit)
    room = np.multiply(keep, count)
    cutoffs = rising[np.maximum(count - 1 - room.astype(int), 0)]
    tie_start = rising.searchsorted(cutoffs, "left")
    tie_end = rising.searchsorted(cutoffs, "right")
    above_cutoff = count - tie_end
    kept_of_tie = (room - above_cutoff) / (tie_end - tie_start)

    own = merit[asked]
    is_above = own > cutoffs[:, None]
    is_tied = own == cutoffs[:, None]
    return is_above + is_tied * kept_of_tie[:, None]


def kept_fractions_by_stratum(
    merit: FloatArray, stratum: NDArray[Any], keep: Sequence[float], asked: NDArray[np.intp]
) -> FloatArray:
    """Return what `kept_fractions` does, if each stratum keeps the same share. Merits and strata are whole numbers."""
    is_known = np.isfinite(merit)
    lowest = merit.min(where=is_known, initial=np.inf)
    merit = np.where(is_known, merit - lowest + 1, 0)  # from 1, and 0 if unknown

    # One key orders the clauses by stratum, and within a stratum by merit.
    width = merit.max() + 1
    key = stratum * width + merit
    rising = np.sort(key)
    asked_keys, places = np.unique(key[asked], return_inverse=True)
    stratum_keys = asked_keys // width * width

    stratum_start = rising.searchsorted(stratum_keys)
    stratum_end = rising.searchsorted(stratum_keys + width)
    tie_start = rising.searchsorted(asked_keys)
    tie_end = rising.searchsorted(asked_keys + 1)
    room = np.outer(keep, stratum_end - stratum_start)
    better = stratum_end - tie_end
    return np.clip((room - better) / (tie_end - tie_start), 0, 1)[:, places]
