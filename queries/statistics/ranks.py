"""Ranks among peers, for rank correlations."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Values = NDArray[np.float64]


def ranks(values: Values, peers: NDArray[np.int64]) -> Values:
    """Among the clauses with the same number in `peers`, from -1/2 to 1/2. Equal values share their middle rank."""
    whole = np.maximum(values, 0).astype(np.int64)
    span = whole.max() + 1
    codes, kinds = pd.factorize(peers * span + whole, size_hint=1024)
    order = np.argsort(kinds)
    counts, group = np.bincount(codes)[order], kinds[order] // span
    sizes = np.bincount(group, counts)
    middle = np.empty(len(kinds))
    middle[order] = (counts.cumsum() - counts / 2 - (sizes.cumsum() - sizes)[group]) / sizes[group] - 0.5
    return middle[codes]
