"""The blocks of a map of stickiness: sets of variables that stick to each other more than to the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# A clustering finds blocks in any noise. They count only if their stickiness exceeds that of the other pairs by this.
LEAST_RATIO, LEAST_EXCESS = 1.5, 0.05


class Blocks(NamedTuple):
    order: NDArray[np.int64]  # of the variables, in which each block is one stretch
    stretches: list[range]  # of that order, the largest block first; none if there are no clear blocks
    within: float  # the mean stickiness of two variables of one block
    between: float  # and that of all other pairs


def find_blocks(grid: NDArray[np.float64]) -> Blocks:
    """Of a symmetric matrix of at least two variables.

    Average linkage joins the two stickiest clusters, again and again. The blocks are the clusters at the step where
    being in one cluster correlates best with a pair's stickiness.
    """
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import squareform

    count = len(grid)
    tree = linkage(squareform(1 - grid, checks=False), "average")
    order, joined = leaves_list(tree), tree[:, :2].astype(int)
    sizes = np.concatenate((np.ones(count), tree[:, 3])).astype(int)  # of each variable, then of each step's cluster
    new_pairs = sizes[joined].prod(axis=1)
    pairs, sticks = new_pairs.cumsum(), (new_pairs * (1 - tree[:, 2])).cumsum()
    mean = sticks[-1] / pairs[-1]
    if count == 2:
        return Blocks(order, [], mean, mean)
    others = pairs[-1] - pairs[:-1]
    within, between = sticks[:-1] / pairs[:-1], (sticks[-1] - sticks[:-1]) / others
    step = int(np.argmax((within - between) * np.sqrt(pairs[:-1] * others.astype(float))))
    if within[step] < max(LEAST_RATIO * between[step], between[step] + LEAST_EXCESS):
        return Blocks(order, [], mean, mean)
    starts = np.argsort(order).tolist()
    for left, right in joined[: step + 1]:
        starts.append(min(starts[left], starts[right]))
    clusters = set(range(count, count + step + 1)) - set(joined[: step + 1].flat)
    stretches = [range(starts[cluster], starts[cluster] + sizes[cluster]) for cluster in clusters]
    stretches.sort(key=lambda stretch: (-len(stretch), stretch.start))
    return Blocks(order, stretches, within[step], between[step])
