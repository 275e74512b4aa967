"""Whether a group of variables makes more of a saving than its size would give."""

import numpy as np
import pandas as pd

LEAST_RATIO = 1.5  # of the saving per variable inside the group to that outside
LEAST_EXCESS = 0.02  # of the whole saving
LEAST_DEVIATIONS = 3


def spread_by_chance(size: pd.Series, variables: pd.Series, squares: pd.Series) -> pd.Series:
    """The standard deviation of the share that a random group of this size would make.

    `size` is the group's share of the `variables`, and `squares` the sum of the squares of all variables' shares. The
    fewer variables make the saving, the more a group's share is up to chance.
    """
    variance = size * (1 - size) * (squares * variables - 1) / (variables - 1).where(variables > 1)
    return pd.Series(np.sqrt(variance.clip(lower=0)))


def stands_out(share: pd.Series, size: pd.Series, chance: pd.Series) -> pd.Series:
    """Whether its `share` of the saving is large enough to matter, and beyond what `spread_by_chance` explains."""
    is_dense = share * (1 - size) >= LEAST_RATIO * size * (1 - share)
    return is_dense & (share - size >= np.maximum(LEAST_EXCESS, LEAST_DEVIATIONS * chance))
