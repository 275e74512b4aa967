"""The kernels that count how many decision levels hold each pair of watched variables.

Once `level_bits.py` has filled a block of levels, the run's second thread counts it tile by tile. A tile is 128 slots.
Each level gets a line with a flag for each of them, and the lines of the levels that held x add up to x's counts with
those slots. So the work follows the assignments, and not the pairs times the levels, as popcounts of ANDed bits would.
"""

import numpy as np

from solver.compiling.bits import float_bits, popcount
from solver.compiling.jit import entry, inline
from solver.compiling.nibbles import LINE, MOST_CHOSEN, sum_lines
from solver.compiling.structs import Bytes, Floats, Ints, Longs, Shorts, Singles, Span, Struct

BLOCK_WORDS = 64  # for each slot
BLOCK_LEVELS = 64 * BLOCK_WORDS
TILE_SLOTS = 2 * LINE  # each byte of a line holds two flags:
LOW_FLAG = 0x01  # for a slot in the first half of the tile,
HIGH_FLAG = 0x10  # and for one in the second half
BITS_OF_2_TO_52 = float_bits(2.0**52)


class PairCounts(Struct):
    """The number of levels that held each slot x, n(x), and each pair of slots, n(x, y)."""

    slots: int
    counts: Longs  # a triangle: row x holds n(x), then n(x, y) for each later y
    # Scratch space for one block:
    columns: Shorts  # slot after slot, a list of the columns in which its bit is set
    starts: Longs  # of each slot's list, and the end of the last
    lines: Bytes  # by column: the line of its flags in the tile at hand
    sums: Bytes  # by slot of the tile


@inline
def row_start(pairs: PairCounts, x: int) -> int:
    """Return where row x starts in a triangle."""
    return x * pairs.slots - x * (x - 1) // 2


@inline
def triangle_row(pairs: PairCounts, counts: Longs, x: int) -> Span[int]:
    """Return row x of a triangle of counts."""
    return counts.span(row_start(pairs, x), pairs.slots - x)


@entry
def count_block(pairs: PairCounts, block: Longs, levels: int) -> None:
    """Add to the counts a block of bits, laid out as in `LevelBits`, with a column for each of so many levels."""
    list_columns(pairs, block, levels)
    # Tiles are cut from the far side of the triangle, so that a part of a tile has few rows.
    for tile_end in range(pairs.slots, 0, -TILE_SLOTS):
        tile_start = max(tile_end - TILE_SLOTS, 0)
        write_lines(pairs, levels, tile_start, tile_end)
        for x in range(tile_end):
            first_y = max(x, tile_start)
            row = pairs.counts.span(row_start(pairs, x) + first_y - x, tile_end - first_y)
            sums = pairs.sums.span(first_y - tile_start, tile_end - first_y)
            # Each sum is one byte, so it can take only MOST_CHOSEN lines at a time.
            for start in range(pairs.starts[x], pairs.starts[x + 1], MOST_CHOSEN):
                chosen = pairs.columns.span(start, min(MOST_CHOSEN, pairs.starts[x + 1] - start))
                sum_lines(pairs.lines, chosen, pairs.sums)
                for i in range(len(row)):
                    row[i] += sums[i] & 255


@inline
def list_columns(pairs: PairCounts, block: Longs, levels: int) -> None:
    """Fill `columns` and `starts` from the bits of a block."""
    bits, slots = block.span(0, len(block)), pairs.slots
    at = 0
    for x in range(slots):
        pairs.columns.resize(at + levels)
        columns = pairs.columns.span(0, at + levels)
        for word in range((levels + 63) >> 6):
            unlisted = bits[word * slots + x]
            while popcount(unlisted):
                lowest_bit = popcount(~unlisted & (unlisted - 1))
                columns[at] = 64 * word + lowest_bit
                unlisted &= unlisted - 1
                at += 1
        pairs.starts[x + 1] = at


@inline
def write_lines(pairs: PairCounts, levels: int, tile_start: int, tile_end: int) -> None:
    """Write each level's line, with a flag for each slot of the tile that the level held."""
    lines = pairs.lines.span(0, levels * LINE)
    for i in range(len(lines)):
        lines[i] = 0
    for y in range(tile_start, tile_end):
        byte = (y - tile_start) % LINE
        flag = LOW_FLAG if y - tile_start < LINE else HIGH_FLAG
        for column in pairs.columns.span(pairs.starts[y], pairs.starts[y + 1] - pairs.starts[y]):
            lines[column * LINE + byte] |= flag


@entry
def write_sticks(pairs: PairCounts, counts: Longs, diagonal: Floats, sticks: Singles) -> None:
    """Fill the triangle `sticks` with the stickiness of each pair of a triangle of counts, and 0 on its diagonal.

    `diagonal` holds each n(x) of the counts.
    """
    for x in range(pairs.slots):
        counts_row = triangle_row(pairs, counts, x)
        n_y = diagonal.span(x, pairs.slots - x)
        sticks_row = sticks.span(row_start(pairs, x), len(counts_row))
        n_x = diagonal[x]
        for i in range(len(counts_row)):
            # This is float(counts_row[i]), in a form that AVX2 has.
            n_xy = np.int64(counts_row[i] | BITS_OF_2_TO_52).view(np.float64) - 2.0**52
            sticks_row[i] = n_xy / max(n_x + n_y[i] - n_xy, 1.0)
        sticks_row[0] = 0.0


@entry
def list_pairs(pairs: PairCounts, slot_numbers: Ints, xs: Ints, ys: Ints, n_xy: Longs) -> None:
    """Fill `xs`, `ys` and `n_xy` with the DIMACS numbers and the count of each pair that shared a level.

    They need room for every count that is not 0, and one more: a pair with a count of 0 is overwritten by the next.
    """
    at = 0
    for x in range(pairs.slots):
        row = triangle_row(pairs, pairs.counts, x)
        for i in range(1, len(row)):
            xs[at], ys[at], n_xy[at] = slot_numbers[x], slot_numbers[x + i], row[i]
            at += row[i] != 0
    xs.size = at
    ys.size = at
    n_xy.size = at
