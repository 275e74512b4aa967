"""Tests whether a group of variables makes more of a saving than its size would give."""

import numpy as np
import pandas as pd

LEAST_RATIO = 1.5  # of the saving per variable inside the group to that outside
LEAST_EXCESS = 0.02  # of the whole saving
LEAST_DEVIATIONS = 3


def spread_by_chance(size: pd.Series, variables: pd.Series, squares: pd.Series) -> pd.Series:
    """Return the standard deviation of the share that a random group of this size would make.

    It is that of a sum over a sample without replacement. `size` is the group's share of the `variables`, and `squares`
    the sum of the squares of all variables' shares. The fewer variables make the saving, the more a group's share is up
    to chance.
    """
    unevenness = squares * variables - 1  # 0 if all variables save alike
    other_variables = (variables - 1).where(variables > 1)
    variance = size * (1 - size) * unevenness / other_variables
    return pd.Series(np.sqrt(variance.clip(lower=0)))


def stands_out(share: pd.Series, size: pd.Series, chance: pd.Series) -> pd.Series:
    """Say whether a group's `share` of the saving is large enough to matter, and more than chance explains.

    `size` is its share of the variables, and `chance` the result of `spread_by_chance`.
    """
    # This compares share / size with (1 - share) / (1 - size), but does not divide by 0.
    saves_more_per_variable = share * (1 - size) >= LEAST_RATIO * size * (1 - share)
    least_excess = np.maximum(LEAST_EXCESS, LEAST_DEVIATIONS * chance)
    return saves_more_per_variable & (share - size >= least_excess)
