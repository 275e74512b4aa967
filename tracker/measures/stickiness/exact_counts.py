"""The second pass of --partners: how many levels each class shares with each of its candidates, exactly.

Each class has a bit per level of a block. When the block is full, the classes that it touched AND their bits with those
of their candidates.
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.bits import popcount, single_bit
from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Bytes, Ints, Longs, Span, Struct
from tracker.measures.stickiness.candidates import NONE
from tracker.measures.stickiness.sketches import Classes

WORDS = 16


class Recount(Struct):
    class_of: Ints  # by item
    each: int  # candidates per class
    others: Ints  # class by class
    shared: Longs  # beside them
    levels: Longs  # by class
    bits: Longs  # class by class
    used: int  # levels of this block
    is_touched: Bytes
    touched: Ints  # with room for one more than all
    touches: int


def start_recount(r: Recount, classes: Classes, others: NDArray[np.int32]) -> None:
    count, r.each = others.shape
    r.class_of.adopt(classes.of_item)
    r.others.adopt(others.ravel())
    for vector, size in ((r.shared, others.size), (r.levels, count), (r.bits, WORDS * count), (r.is_touched, count)):
        vector.fill(size, 0)
    r.touched.fill(count + 1, 0)


@kernel
def recount_level(r: Recount, literals: Span[int], shift: int) -> None:
    class_of, bits = r.class_of.span(0, len(r.class_of)), r.bits.span(0, len(r.bits))
    is_touched, touched = r.is_touched.span(0, len(r.is_touched)), r.touched.span(0, len(r.touched))
    word, bit, touches = r.used >> 6, single_bit(r.used & 63), r.touches
    for literal in literals:
        x = class_of[literal >> shift]
        bits[x * WORDS + word] |= bit
        touched[touches] = x
        touches += 1 - is_touched[x]
        is_touched[x] = 1
    r.touches = touches
    r.used += 1
    if r.used == 64 * WORDS:
        recount_block(r)


@inline
def in_both(r: Recount, x: int, y: int) -> int:
    a, b, count = r.bits.span(x * WORDS, WORDS), r.bits.span(y * WORDS, WORDS), 0
    for i in range(WORDS):
        count += popcount(a[i] & b[i])
    return count


@kernel
def recount_block(r: Recount) -> None:
    for x in r.touched.span(0, r.touches):
        r.levels[x] += in_both(r, x, x)
        for at in range(x * r.each, (x + 1) * r.each):
            y = r.others[at]
            if y == NONE:
                break
            if r.is_touched[y]:
                r.shared[at] += in_both(r, x, y)
    for x in r.touched.span(0, r.touches):
        r.is_touched[x] = 0
        for i in range(WORDS):
            r.bits[x * WORDS + i] = 0
    r.used = r.touches = 0
