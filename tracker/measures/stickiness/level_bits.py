"""Which watched variables each decision level held, as bits that wait to be counted by `pair_counts.py`.

Each watched variable has a slot, or under `--sticky-by literal` each of its literals, and each level has a column. The
search's own thread does no more than set these bits.
"""

from solver.compiling.bits import single_bit
from solver.compiling.jit import inline
from solver.compiling.structs import Ints, Longs, Struct

UNWATCHED = -1  # in place of a slot


class LevelBits(Struct):
    """A matrix of bits with a row per slot and a column per level. A bit says that the level held the slot."""

    slots: int
    slot_of: Ints  # by literal
    levels: int  # all so far, with or without a column
    columns: int  # those that wait to be counted
    bits: Longs  # for each 64 columns, a word for each slot


@inline
def add_column(level_bits: LevelBits) -> int:
    """Add a column in which no bit is set, and return its number."""
    if level_bits.columns & 63 == 0:
        level_bits.bits.resize(len(level_bits.bits) + level_bits.slots)
        new_words = level_bits.bits.span(len(level_bits.bits) - level_bits.slots, level_bits.slots)
        for slot in range(len(new_words)):
            new_words[slot] = 0
    level_bits.columns += 1
    return level_bits.columns - 1


@inline
def set_bit(level_bits: LevelBits, slot: int, column: int) -> None:
    """Note that the level of this column held this slot."""
    word = (column >> 6) * level_bits.slots + slot
    level_bits.bits[word] |= single_bit(column & 63)
