"""The similarity of two runs that the paper tries first, and then rejects in favour of Sim."""

import math

from queries.statistics.similarity import Overlap


def first_similarity(overlap: Overlap, shared: float) -> float:
    """Return the mean, over all pairs of variables, of 1 less the difference of their stickiness in two runs.

    `shared` is the sum of each pair's smaller stickiness, as found or by chance. Most pairs are near 0 in any run, so
    the result is near 1 even by chance.
    """
    if not overlap.pairs:
        return math.nan
    differences = overlap.total - 2 * shared
    return 1 - differences / overlap.pairs
