"""Tests: of many things at a time, of a difference in a few runs, and how much data one would take."""

import math

import numpy as np
import pandas as pd
from scipy.special import logit, stdtrit

from queries.statistics.jackknife import LEAST_UNITS, Error, Scale

LEVEL = 0.05
ENOUGH_ERRORS = 2.8  # an effect of this many standard errors is shown four times out of five


def holm(p: "pd.Series[float]") -> "pd.Series[float]":
    """Each p, corrected for all that were tested."""
    rising = p.dropna().sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1).reindex(p.index)


def is_above_as_best_of(count: int, null: float, value: float, low: float, units: int, scale: Scale) -> bool:
    """The best of many looks good by luck. So this widens its interval for their number, after Bonferroni."""
    if scale == "share":
        null, value, low = logit([null, value, low])
    widening = stdtrit(units - 1, 1 - LEVEL / 2 / count) / stdtrit(units - 1, 1 - LEVEL / 2)
    return bool(value - widening * (value - low) > null)


def some_are_negative(values: pd.Series, error: Error) -> bool:
    """Whether at least one of these estimates is clearly below 0, given that there are many. This is Simes's test.

    Of forty estimates of nothing, one has its interval below 0 by chance. So one must be far below, or several below.
    """
    p = np.sort(pd.Series(error.chance_of_at_most(values)).dropna())
    return bool((p * len(p) < np.arange(1, len(p) + 1) * LEVEL / 2).any())


def welch(runs: np.ndarray, variances: np.ndarray) -> Error:
    """The error of a mean over a few instances of the difference of two sides. It speaks of these instances alone.

    Both arrays have a row per instance and a column per side: its runs, and the variance of their mean.
    """
    if not len(runs) or runs.min() < 2 or runs.sum(axis=0).min() < LEAST_UNITS:
        return Error(np.nan, np.nan)
    freedom = variances.sum() ** 2 / (variances**2 / (runs - 1)).sum() if variances.any() else 1
    return Error(np.sqrt(variances.sum()) / len(runs), freedom)


def instances_needed(log_ratios: pd.Series, gain: float) -> float:
    """How many instances that scatter as these do would show this gain four times out of five. NaN for under two."""
    if log_ratios.count() < 2:
        return math.nan
    return max(math.ceil((ENOUGH_ERRORS * log_ratios.std() / math.log(1 - gain)) ** 2), LEAST_UNITS)
