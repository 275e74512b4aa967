"""Which watched variables each decision level held, as bits that wait to be counted by `pairs.py`.

Each watched variable has a slot, and each level a column. The search's own thread does no more than set these bits.
"""

from solver.compiling.bits import single_bit
from solver.compiling.jit import inline
from solver.compiling.structs import Ints, Longs, Struct

UNWATCHED = -1


class LevelBits(Struct):
    slots: int
    slot_of: Ints  # by literal
    levels: int  # all so far, with or without a column
    used: int  # columns
    bits: Longs  # for each 64 columns, a word for each slot


@inline
def add_column(b: LevelBits) -> int:
    if b.used & 63 == 0:
        b.bits.resize(len(b.bits) + b.slots)
        words = b.bits.span(len(b.bits) - b.slots, b.slots)
        for slot in range(len(words)):
            words[slot] = 0
    b.used += 1
    return b.used - 1


@inline
def set_bit(b: LevelBits, slot: int, column: int) -> None:
    b.bits[(column >> 6) * b.slots + slot] |= single_bit(column & 63)
