"""Significance tests: corrections for testing many things, Welch's test for a few runs, and the size of a sample."""

import math

import numpy as np
import pandas as pd
from scipy.special import logit, stdtrit

from queries.statistics.jackknife import LEAST_UNITS, Scale, StandardError

LEVEL = 0.05  # of significance, for both sides together
ENOUGH_ERRORS = 2.8  # an effect of this many standard errors is shown four times out of five


def holm(p: "pd.Series[float]") -> "pd.Series[float]":
    """Correct each p for the number of tests, by the Holm-Bonferroni method. NaN counts as no test."""
    ascending = p.dropna().sort_values()
    tests_left = np.arange(len(ascending), 0, -1)
    corrected = (ascending * tests_left).cummax().clip(upper=1)
    return corrected.reindex(p.index)


def is_above_as_best_of(count: int, null: float, value: float, low: float, units: int, scale: Scale) -> bool:
    """Say whether the best of `count` estimates lies clearly above `null`, after Bonferroni's correction.

    The best of many looks good by luck, so its interval is widened for their number. `low` is the lower end of the
    usual 95% interval of its `value`, made on this scale from so many `units`.
    """
    if scale == "share":
        null, value, low = logit([null, value, low])
    freedom = units - 1
    usual_quantile = stdtrit(freedom, 1 - LEVEL / 2)
    corrected_quantile = stdtrit(freedom, 1 - LEVEL / 2 / count)
    corrected_margin = corrected_quantile / usual_quantile * (value - low)
    return bool(value - corrected_margin > null)


def some_are_negative(values: pd.Series, error: StandardError) -> bool:
    """Say whether at least one of these estimates is clearly below 0, given that there are many. This is Simes's test.

    Of forty estimates of nothing, one has its interval below 0 by chance. So one must be far below, or several below.
    """
    p = np.sort(pd.Series(error.chance_of_at_most(values)).dropna())
    rank = np.arange(1, len(p) + 1)
    return bool((p * len(p) < rank * LEVEL / 2).any())


def welch(runs: np.ndarray, variances: np.ndarray) -> StandardError:
    """Return the error for Welch's t-test of the difference of two sides, averaged over a few instances.

    It speaks of these instances alone. Both arrays have a row per instance and a column per side: the number of its
    runs, and the variance of their mean. Each side needs two runs on every instance, and five in all.
    """
    instance_count = len(runs)
    if instance_count == 0 or runs.min() < 2 or runs.sum(axis=0).min() < LEAST_UNITS:
        return StandardError(np.nan, np.nan)
    variance = variances.sum()
    stderr = np.sqrt(variance) / instance_count
    if not variances.any():
        return StandardError(stderr, 1)
    freedom = variance**2 / (variances**2 / (runs - 1)).sum()  # the Welch-Satterthwaite equation
    return StandardError(stderr, freedom)


def instances_needed(log_ratios: pd.Series, gain: float) -> float:
    """Return how many instances that scatter as these do would show this gain four times out of five.

    This is a power analysis by the normal approximation. `gain` is the share that is saved, such as 0.1. The result is
    NaN for under two instances.
    """
    if log_ratios.count() < 2:
        return math.nan
    log_effect = math.log(1 - gain)
    needed = (ENOUGH_ERRORS * log_ratios.std() / log_effect) ** 2
    return max(math.ceil(needed), LEAST_UNITS)
