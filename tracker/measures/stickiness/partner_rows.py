"""Makes the rows of --partners from the counts of its second pass: the tables `sticky_partners` and `sticky_links`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.measures.measure import Rows
from tracker.measures.stickiness.exact_counts import ExactCounts
from tracker.measures.stickiness.sketches import ItemClasses

# So many are dealt with at a time, to bound the memory.
PARTNER_CHUNK = 2**15  # items
LINK_CHUNK = 2**21  # candidates


class PartnerClasses(NamedTuple):
    """The classes from which some items get their partners. Each array has a value per partner."""

    x: NDArray[np.int64]  # the item that gets the partner
    y_class: NDArray[np.int32]  # the partner's class
    nth: NDArray[np.int64]  # how many partners the item has taken from that class before this one
    n_xy: NDArray[np.int64]
    stick: NDArray[np.float64]


def partner_rows(counts: ExactCounts, classes: ItemClasses, item_numbers: NDArray[np.int32], wanted: int) -> Rows:
    """Yield up to `wanted` partners for each item, in the order of the items' DIMACS numbers.

    An item's partners are the others of its class, then the members of its candidates, the stickiest first.
    Within a class they are those that follow it, in a ring, so that the rows hold the class together.
    """
    class_of, levels, sizes = classes.class_of, classes.levels, classes.sizes
    members = np.lexsort((item_numbers, class_of))  # the items class by class, and within a class by number
    class_starts = np.cumsum(sizes) - sizes  # in `members`
    place_in_class = np.argsort(members) - class_starts[class_of]  # by item
    items = np.argsort(item_numbers)
    items = items[levels[class_of[items]] > 0]  # one that no level held has no partners
    for start in range(0, len(items), PARTNER_CHUNK):
        chosen = _choose_classes(counts, classes, items[start : start + PARTNER_CHUNK], wanted)
        place_of_y = (place_in_class[chosen.x] + 1 + chosen.nth) % sizes[chosen.y_class]
        y = members[class_starts[chosen.y_class] + place_of_y]
        columns = {
            "x": item_numbers[chosen.x],
            "y": item_numbers[y],
            "n_x": levels[class_of[chosen.x]],
            "n_y": levels[chosen.y_class],
            "n_xy": chosen.n_xy,
            "stick": chosen.stick,
        }
        yield "sticky_partners", columns


def _choose_classes(counts: ExactCounts, classes: ItemClasses, items: NDArray[np.int64], wanted: int) -> PartnerClasses:
    """Return the classes of these items' partners. Each takes what its stickiest classes offer, up to `wanted`."""
    candidates = counts.candidates.array.reshape(-1, counts.per_class)
    shared = counts.shared.array.reshape(-1, counts.per_class)
    own_class = classes.class_of[items]

    # These matrices have a row per item. Their columns are its own class, and then that class's candidates.
    x_class = own_class[:, None]
    y_class = np.hstack((x_class, candidates[own_class]))
    n_xy = np.hstack((classes.levels[x_class], shared[own_class]))
    stick = _stickiness(classes.levels[x_class], classes.levels[y_class], n_xy)
    others_in_class = classes.sizes[y_class] - (y_class == x_class)  # no item is its own partner
    offered = np.where(n_xy > 0, others_in_class, 0)

    # These have each row's columns in the order of their stickiness.
    stickiest_first = np.argsort(-stick, axis=1, kind="stable")
    offered_so_far = np.take_along_axis(offered, stickiest_first, axis=1).cumsum(axis=1)
    taken_so_far = np.minimum(offered_so_far, wanted)
    taken = np.diff(taken_so_far, axis=1, prepend=0).ravel()

    # Each cell of those is repeated once for each partner that is taken from it.
    cells = np.repeat(np.arange(len(taken)), taken)
    first_partner_of_cell = taken.cumsum() - taken
    nth = np.arange(len(cells)) - first_partner_of_cell[cells]
    row = cells // stickiest_first.shape[1]
    column = stickiest_first.ravel()[cells]
    return PartnerClasses(items[row], y_class[row, column], nth, n_xy[row, column], stick[row, column])


def link_rows(counts: ExactCounts, classes: ItemClasses, item_numbers: NDArray[np.int32]) -> Rows:
    """Yield the links of a maximum spanning forest of the classes, each between one item of either class.

    At any threshold of stickiness, the forest joins all the classes that their candidates would. Partners alone do not,
    since those of a tight group all lie within it. Here a link is a place in `counts.candidates`.
    """
    shared = counts.shared.array
    links = np.zeros(0, np.int64)
    for start in range(0, len(shared), LINK_CHUNK):
        new_links = start + np.flatnonzero(shared[start : start + LINK_CHUNK])
        links = _spanning_forest(counts, classes, np.append(links, new_links))
    x_class, y_class = _ends_of(counts, links)
    columns = {
        "x": item_numbers[classes.examples[x_class]],
        "y": item_numbers[classes.examples[y_class]],
        "n_xy": shared[links],
        "stick": _stickiness_of(counts, classes, links),
    }
    yield "sticky_links", columns


def _spanning_forest(counts: ExactCounts, classes: ItemClasses, links: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return those of the links that form a maximum spanning forest, by their stickiness."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    # The sort is stable, or the kind of CPU would break the ties.
    links = links[np.argsort(-_stickiness_of(counts, classes, links), kind="stable")]
    ranks = np.arange(1, len(links) + 1)  # as weights, they come back in the forest and tell which links it holds
    x_class, y_class = np.array(_ends_of(counts, links), np.int32)  # older SciPy takes no wider indices
    class_count = len(classes.levels)
    graph = coo_array((ranks, (x_class, y_class)), shape=(class_count, class_count))
    ranks_in_forest = minimum_spanning_tree(graph).data.astype(np.int64)
    return links[ranks_in_forest - 1]


def _ends_of(counts: ExactCounts, links: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Return the two classes that each link joins."""
    return links // counts.per_class, counts.candidates.array[links]


def _stickiness_of(counts: ExactCounts, classes: ItemClasses, links: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the stickiness of the two classes that each link joins."""
    x_class, y_class = _ends_of(counts, links)
    return _stickiness(classes.levels[x_class], classes.levels[y_class], counts.shared.array[links])


def _stickiness(n_x: NDArray[np.int64], n_y: NDArray[np.int64], n_xy: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the share of the levels with x or y that held both."""
    return n_xy / (n_x + n_y - n_xy)
