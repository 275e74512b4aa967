"""The literals of each learnt clause and, if stickiness is measured too, how sticky its watched variables are."""

import numpy as np

from solver.compiling.jit import entry, kernel, prepare
from solver.compiling.structs import Floats, Ints, Singles
from solver.state import Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting, is_followed
from tracker.measures.stickiness.level_bits import UNWATCHED
from tracker.measures.stickiness.levels import Stickiness
from tracker.measures.stickiness.pair_counts import PairCounts, row_start


class LiteralsGauge(Gauge):
    """The literals of the learnt clauses, and the slots of stickiness that these have."""

    # Of the clauses since the last pause:
    literals: Ints
    sizes: Ints  # 0 for a clause that is not followed
    # Of every clause so far, for the stickiness at the end:
    slots: Ints  # those of its literals that stickiness watches, clause after clause
    slot_counts: Ints  # by idx
    stick_sums: Floats  # by idx: the stickiness of each pair of its slots, added up

    slot_of: Ints  # by literal, as stickiness has it; empty if that is not measured


@kernel
def note_literals(s: State, gauge: LiteralsGauge) -> None:
    """Copy the new clause's literals and slots. A clause that is not followed is noted as having none."""
    slots_before = len(gauge.slots)
    size = len(s.analysis.learnt) if is_followed(gauge, s.stats.learnt_clauses) else 0
    for literal in s.analysis.learnt.span(0, size):
        gauge.literals.push(literal)
        # It is a literal's negation that stood on the trail.
        if len(gauge.slot_of) and gauge.slot_of[literal ^ 1] != UNWATCHED:
            gauge.slots.push(gauge.slot_of[literal ^ 1])
    gauge.sizes.push(size)
    gauge.slot_counts.push(len(gauge.slots) - slots_before)


@entry
def sum_stickiness(gauge: LiteralsGauge, pairs: PairCounts, sticks: Singles, square: Singles) -> None:
    """Fill `stick_sums` from `sticks`, the triangle of all pairs' stickiness.

    The triangle is first mirrored into the scratch vector `square`, so that a variable's partners lie in one row.
    """
    square.resize(pairs.slots * pairs.slots)
    for x in range(pairs.slots):
        for y in range(x, pairs.slots):
            stick = sticks[row_start(pairs, x) + y - x]
            square[x * pairs.slots + y] = stick
            square[y * pairs.slots + x] = stick
    start = 0
    for count in gauge.slot_counts:
        slots = gauge.slots.span(start, count)
        total = 0.0
        for i in range(count):
            row = square.span(slots[i] * pairs.slots, pairs.slots)
            for j in range(i):
                total += row[slots[j]]
        gauge.stick_sums.push(total)
        start += count


class Literals(Measure):
    """The measure `literals`, which fills the tables `literals` and `clause_stickiness`."""

    name = "literals"
    gauge = LiteralsGauge
    observes = {Event.LEARNT: note_literals}

    def __init__(self, setting: Setting, struct: LiteralsGauge) -> None:
        super().__init__(setting, struct)
        prepare([sum_stickiness])
        stickiness = setting.measures.get("stickiness")
        self.table = stickiness.table if isinstance(stickiness, Stickiness) else None
        if self.table:
            struct.slot_of.adopt(self.table.level_bits.slot_of.array)

    def drain(self) -> Rows:
        literals = self.dimacs_literals(self.struct.literals.drain())
        sizes = self.struct.sizes.drain()
        next_idx = self.s.stats.learnt_clauses
        idx = np.arange(next_idx - len(sizes), next_idx)
        starts = np.cumsum(sizes, dtype=np.int32) - sizes
        position = np.arange(len(literals), dtype=np.int32) - np.repeat(starts, sizes)
        yield "literals", {"idx": np.repeat(idx, sizes), "position": position, "literal": literals}

    def finish(self) -> Rows:
        if not self.table:
            return
        sticks = Singles()
        self.table.compute_sticks(self.table.pairs.counts, sticks)
        sum_stickiness(self.struct, self.table.pairs, sticks, Singles())
        slot_counts = self.struct.slot_counts.array
        idx = np.flatnonzero(slot_counts > 1)
        count = slot_counts[idx].astype(np.int64)
        pairs = count * (count - 1) // 2
        mean_stick = self.struct.stick_sums.array[idx] / pairs
        yield "clause_stickiness", {"idx": idx, "pairs": pairs, "mean_stick": mean_stick}
