"""The queue of VMTF (variable move-to-front): a linked list of variables, of which the newest free one is decided next.

A cursor spares searching it from the front each time. After Biere and Fröhlich, "Evaluating CDCL Variable Scoring
Schemes".
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import inline, kernel
from solver.heuristic_state import Queue
from solver.state import NOWHERE


def line_up(queue: Queue, order: NDArray[np.intp]) -> None:
    """The last variable of the order gets the front."""
    places = np.argsort(order)
    padded = np.concatenate([[NOWHERE], order, [NOWHERE]])
    queue.older.load(padded[places])
    queue.newer.load(padded[places + 2])
    queue.stamp.load(places)
    queue.front = queue.cursor = padded[-2]


@kernel
def move_to_front(queue: Queue, variable: int) -> None:
    """The variable must have a value."""
    older, newer = queue.older[variable], queue.newer[variable]
    if newer != NOWHERE:
        queue.older[newer] = older
        if older != NOWHERE:
            queue.newer[older] = newer
        queue.older[variable], queue.newer[variable] = queue.front, NOWHERE
        queue.newer[queue.front] = variable
        queue.stamp[variable] = queue.stamp[queue.front] + 1
        queue.front = variable


@inline
def release(queue: Queue, variable: int) -> None:
    """The variable has lost its value."""
    if queue.stamp[variable] > queue.stamp[queue.cursor]:
        queue.cursor = variable
