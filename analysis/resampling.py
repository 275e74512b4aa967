"""Bootstrap intervals."""

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 2000


def mean_with_interval(values: ArrayLike) -> tuple[float, float, float]:
    """The mean of the values that are not NaN, and its 95% interval, which one value alone does not have."""
    sample = np.asarray(values, float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return (float(sample[0]) if len(sample) else np.nan), np.nan, np.nan
    random = np.random.RandomState(0)
    low, high = np.quantile([random.choice(sample, len(sample)).mean() for _ in range(RESAMPLES)], [0.025, 0.975])
    return float(sample.mean()), float(low), float(high)
