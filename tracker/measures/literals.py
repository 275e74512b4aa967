"""The learnt clauses themselves and, beside stickiness, how sticky their watched variables are."""

import numpy as np

from solver.compiling.jit import entry, kernel, prepare
from solver.compiling.structs import Floats, Ints, Singles
from solver.state import Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting, is_followed
from tracker.measures.stickiness.level_bits import UNWATCHED
from tracker.measures.stickiness.levels import Stickiness
from tracker.measures.stickiness.pairs import PairCounts, row_start


class Births(Gauge):
    literals: Ints  # this and `sizes`: since the last pause
    sizes: Ints
    slot_of: Ints  # that of stickiness, if it is measured
    slots: Ints  # this and `watched`: of every clause so far, for the stickiness at the end
    watched: Ints
    totals: Floats


@kernel
def note_literals(s: State, b: Births) -> None:
    before, followed = len(b.slots), is_followed(b, s.stats.learnt_clauses)
    learnt = s.analysis.learnt.span(0, len(s.analysis.learnt) if followed else 0)
    for literal in learnt:
        b.literals.push(literal)
        # It is a literal's negation that stood on the trail.
        if len(b.slot_of) and b.slot_of[literal ^ 1] != UNWATCHED:
            b.slots.push(b.slot_of[literal ^ 1])
    b.sizes.push(len(learnt))
    b.watched.push(len(b.slots) - before)


@entry
def sum_stickiness(b: Births, c: PairCounts, sticks: Singles, square: Singles) -> None:
    """The triangle is first mirrored into a square, so that a variable's partners lie in one row."""
    square.resize(c.slots * c.slots)
    for x in range(c.slots):
        for y in range(x, c.slots):
            square[x * c.slots + y] = square[y * c.slots + x] = sticks[row_start(c, x) + y - x]
    start = 0
    for count in b.watched:
        slots, total = b.slots.span(start, count), 0.0
        for i in range(count):
            row = square.span(slots[i] * c.slots, c.slots)
            for j in range(i):
                total += row[slots[j]]
        b.totals.push(total)
        start += count


class Literals(Measure):
    name = "literals"
    gauge = Births
    observes = {Event.LEARNT: note_literals}

    def __init__(self, setting: Setting, struct: Births) -> None:
        super().__init__(setting, struct)
        prepare([sum_stickiness])
        stickiness = setting.measures.get("stickiness")
        self.table = stickiness.table if isinstance(stickiness, Stickiness) else None
        if self.table:
            struct.slot_of.adopt(self.table.b.slot_of.array)

    def drain(self) -> Rows:
        literals, sizes = self.struct.literals.drain(), self.struct.sizes.drain()
        idx = np.arange(self.s.stats.learnt_clauses - len(sizes), self.s.stats.learnt_clauses)
        position = np.arange(len(literals), dtype=np.int32) - np.repeat(np.cumsum(sizes, dtype=np.int32) - sizes, sizes)
        named = self.names[literals >> 1] * (1 - 2 * (literals & 1))
        yield "literals", {"idx": np.repeat(idx, sizes), "position": position, "literal": named}

    def finish(self) -> Rows:
        if self.table:
            b, sticks = self.struct, Singles()
            self.table.sticks(self.table.c.counts, sticks)
            sum_stickiness(b, self.table.c, sticks, Singles())
            idx = np.flatnonzero(b.watched.array > 1)
            count = b.watched.array[idx].astype(np.int64)
            pairs = count * (count - 1) // 2
            yield "clause_stickiness", {"idx": idx, "pairs": pairs, "mean_stick": b.totals.array[idx] / pairs}
