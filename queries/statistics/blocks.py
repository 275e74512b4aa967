"""Finds the blocks of a map of stickiness: sets of variables that stick to each other more than to the rest.

The method is hierarchical clustering with average linkage. It joins the two stickiest clusters, again and again. The
blocks are the clusters at the step where being in one cluster correlates best with a pair's stickiness (the
point-biserial correlation).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from queries.statistics.arrays import FloatArray, IndexArray

# A clustering finds blocks in any noise. They count only if their stickiness exceeds that of the other pairs by both
# this factor and this difference.
LEAST_RATIO = 1.5
LEAST_EXCESS = 0.05


class Blocks(NamedTuple):
    """An order of the variables in which each block is one stretch, and how much the blocks stand out."""

    order: NDArray[np.int64]
    stretches: list[range]  # of that order, the largest block first; none if there are no clear blocks
    within: float  # the mean stickiness of two variables of one block
    between: float  # and that of all other pairs


def find_blocks(grid: FloatArray) -> Blocks:
    """Find the blocks of a symmetric matrix of stickiness, which has at least two variables."""
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import squareform

    # SciPy's tree has a row for each step. The variables are the first clusters, and each step makes the next one.
    variable_count = len(grid)
    tree = linkage(squareform(1 - grid, checks=False), "average")
    order = leaves_list(tree)
    joined = tree[:, :2].astype(int)  # the two clusters that each step joins
    stickiness = 1 - tree[:, 2]  # the mean over the pairs that it brings together
    sizes = np.concatenate((np.ones(variable_count), tree[:, 3])).astype(int)  # of every cluster

    # After each step: how many pairs lie within a cluster, and their total stickiness. After the last, that is all.
    new_pairs = sizes[joined].prod(axis=1)
    inner_pairs = new_pairs.cumsum()
    inner_total = (new_pairs * stickiness).cumsum()
    mean = inner_total[-1] / inner_pairs[-1]
    no_blocks = Blocks(order, [], mean, mean)
    if variable_count == 2:
        return no_blocks

    outer_pairs = inner_pairs[-1] - inner_pairs[:-1]
    within = inner_total[:-1] / inner_pairs[:-1]
    between = (inner_total[-1] - inner_total[:-1]) / outer_pairs
    correlation = (within - between) * np.sqrt(inner_pairs[:-1] * outer_pairs.astype(float))  # times a constant
    best = int(np.argmax(correlation))
    if within[best] < max(LEAST_RATIO * between[best], between[best] + LEAST_EXCESS):
        return no_blocks
    return Blocks(order, _stretches_after(joined[: best + 1], order, sizes), within[best], between[best])


def _stretches_after(joined: IndexArray, order: IndexArray, sizes: IndexArray) -> list[range]:
    """Return where each cluster of several variables lies in the order, after these steps. The largest comes first."""
    starts = np.argsort(order).tolist()  # of every cluster
    for left, right in joined:
        starts.append(min(starts[left], starts[right]))
    made = set(range(len(order), len(starts)))
    remaining = made - set(joined.flat)
    stretches = [range(starts[cluster], starts[cluster] + sizes[cluster]) for cluster in remaining]
    return sorted(stretches, key=lambda stretch: (-len(stretch), stretch.start))
