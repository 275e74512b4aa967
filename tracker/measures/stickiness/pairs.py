"""Counts how many decision levels hold each pair of watched variables.

Each watched variable has a slot, and a bit per level. Once a block of levels is full, a pair's count grows by the
popcount of the AND of their bits, 64 levels at a time.
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.bits import popcount, single_bit
from solver.compiling.jit import entry, inline, kernel, prepare
from solver.compiling.structs import Ints, Longs, Singles, Span, Struct
from solver.errors import OptionError
from solver.memory import free_memory, shortfall
from tracker.measures.measure import Rows
from tracker.measures.stickiness.watched import Choice, watched_variables

WORDS = 32
BLOCK = 64 * WORDS  # levels
UNWATCHED = -1
BYTES_PER_PAIR = 56  # the counts, what `settling.py` keeps, and the rows at the end


class PairCounts(Struct):
    slots: int
    slot_of: Ints  # by literal
    levels: int
    bits: Longs  # word by word, and within a word slot by slot; one more word stays 0
    used: int  # columns of this block
    counts: Longs  # a triangle: row x holds n(x), then n(x, y) for each later y
    busy_words: Ints


@inline
def set_bit(c: PairCounts, slot: int, column: int) -> None:
    c.bits[(column >> 6) * c.slots + slot] |= single_bit(column & 63)


@inline
def row_start(c: PairCounts, x: int) -> int:
    return x * c.slots - x * (x - 1) // 2


@inline
def row_of_counts(c: PairCounts, counts: Longs, x: int) -> Span[int]:
    return counts.span(row_start(c, x), c.slots - x)


@kernel
def count_block(c: PairCounts) -> None:
    n, words = c.slots, (c.used + 63) >> 6
    for x in range(n):
        # Only the words in which x has a bit matter. They are taken four at a time, padded with the zero word.
        busy = 0
        for word in range(words):
            c.busy_words[busy] = word
            busy += c.bits[word * n + x] != 0
        for i in range(3):
            c.busy_words[busy + i] = WORDS
        row = row_of_counts(c, c.counts, x)
        for i in range(0, busy, 4):
            p, q, r, t = bits_from(c, i, x), bits_from(c, i + 1, x), bits_from(c, i + 2, x), bits_from(c, i + 3, x)
            px, qx, rx, tx = p[0], q[0], r[0], t[0]
            for y in range(len(row)):
                row[y] += popcount(px & p[y]) + popcount(qx & q[y]) + popcount(rx & r[y]) + popcount(tx & t[y])
    for i in range(words * n):
        c.bits[i] = 0
    c.used = 0


@inline
def bits_from(c: PairCounts, i: int, x: int) -> Span[int]:
    return c.bits.span(c.busy_words[i] * c.slots + x, c.slots - x)


@entry
def flush(c: PairCounts) -> None:
    count_block(c)


@entry
def compute_sticks(c: PairCounts, counts: Longs, singles: Longs, sticks: Singles) -> None:
    """The stickiness of each pair of a triangle of counts, with 0 on its diagonal."""
    for x in range(c.slots):
        row, others = row_of_counts(c, counts, x), singles.span(x, c.slots - x)
        out, n_x = sticks.span(row_start(c, x), len(row)), singles[x]
        for y in range(len(row)):
            out[y] = row[y] / max(n_x + others[y] - row[y], 1)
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
    """The Python side of `PairCounts`. `names` holds the DIMACS number of each of the solver's variables."""

    def __init__(self, c: PairCounts, names: NDArray[np.int32], choice: Choice, by: str) -> None:
        self.c, self.by = c, by
        self.variables, self.coverage = watched_variables(choice, len(names))
        self.names = Ints()
        self.names.adopt(np.concatenate((-self.variables[::-1], self.variables)) if by == "literal" else self.variables)
        c.slots = n = len(self.names)
        check_memory(len(self.variables), n)
        prepare([flush, compute_sticks, list_pairs])
        slot_of_name = np.full(2 * len(names) + 1, UNWATCHED, np.int32)
        slot_of_name[self.names.array] = np.arange(n)  # negative literals index from the end
        c.slot_of.adopt(np.stack((slot_of_name[names], slot_of_name[-names if by == "literal" else names]), 1).ravel())
        c.bits.fill((WORDS + 1) * n, 0)
        c.counts.fill(n * (n + 1) // 2, 0)
        c.busy_words.fill(WORDS + 3, 0)
        self.diagonal = np.arange(n) * n - np.arange(n) * (np.arange(n) - 1) // 2

    def sticks(self, counts: Longs, out: Singles) -> NDArray[np.float32]:
        singles = Longs()
        singles.adopt(counts.array[self.diagonal])
        out.resize(len(counts))
        compute_sticks(self.c, counts, singles, out)
        return out.array

    def rows(self) -> Rows:
        flush(self.c)
        xs, ys, together = Ints(), Ints(), Longs()
        room = np.count_nonzero(self.c.counts.array) + 1
        for column in (xs, ys, together):
            column.resize(int(room))
        list_pairs(self.c, self.names, xs, ys, together)
        yield "sticky_vars", {"x": self.names.array, "n": self.c.counts.array[self.diagonal]}
        yield "sticky_pairs", {"x": xs.array, "y": ys.array, "n_xy": together.array}

    def summary(self) -> dict[str, Any]:
        return {
            "levels": self.c.levels,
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
