"""Ranks clauses within groups of peers, for Spearman's rank correlation."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.statistics.arrays import FloatArray


def ranks(values: FloatArray, peers: NDArray[np.int64]) -> FloatArray:
    """Rank each value among those that have the same number in `peers`, on a scale from -1/2 to 1/2.

    The values are counts, and a negative one is taken as 0. Equal values share their middle rank (the midrank).
    """
    # A tie is all the equal values of one group. There are few ties, so only they are sorted, by group and value.
    whole_values = np.maximum(values, 0).astype(np.int64)
    span = whole_values.max() + 1
    tie_of_value, tie_keys = pd.factorize(peers * span + whole_values, size_hint=1024)
    order = np.argsort(tie_keys)
    tie_sizes = np.bincount(tie_of_value)[order]
    group_of_tie = tie_keys[order] // span

    group_sizes = np.bincount(group_of_tie, weights=tie_sizes)
    group_starts = group_sizes.cumsum() - group_sizes
    tie_middles = tie_sizes.cumsum() - tie_sizes / 2
    rank_of_tie = np.empty(len(tie_keys))
    rank_of_tie[order] = (tie_middles - group_starts[group_of_tie]) / group_sizes[group_of_tie] - 0.5
    return rank_of_tie[tie_of_value]
