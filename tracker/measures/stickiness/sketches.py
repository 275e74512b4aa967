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
SIGNATURE_BITS = 7  # of each bin
TOP_SIGNATURE = 2**SIGNATURE_BITS - 1
CHUNK_ITEMS = 2**12  # signatures are made for so many items at a time, to bound the memory


class Sketches(Struct):
    """The sketch of each item, and two totals that tell which items were in the very same levels."""

    items: int
    bins: int  # a power of 2
    ranks: Shorts  # bin by bin, and within a bin item by item; 0 is empty
    totals: Longs  # two per item: the number of its levels, and the XOR of their hashes


@kernel
def sketch_level(sketches: Sketches, level_number: int, literals: Span[int], item_shift: int) -> None:
    """Add a level to the sketch of each item that it held. A literal's item is `literal >> item_shift`."""
    digest = scramble(level_number)
    # A lower hash has a higher rank, on a scale of logarithms, so that 15 bits serve long runs as well as short ones.
    # A float's bits are such a scale, with 2^52 steps to a halving. The shift leaves 1,024.
    steps_below_top = (float_bits(2.0**63) - float_bits(digest + 1.0)) >> 42
    rank = min(1 + steps_below_top, TOP_RANK)
    bin_number = digest & (sketches.bins - 1)
    ranks = sketches.ranks.span(bin_number * sketches.items, sketches.items)
    totals = sketches.totals.span(0, 2 * sketches.items)
    for literal in literals:
        item = literal >> item_shift
        ranks[item] = max(ranks[item], rank)
        totals[2 * item] += 1
        totals[2 * item + 1] ^= digest


class ItemClasses(NamedTuple):
    """The classes of items that were in the very same levels. After the first pass, each class is treated as one."""

    class_of: NDArray[np.int32]  # by item
    # By class:
    levels: NDArray[np.int64]  # the number of levels that held it
    sizes: NDArray[np.int64]  # the number of its items
    examples: NDArray[np.int64]  # one of its items


def find_classes(sketches: Sketches) -> ItemClasses:
    """Put items in one class if the number of their levels and the hashes of those agree."""
    levels, digests = sketches.totals.array.reshape(-1, 2).T
    keys = digests ^ levels
    _, examples, class_of, sizes = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    # Number the classes anew, by their first items, so that neighbours in the formula stay neighbours in memory.
    order = np.argsort(examples)
    new_number = np.argsort(order).astype(np.int32)
    examples = examples[order]
    return ItemClasses(new_number[class_of], levels[examples], sizes[order], examples)


def take_signatures(sketches: Sketches, items: NDArray[np.int64]) -> NDArray[np.int8]:
    """Return the signature of each of these items, as a row, and free the sketches.

    A signature is a sketch with each rank cut down to SIGNATURE_BITS. As in the sketch, only an empty bin is 0.
    """
    of_filled_bins = np.arange(TOP_RANK) % TOP_SIGNATURE + 1
    signature_of_rank = np.append(0, of_filled_bins).astype(np.int8)
    ranks = sketches.ranks.array.reshape(sketches.bins, -1)
    signatures = np.empty((len(items), sketches.bins), np.int8)
    for start in range(0, len(items), CHUNK_ITEMS):
        chunk = slice(start, start + CHUNK_ITEMS)
        signatures[chunk] = signature_of_rank.take(ranks.take(items[chunk], axis=1)).T
    sketches.ranks.fill(0, 0)
    sketches.totals.fill(0, 0)
    return signatures
