"""The first pass of --partners: a MinHash sketch of the levels that held each item, which is a variable or a literal.

A level's hash gives it one bin and a rank, and an item keeps the highest rank in each bin. Of the bins that either of
two items has filled, the share in which they agree estimates their stickiness. See Li, Owen and Zhang, "One Permutation
Hashing".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiling.bits import float_bits, scramble
from solver.compiling.jit import kernel
from solver.compiling.structs import Longs, Shorts, Span, Struct

TOP_RANK = 2**15 - 1
CHUNK = 2**12  # items


class Sketches(Struct):
    items: int
    bins: int  # a power of 2
    ranks: Shorts  # bin by bin, and within a bin item by item; 0 is empty
    totals: Longs  # two per item: the number of its levels, and the XOR of their hashes


@kernel
def sketch_level(k: Sketches, number: int, literals: Span[int], shift: int) -> None:
    digest = scramble(number)
    # On a scale of logarithms, 1,024 steps to a halving, so that 15 bits serve long runs as well as short ones.
    rank = min(1 + ((float_bits(2.0**63) - float_bits(digest + 1.0)) >> 42), TOP_RANK)
    ranks, totals = k.ranks.span((digest & (k.bins - 1)) * k.items, k.items), k.totals.span(0, 2 * k.items)
    for literal in literals:
        item = literal >> shift
        ranks[item] = max(ranks[item], rank)
        totals[2 * item] += 1
        totals[2 * item + 1] ^= digest


class Classes(NamedTuple):
    """Items that were in the very same levels form a class, and are from here on treated as one."""

    of_item: NDArray[np.int32]
    levels: NDArray[np.int64]  # by class, as are the following
    sizes: NDArray[np.int64]
    examples: NDArray[np.int64]  # one of its items


def classes_of(k: Sketches) -> Classes:
    levels, digests = k.totals.array.reshape(-1, 2).T
    _, examples, of_item, sizes = np.unique(
        digests ^ levels, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.argsort(examples)  # neighbours in the formula stay neighbours in memory
    return Classes(np.argsort(order).astype(np.int32)[of_item], levels[examples[order]], sizes[order], examples[order])


def take_signatures(k: Sketches, items: NDArray[np.int64]) -> NDArray[np.int8]:
    """A row per item, with 7 bits of each rank. The sketches are freed."""
    short = np.append(0, np.arange(TOP_RANK) % 127 + 1).astype(np.int8)
    ranks, signatures = k.ranks.array.reshape(k.bins, -1), np.empty((len(items), k.bins), np.int8)
    for start in range(0, len(items), CHUNK):
        signatures[start : start + CHUNK] = short.take(ranks.take(items[start : start + CHUNK], axis=1)).T
    k.ranks.fill(0, 0)
    k.totals.fill(0, 0)
    return signatures
