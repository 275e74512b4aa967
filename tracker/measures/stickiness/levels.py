"""The measure stickiness: follows the search, and notes which watched variables each decision level held.

A level counts once, when it is undone or the run ends.
"""

from typing import Any

from solver.compiling.jit import entry, inline
from solver.compiling.structs import Ints, Longs
from solver.core.trail import current_level, trail_above
from solver.state import Event, State
from tracker.jobs.watched import watched_in
from tracker.measures.measure import Gauge, Measure, Rows, Setting
from tracker.measures.stickiness.level_bits import UNWATCHED, LevelBits, add_column, set_bit
from tracker.measures.stickiness.pair_table import PairTable
from tracker.measures.stickiness.settling import Settling


class StickinessGauge(Gauge):
    """The bits of the levels that have been undone, and scratch space for setting more."""

    level_bits: LevelBits
    watched: Ints  # the watched literals among those being undone
    column_of: Ints  # by level; it holds only if the level has the present stamp
    stamp_of: Longs  # by level
    stamp: int  # each call of `count_levels_above` takes a new one


@entry
def count_levels_above(s: State, gauge: StickinessGauge, kept_level: int) -> None:
    """Set a bit for each watched literal of the levels above `kept_level`."""
    level_bits = gauge.level_bits
    count = 0
    for literal in trail_above(s, kept_level):
        # An unwatched literal is overwritten by the next, which spares a branch.
        gauge.watched[count] = literal
        count += level_bits.slot_of[literal] != UNWATCHED
    level_bits.levels += current_level(s) - kept_level
    gauge.stamp += 1
    for literal in gauge.watched.span(0, count):
        level = s.level[literal >> 1]
        if level > kept_level:
            if gauge.stamp_of[level] != gauge.stamp:  # A level takes a column only if it holds a watched literal.
                gauge.stamp_of[level] = gauge.stamp
                gauge.column_of[level] = add_column(level_bits)
            set_bit(level_bits, level_bits.slot_of[literal], gauge.column_of[level])


@inline
def count_undone_levels(s: State, gauge: StickinessGauge) -> None:
    """Set the bits of the levels that the search is about to undo."""
    count_levels_above(s, gauge, s.target_level)


class Stickiness(Measure):
    """The measure `stickiness`, which fills the tables `sticky_vars`, `sticky_pairs` and `settling`."""

    name = "stickiness"
    gauge = StickinessGauge
    observes = {Event.LEARNT: count_undone_levels, Event.UNDOING: count_undone_levels}
    names_clauses = False

    def __init__(self, setting: Setting, struct: StickinessGauge) -> None:
        super().__init__(setting, struct)
        job = setting.job
        watched = watched_in(setting.solver.formula, job)
        self.table = PairTable(struct.level_bits, self.dimacs_numbers, watched, job.sticky_by, setting.background)
        self.settling = Settling(self.table, setting.scratch_folder)
        for vector in (struct.watched, struct.column_of, struct.stamp_of):
            vector.fill(self.s.variables + 1, 0)

    def pause_at(self) -> int:
        return self.settling.next_point

    def drain(self) -> Rows:
        if self.s.stats.conflicts >= self.settling.next_point:
            self.settling.take_point()
        self.table.submit_full_blocks()
        yield from ()

    def unfinished(self) -> Rows:
        return self.table.rows()

    def finish(self) -> Rows:
        count_levels_above(self.s, self.struct, 0)
        yield from self.settling.finish(self.s.stats.conflicts)
        yield from self.table.rows()

    def summary(self) -> dict[str, Any]:
        return self.table.summary()
