"""Sorts small numbers by a rank. A key holds the rank above the number."""

from solver.compiling.jit import inline, kernel
from solver.state import Sorter

ITEM_BITS = 28  # room for a literal
RADIX_BITS, FEW = 8, 32
DIGITS = 1 << RADIX_BITS


@inline
def enter(sorter: Sorter, rank: int, item: int) -> None:
    sorter.keys.push_reserved(rank << ITEM_BITS | item)


@inline
def rank_of(key: int) -> int:
    return key >> ITEM_BITS


@inline
def item_of(key: int) -> int:
    return key & (1 << ITEM_BITS) - 1


def allocate_sorter(sorter: Sorter, most: int) -> None:
    sorter.keys.reserve(most)
    sorter.spare.fill(most, 0)
    sorter.counts.fill(DIGITS, 0)


@kernel
def sort(sorter: Sorter) -> None:
    """Sort by rising rank. Equal ranks keep their order."""
    keys = sorter.keys
    if len(keys) <= FEW:
        for i in range(1, len(keys)):
            key, at = keys[i], i
            while at and rank_of(keys[at - 1]) > rank_of(key):
                keys[at] = keys[at - 1]
                at -= 1
            keys[at] = key
        return
    differing, shift = 0, ITEM_BITS
    for key in keys:
        differing |= key ^ keys[0]
    while shift < 63 and differing >> shift:
        sort_by_digit(sorter, shift)
        shift += RADIX_BITS


@inline
def sort_by_digit(sorter: Sorter, shift: int) -> None:
    keys, counts, total = sorter.keys, sorter.counts, 0
    for digit in range(DIGITS):
        counts[digit] = 0
    for i in range(len(keys)):
        sorter.spare[i] = keys[i]
        counts[keys[i] >> shift & DIGITS - 1] += 1
    for digit in range(DIGITS):
        counts[digit], total = total, total + counts[digit]
    for key in sorter.spare.span(0, len(keys)):
        digit = key >> shift & DIGITS - 1
        keys[counts[digit]] = key
        counts[digit] += 1
