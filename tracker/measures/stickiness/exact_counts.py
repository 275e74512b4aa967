"""The second pass of --partners: how many levels each class shares with each of its candidates, exactly.

Each class has a bit per level of a block. When the block is full, the classes that it touched AND their bits with those
of their candidates.
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.bits import popcount, single_bit
from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Bytes, Ints, Longs, Span, Struct
from tracker.measures.stickiness.candidates import NO_CLASS
from tracker.measures.stickiness.sketches import ItemClasses

WORDS_PER_CLASS = 16  # in a block


class ExactCounts(Struct):
    """The number of levels that held each class, and of those that held both it and each of its candidates."""

    class_of: Ints  # by item
    per_class: int  # the number of candidates that a class has room for
    candidates: Ints  # class by class
    shared: Longs  # for each of those: the number of levels that it shares with the class
    levels: Longs  # by class
    # The block of levels that are not counted yet:
    block_levels: int
    bits: Longs  # class by class
    is_touched: Bytes  # by class: whether a level of the block held it
    touched: Ints  # a list of those classes, with room for one more than all
    touched_count: int


def start_counting(counts: ExactCounts, classes: ItemClasses, candidates: NDArray[np.int32]) -> None:
    """Set up counts of 0 for these classes. `candidates` has a row for each."""
    class_count, per_class = candidates.shape
    counts.class_of.adopt(classes.class_of)
    counts.per_class = per_class
    counts.candidates.adopt(candidates.ravel())
    counts.shared.fill(candidates.size, 0)
    counts.levels.fill(class_count, 0)
    counts.bits.fill(WORDS_PER_CLASS * class_count, 0)
    counts.is_touched.fill(class_count, 0)
    counts.touched.fill(class_count + 1, 0)


@kernel
def count_level(counts: ExactCounts, literals: Span[int], item_shift: int) -> None:
    """Add a level to the block, and count the block if it is then full. A literal's item is `literal >> item_shift`."""
    class_of = counts.class_of.span(0, len(counts.class_of))
    bits = counts.bits.span(0, len(counts.bits))
    is_touched = counts.is_touched.span(0, len(counts.is_touched))
    touched = counts.touched.span(0, len(counts.touched))
    word = counts.block_levels >> 6
    bit = single_bit(counts.block_levels & 63)
    touched_count = counts.touched_count
    for literal in literals:
        x = class_of[literal >> item_shift]
        bits[x * WORDS_PER_CLASS + word] |= bit
        # A class that is in the list already is overwritten by the next, which spares a branch.
        touched[touched_count] = x
        touched_count += 1 - is_touched[x]
        is_touched[x] = 1
    counts.touched_count = touched_count
    counts.block_levels += 1
    if counts.block_levels == 64 * WORDS_PER_CLASS:
        flush_block(counts)


@inline
def levels_with_both(counts: ExactCounts, x: int, y: int) -> int:
    """Return how many levels of the block held both of two classes."""
    bits_x = counts.bits.span(x * WORDS_PER_CLASS, WORDS_PER_CLASS)
    bits_y = counts.bits.span(y * WORDS_PER_CLASS, WORDS_PER_CLASS)
    levels = 0
    for i in range(WORDS_PER_CLASS):
        levels += popcount(bits_x[i] & bits_y[i])
    return levels


@kernel
def flush_block(counts: ExactCounts) -> None:
    """Add the block's levels to the counts, and empty the block."""
    for x in counts.touched.span(0, counts.touched_count):
        counts.levels[x] += levels_with_both(counts, x, x)
        for at in range(x * counts.per_class, (x + 1) * counts.per_class):
            y = counts.candidates[at]
            if y == NO_CLASS:
                break
            if counts.is_touched[y]:
                counts.shared[at] += levels_with_both(counts, x, y)
    for x in counts.touched.span(0, counts.touched_count):
        counts.is_touched[x] = 0
        for i in range(WORDS_PER_CLASS):
            counts.bits[x * WORDS_PER_CLASS + i] = 0
    counts.block_levels = 0
    counts.touched_count = 0
