"""The rows of --partners, from the counts of its second pass."""

import numpy as np
from numpy.typing import NDArray

from tracker.measures.measure import Rows
from tracker.measures.stickiness.exact_counts import Recount
from tracker.measures.stickiness.sketches import Classes

CHUNK = 2**15  # items
LINK_CHUNK = 2**21  # candidates


def partner_rows(r: Recount, classes: Classes, names: NDArray[np.int32], wanted: int) -> Rows:
    """An item's partners are the others of its class, then the members of its candidates, the stickiest first.

    Within a class they are those that follow it, in a ring, so that the rows hold the class together.
    """
    others, shared = (vector.array.reshape(-1, r.each) for vector in (r.others, r.shared))
    of_item, levels, sizes, _ = classes
    members, starts = np.lexsort((names, of_item)), np.cumsum(sizes) - sizes
    places = np.argsort(members) - starts[of_item]
    by_name = np.argsort(names)
    by_name = by_name[levels[of_item[by_name]] > 0]
    for start in range(0, len(by_name), CHUNK):
        x = by_name[start : start + CHUNK]
        own = of_item[x, None]
        their, both = np.hstack((own, others[own[:, 0]])), np.hstack((levels[own], shared[own[:, 0]]))
        stick = both / (levels[own] + levels[their] - both)
        order = np.argsort(-stick, axis=1, kind="stable")
        offered = np.take_along_axis(np.where(both > 0, sizes[their] - (their == own), 0), order, 1)
        taken = np.diff(np.minimum(offered.cumsum(1), wanted), axis=1, prepend=0).ravel()
        cells = np.repeat(np.arange(len(taken)), taken)
        nth = np.arange(len(cells)) - (taken.cumsum() - taken)[cells]
        at = cells // order.shape[1], order.ravel()[cells]
        x, y_class = x[at[0]], their[at]
        y = members[starts[y_class] + (places[x] + 1 + nth) % sizes[y_class]]
        counts = {"n_x": levels[of_item[x]], "n_y": levels[y_class], "n_xy": both[at], "stick": stick[at]}
        yield "sticky_partners", {"x": names[x], "y": names[y]} | counts


def link_rows(r: Recount, classes: Classes, names: NDArray[np.int32]) -> Rows:
    """A maximum spanning forest of the classes. At any threshold it joins all that their candidates would.

    Partners alone do not, since those of a tight group all lie within it.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    count, others, shared = len(classes.levels), r.others.array, r.shared.array

    def sticks(cells: NDArray[np.int64]) -> NDArray[np.float64]:
        return shared[cells] / (classes.levels[cells // r.each] + classes.levels[others[cells]] - shared[cells])

    cells = np.zeros(0, np.int64)
    for start in range(0, len(shared), LINK_CHUNK):
        cells = np.append(cells, start + np.flatnonzero(shared[start : start + LINK_CHUNK]))
        cells = cells[np.argsort(-sticks(cells), kind="stable")]  # or the kind of CPU would break the ties
        places = np.arange(1, len(cells) + 1)  # as weights, they come back in the forest and name its cells
        ends = np.array([cells // r.each, others[cells]], np.int32)  # older SciPy takes no wider indices
        graph = coo_array((places, tuple(ends)), shape=(count, count))
        cells = cells[minimum_spanning_tree(graph).data.astype(np.int64) - 1]
    x, y = (names[classes.examples[side]] for side in (cells // r.each, others[cells]))
    yield "sticky_links", {"x": x, "y": y, "n_xy": shared[cells], "stick": sticks(cells)}
