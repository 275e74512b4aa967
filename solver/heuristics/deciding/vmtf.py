"""VMTF (variable move-to-front): the variables of a conflict move to the front of a queue, which replaces scores.

They keep their order among themselves. After Biere and Fröhlich, "Evaluating CDCL Variable Scoring Schemes".
"""

import numpy as np

from solver.compiling.jit import optional
from solver.core.queue import line_up, move_to_front
from solver.core.sorting import enter, item_of, sort
from solver.options import Branching
from solver.state import State

STAMP_CEILING = 2**33  # a quarter of the highest rank that can be sorted


def start_queue(s: State) -> None:
    """Fill the queue in the order that VSIDS would start with, so that the seed counts."""
    if s.options.branching == Branching.VMTF:
        line_up(s.queue, np.argsort(s.scores.values.array[: s.variables], kind="stable"))


def lower_stamps(s: State) -> None:
    queue = s.queue
    if len(queue.stamp) and queue.stamp[queue.front] > STAMP_CEILING:
        line_up(queue, np.argsort(queue.stamp.array))


@optional(lambda s: s.options.branching == Branching.VMTF)
def bump_vmtf(s: State) -> None:
    sorter = s.analysis.sorter
    sorter.keys.clear()
    for variable in s.analysis.involved:
        enter(sorter, s.queue.stamp[variable], variable)
    sort(sorter)
    for key in sorter.keys:
        move_to_front(s.queue, item_of(key))
