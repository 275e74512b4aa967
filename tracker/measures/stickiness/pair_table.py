"""The table of all pairs of watched variables: sets up its structs, has its levels counted, and gives its rows."""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import prepare
from solver.compiling.nibbles import LINE
from solver.compiling.structs import Floats, Ints, Longs, Singles, vector_of
from solver.errors import OptionError
from solver.process.memory import free_memory, shortfall
from tracker.background import Background
from tracker.jobs.watched import Watched
from tracker.measures.measure import Rows
from tracker.measures.stickiness.level_bits import UNWATCHED, LevelBits
from tracker.measures.stickiness.pair_counts import (
    BLOCK_LEVELS,
    BLOCK_WORDS,
    TILE_SLOTS,
    PairCounts,
    count_block,
    list_pairs,
    write_sticks,
)

BYTES_PER_PAIR = 56  # the counts, what `settling.py` keeps, and the rows at the end


class PairTable:
    """Takes blocks of levels from `LevelBits`, and has the background add them to `PairCounts`.

    The counts belong to the background: read them in one of its tasks, or after waiting for it.

    Args:
        level_bits: The struct in which the caller will set bits. It is set up here.
        dimacs_numbers: The input's number of each of the solver's variables.
        watched: The variables whose pairs are counted.
        sticky_by: What has a slot: each watched "variable", or each "literal" of one.
        background: The run's second thread.
    """

    def __init__(
        self,
        level_bits: LevelBits,
        dimacs_numbers: NDArray[np.int32],
        watched: Watched,
        sticky_by: str,
        background: Background,
    ) -> None:
        self.level_bits = level_bits
        self.watched = watched
        self.sticky_by = sticky_by
        self.background = background
        by_literal = sticky_by == "literal"
        self.slot_numbers = watched.variables  # the DIMACS number of each slot, in rising order
        if by_literal:
            self.slot_numbers = np.concatenate((-watched.variables[::-1], watched.variables))
        slots = len(self.slot_numbers)
        _check_memory(len(watched.variables), slots)
        prepare([count_block, write_sticks, list_pairs])
        level_bits.slots = slots
        level_bits.slot_of.adopt(_slots_by_literal(self.slot_numbers, dimacs_numbers, by_literal))
        self.pairs = _new_pair_counts(slots)
        x = np.arange(slots)
        self._row_starts = x * slots - x * (x - 1) // 2  # `row_start` of every slot: where a triangle holds each n(x)

    def submit_full_blocks(self) -> None:
        """Have the background count each full block of levels that waits."""
        while self.level_bits.columns >= BLOCK_LEVELS:
            self._submit_block(BLOCK_LEVELS)

    def submit_all_levels(self) -> None:
        """Have the background count every level that waits."""
        self.submit_full_blocks()
        if self.level_bits.columns:
            self._submit_block(self.level_bits.columns)

    def _submit_block(self, levels: int) -> None:
        """Move the first block, which holds so many levels, from `level_bits` to the background."""
        bits = self.level_bits.bits
        words = BLOCK_WORDS * self.level_bits.slots
        block = vector_of(Longs, bits.array[:words].copy())
        bits.load(bits.array[words:])
        self.level_bits.columns -= levels
        self.background.submit(count_block, self.pairs, block, levels)

    def compute_sticks(self, counts: Longs, sticks: Singles) -> NDArray[np.float32]:
        """Fill `sticks` with the stickiness of each pair of a triangle of counts, and return its array."""
        diagonal = vector_of(Floats, counts.array[self._row_starts])
        sticks.resize(len(counts))
        write_sticks(self.pairs, counts, diagonal, sticks)
        return sticks.array

    def rows(self) -> Rows:
        """Wait until every level so far is counted, and yield the rows of `sticky_vars` and `sticky_pairs`."""
        self.submit_all_levels()
        self.background.wait()
        counts = self.pairs.counts.array
        room = int(np.count_nonzero(counts)) + 1
        xs, ys, n_xy = Ints(), Ints(), Longs()
        for column in (xs, ys, n_xy):
            column.resize(room)
        list_pairs(self.pairs, vector_of(Ints, self.slot_numbers), xs, ys, n_xy)
        yield "sticky_vars", {"x": self.slot_numbers, "n": counts[self._row_starts]}
        yield "sticky_pairs", {"x": xs.array, "y": ys.array, "n_xy": n_xy.array}

    def summary(self) -> dict[str, Any]:
        """Return the columns of `runs` that say what was counted. Runs with one `sticky_key` have the same slots."""
        return {
            "levels": self.level_bits.levels,
            "sticky_vars": len(self.watched.variables),
            "sticky_by": self.sticky_by,
            "sticky_coverage": self.watched.coverage,
            "sticky_key": hashlib.sha256(self.slot_numbers.astype("<i4").tobytes()).hexdigest()[:16],
        }


def _slots_by_literal(
    slot_numbers: NDArray[np.int32], dimacs_numbers: NDArray[np.int32], by_literal: bool
) -> NDArray[np.int32]:
    """Return the slot of each of the solver's literals, or UNWATCHED."""
    slot_of_number = np.full(2 * len(dimacs_numbers) + 1, UNWATCHED, np.int32)
    slot_of_number[slot_numbers] = np.arange(len(slot_numbers))  # negative literals index from the end
    of_positive = slot_of_number[dimacs_numbers]
    of_negative = slot_of_number[-dimacs_numbers] if by_literal else of_positive
    return np.stack((of_positive, of_negative), axis=1).ravel()


def _new_pair_counts(slots: int) -> PairCounts:
    """Return counts of 0 for so many slots, with their scratch space."""
    pairs = PairCounts()
    pairs.slots = slots
    pairs.counts.fill(slots * (slots + 1) // 2, 0)
    pairs.starts.fill(slots + 1, 0)
    pairs.sums.fill(TILE_SLOTS, 0)
    lines = np.zeros((BLOCK_LEVELS + 1) * LINE, np.int8)
    padding = -lines.ctypes.data % LINE  # so that each line lies on one line of the cache
    pairs.lines.adopt(lines[padding:])
    return pairs


def _check_memory(variables: int, slots: int) -> None:
    """Refuse to watch so many variables if their pairs do not fit in the free memory."""
    needed = BYTES_PER_PAIR * slots * (slots + 1) // 2
    free = free_memory()
    if needed > free:
        fitting_slots = math.isqrt(2 * free // BYTES_PER_PAIR)
        fitting_variables = fitting_slots * variables // slots
        advice = f"Give --sticky-vars a count under {fitting_variables:,}"
        raise OptionError(f"Stickiness of {variables:,} variables {shortfall(needed, free)}. {advice}.")
