"""Counts how many decision levels hold each pair of watched variables.

Once `level_bits.py` has filled a block of levels, the run's second thread counts it tile by tile: each level gets a
line with a flag for each of 128 slots, and the lines of the levels that held x add up to x's counts with those slots.
So the work follows the assignments, and not the pairs times the levels, as popcounts of ANDed bits would.
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.bits import float_bits, popcount
from solver.compiling.jit import entry, inline, prepare
from solver.compiling.nibbles import LINE, MOST_CHOSEN, sum_lines
from solver.compiling.structs import Bytes, Floats, Ints, Longs, Shorts, Singles, Span, Struct, vector_of
from solver.errors import OptionError
from solver.process.memory import free_memory, shortfall
from tracker.background import Background
from tracker.jobs.watched import Watched
from tracker.measures.measure import Rows
from tracker.measures.stickiness.level_bits import UNWATCHED, LevelBits

WORDS = 64
BLOCK = 64 * WORDS  # levels
TILE = 2 * LINE  # slots
TWO_TO_52 = float_bits(2.0**52)
BYTES_PER_PAIR = 56  # the counts, what `settling.py` keeps, and the rows at the end


class PairCounts(Struct):
    slots: int
    counts: Longs  # a triangle: row x holds n(x), then n(x, y) for each later y
    columns: Shorts  # the bits as lists, slot by slot
    starts: Longs  # of each slot's list, and the end of the last
    lines: Bytes
    sums: Bytes


@inline
def row_start(c: PairCounts, x: int) -> int:
    return x * c.slots - x * (x - 1) // 2


@inline
def row_of_counts(c: PairCounts, counts: Longs, x: int) -> Span[int]:
    return counts.span(row_start(c, x), c.slots - x)


@entry
def count_block(c: PairCounts, block: Longs, used: int) -> None:
    list_columns(c, block, used)
    for end in range(c.slots, 0, -TILE):  # from the far side of the triangle, so that a part of a tile has few rows
        first = max(end - TILE, 0)
        write_lines(c, used, first, end)
        for x in range(end):
            y = max(x, first)
            row, sums = c.counts.span(row_start(c, x) + y - x, end - y), c.sums.span(y - first, end - y)
            for start in range(c.starts[x], c.starts[x + 1], MOST_CHOSEN):
                chosen = c.columns.span(start, min(MOST_CHOSEN, c.starts[x + 1] - start))
                sum_lines(c.lines, chosen, c.sums)
                for i in range(len(row)):
                    row[i] += sums[i] & 255


@inline
def list_columns(c: PairCounts, block: Longs, used: int) -> None:
    at, bits, slots = 0, block.span(0, len(block)), c.slots
    for x in range(slots):
        c.columns.resize(at + used)
        columns = c.columns.span(0, at + used)
        for word in range((used + 63) >> 6):
            left = bits[word * slots + x]
            while popcount(left):
                columns[at] = 64 * word + popcount(~left & (left - 1))
                left &= left - 1
                at += 1
        c.starts[x + 1] = at


@inline
def write_lines(c: PairCounts, used: int, first: int, end: int) -> None:
    lines = c.lines.span(0, used * LINE)
    for i in range(len(lines)):
        lines[i] = 0
    for y in range(first, end):
        byte, flag = (y - first) % LINE, 1 if y - first < LINE else 16
        for column in c.columns.span(c.starts[y], c.starts[y + 1] - c.starts[y]):
            lines[column * LINE + byte] |= flag


@entry
def compute_sticks(c: PairCounts, counts: Longs, singles: Floats, sticks: Singles) -> None:
    """The stickiness of each pair of a triangle of counts, with 0 on its diagonal."""
    for x in range(c.slots):
        row, others = row_of_counts(c, counts, x), singles.span(x, c.slots - x)
        out, n_x = sticks.span(row_start(c, x), len(row)), singles[x]
        for y in range(len(row)):
            both = np.int64(row[y] | TWO_TO_52).view(np.float64) - 2.0**52  # float(), in a form that AVX2 has
            out[y] = both / max(n_x + others[y] - both, 1.0)
        out[0] = 0.0


@entry
def list_pairs(c: PairCounts, names: Ints, xs: Ints, ys: Ints, together: Longs) -> None:
    """The outputs need room for every count that is not 0, and one more."""
    at = 0
    for x in range(c.slots):
        row = row_of_counts(c, c.counts, x)
        for y in range(1, len(row)):
            xs[at], ys[at], together[at] = names[x], names[x + y], row[y]
            at += row[y] != 0
    xs.size = ys.size = together.size = at


class PairTable:
    """Takes blocks from `LevelBits` to `PairCounts`.

    `numbers` holds the DIMACS number of each of the solver's variables, and `watched` is from `watched_variables`.
    The counts belong to the background: read them in one of its tasks, or after waiting for it.
    """

    def __init__(
        self, b: LevelBits, numbers: NDArray[np.int32], watched: Watched, by: str, background: Background
    ) -> None:
        self.b, self.by, self.background = b, by, background
        self.c = c = PairCounts()
        self.variables, self.coverage = watched
        self.names = Ints()
        self.names.adopt(np.concatenate((-self.variables[::-1], self.variables)) if by == "literal" else self.variables)
        b.slots = c.slots = n = len(self.names)
        check_memory(len(self.variables), n)
        prepare([count_block, compute_sticks, list_pairs])
        slot_of = np.full(2 * len(numbers) + 1, UNWATCHED, np.int32)
        slot_of[self.names.array] = np.arange(n)  # negative literals index from the end
        b.slot_of.adopt(np.stack((slot_of[numbers], slot_of[-numbers if by == "literal" else numbers]), 1).ravel())
        c.counts.fill(n * (n + 1) // 2, 0)
        c.starts.fill(n + 1, 0)
        c.sums.fill(TILE, 0)
        lines = np.zeros((BLOCK + 1) * LINE, np.int8)
        c.lines.adopt(lines[-lines.ctypes.data % LINE :])  # each on one line of the cache
        self.diagonal = np.arange(n) * n - np.arange(n) * (np.arange(n) - 1) // 2

    def hand_over(self, rest_too: bool = False) -> None:
        """Have the full blocks counted, and perhaps the levels after them."""
        b, words = self.b, WORDS * self.b.slots
        while b.used >= BLOCK or (rest_too and b.used):
            block, used = vector_of(Longs, b.bits.array[:words].copy()), min(b.used, BLOCK)
            b.bits.load(b.bits.array[words:])
            b.used -= used
            self.background.submit(count_block, self.c, block, used)

    def sticks(self, counts: Longs, out: Singles) -> NDArray[np.float32]:
        singles = Floats()
        singles.adopt(counts.array[self.diagonal])
        out.resize(len(counts))
        compute_sticks(self.c, counts, singles, out)
        return out.array

    def rows(self) -> Rows:
        self.hand_over(rest_too=True)
        self.background.wait()
        xs, ys, together = Ints(), Ints(), Longs()
        room = np.count_nonzero(self.c.counts.array) + 1
        for column in (xs, ys, together):
            column.resize(int(room))
        list_pairs(self.c, self.names, xs, ys, together)
        yield "sticky_vars", {"x": self.names.array, "n": self.c.counts.array[self.diagonal]}
        yield "sticky_pairs", {"x": xs.array, "y": ys.array, "n_xy": together.array}

    def summary(self) -> dict[str, Any]:
        return {
            "levels": self.b.levels,
            "sticky_vars": len(self.variables),
            "sticky_by": self.by,
            "sticky_coverage": self.coverage,
            "sticky_key": hashlib.sha256(self.names.array.astype("<i4").tobytes()).hexdigest()[:16],
        }


def check_memory(variables: int, slots: int) -> None:
    needed, free = BYTES_PER_PAIR * slots * (slots + 1) // 2, free_memory()
    if needed > free:
        fitting = math.isqrt(2 * free // BYTES_PER_PAIR) * variables // slots
        mend = f"Give --sticky-vars a count under {fitting:,}"
        raise OptionError(f"Stickiness of {variables:,} variables {shortfall(needed, free)}. {mend}.")
