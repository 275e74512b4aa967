"""Between the passes of --partners: for each class, the few others whose signatures are most like its own.

Sorting by a stretch of the signatures brings similar classes together, and each is compared with the next few. That is
repeated with other stretches. Then each class tries the candidates of its best candidates. The work per class is fixed,
however many stick together.
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.compiling.structs import Bytes, Ints, Longs, Span, Struct

NONE = -1
SORTS, NEIGHBOURS = 16, 4
REFINEMENTS, FOLLOWED = 2, 4
STRETCH = 48  # bins that are searched for the filled ones of a key
KEY_BITS, ONE = 63, 2**20  # the score of equal signatures
LOW_BITS, EVEN_BYTES = 0x0101010101010101, 0x00FF00FF00FF00FF


class Candidates(Struct):
    bins: int
    signatures: Bytes  # class by class
    words: Longs  # the same memory, 8 bins to a word
    levels: Longs
    each: int  # candidates per class
    others: Ints  # class by class, the best first
    scores: Ints
    order: Longs  # a key above, a class in the low bits
    class_bits: int
    tried: Ints  # by class: the last class that it was offered to


@inline
def filled_bytes(word: int) -> int:
    """1 in each byte that is not 0, and 0 in the others. No byte is above 127."""
    return (word + 127 * LOW_BITS) >> 7 & LOW_BITS


@inline
def sum_of_bytes(word: int) -> int:
    return ((word & EVEN_BYTES) + (word >> 8 & EVEN_BYTES)) % 0xFFFF


@inline
def row_of(c: Candidates, vector: Ints, x: int) -> Span[int]:
    return vector.span(x * c.each, c.each)


@kernel
def compare(c: Candidates, x: int, y: int) -> None:
    # The two counts of levels are exact, and bound the stickiness.
    bound = int(ONE * min(c.levels[x], c.levels[y]) / max(c.levels[x], c.levels[y], 1))
    if bound <= min(c.scores[(x + 1) * c.each - 1], c.scores[(y + 1) * c.each - 1]):
        return
    length = c.bins >> 3
    a, b = c.words.span(x * length, length), c.words.span(y * length, length)
    filled = unequal = 0
    for i in range(length):
        filled += filled_bytes(a[i] | b[i])
        unequal += filled_bytes(a[i] ^ b[i])
    score = min(int(ONE * (1 - sum_of_bytes(unequal) / max(sum_of_bytes(filled), 1))), bound)
    offer(c, x, y, score)
    offer(c, y, x, score)


@inline
def offer(c: Candidates, x: int, y: int, score: int) -> None:
    others, scores, at = row_of(c, c.others, x), row_of(c, c.scores, x), c.each - 1
    if score > scores[at]:
        known = False
        for other in others:
            known |= other == y
        if not known:
            while at and scores[at - 1] < score:
                others[at], scores[at] = others[at - 1], scores[at - 1]
                at -= 1
            others[at], scores[at] = y, score


@entry
def write_keys(c: Candidates, first: int) -> None:
    for x in range(len(c.order)):
        signature = c.signatures.span(x * c.bins, c.bins)
        key, room = 0, KEY_BITS
        for place in range(first, first + STRETCH):
            value = signature[place & (c.bins - 1)]
            room -= 7 * (value != 0)
            key |= value << room
            if room <= c.class_bits:
                break
        c.order[x] = key >> c.class_bits << c.class_bits | x


@entry
def compare_neighbours(c: Candidates) -> None:
    mask = (1 << c.class_bits) - 1
    for at in range(len(c.order)):
        for other in range(max(at - NEIGHBOURS, 0), at):
            compare(c, c.order[at] & mask, c.order[other] & mask)


@entry
def refine(c: Candidates) -> None:
    for x in range(len(c.order)):
        c.tried[x] = x
        for y in row_of(c, c.others, x):
            if y != NONE:
                c.tried[y] = x
        for place in range(FOLLOWED):
            y = c.others[x * c.each + place]
            for z in row_of(c, c.others, x if y == NONE else y):
                if z != NONE and c.tried[z] != x:
                    c.tried[z] = x
                    compare(c, x, z)


def compile_candidates() -> None:
    prepare([write_keys, compare_neighbours, refine])


def find_candidates(signatures: NDArray[np.int8], levels: NDArray[np.int64], width: int) -> NDArray[np.int32]:
    """A row per class, filled up with NONE."""
    c, (classes, bins) = Candidates(), signatures.shape
    c.bins, c.each, c.class_bits = bins, width, classes.bit_length()
    c.signatures.adopt(signatures.ravel())
    c.words.adopt(signatures.ravel().view(np.int64))
    c.levels.adopt(levels)
    c.others.fill(classes * width, NONE)
    c.scores.fill(classes * width, 0)
    c.order.fill(classes, 0)
    for first in range(0, bins, bins // SORTS):
        write_keys(c, first)
        c.order.array.sort()
        compare_neighbours(c)
    for _ in range(REFINEMENTS):
        c.tried.fill(classes, NONE)
        refine(c)
    return c.others.array.reshape(classes, width)
