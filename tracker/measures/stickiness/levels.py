"""Stickiness: how often variables share a decision level. A level counts once, when it is undone or the run ends."""

from typing import Any

from solver.compiling.jit import entry, inline
from solver.compiling.structs import Ints, Longs
from solver.core.trail import current_level, trail_above
from solver.state import Event, State
from tracker.jobs.watched import watched_in
from tracker.measures.measure import Gauge, Measure, Rows, Setting
from tracker.measures.stickiness.level_bits import UNWATCHED, LevelBits, add_column, set_bit
from tracker.measures.stickiness.pairs import PairTable
from tracker.measures.stickiness.settling import Settling


class Levels(Gauge):
    bits: LevelBits
    watched: Ints  # the watched literals among those being undone
    column: Ints  # by level: its column, if its stamp is fresh
    stamp: Longs
    stamps: int


@entry
def count_levels_above(s: State, k: Levels, level: int) -> None:
    b, count = k.bits, 0
    for literal in trail_above(s, level):
        k.watched[count] = literal
        count += b.slot_of[literal] != UNWATCHED
    b.levels += current_level(s) - level
    k.stamps += 1
    for literal in k.watched.span(0, count):
        own = s.level[literal >> 1]
        if own > level:
            if k.stamp[own] != k.stamps:  # A level takes a column only if it holds a watched literal.
                k.stamp[own], k.column[own] = k.stamps, add_column(b)
            set_bit(b, b.slot_of[literal], k.column[own])


@inline
def count_undone_levels(s: State, k: Levels) -> None:
    count_levels_above(s, k, s.target_level)


class Stickiness(Measure):
    name = "stickiness"
    gauge = Levels
    observes = {Event.LEARNT: count_undone_levels, Event.UNDOING: count_undone_levels}
    names_clauses = False

    def __init__(self, setting: Setting, struct: Levels) -> None:
        super().__init__(setting, struct)
        watched = watched_in(setting.solver.formula, setting.job)
        self.table = PairTable(struct.bits, self.names, watched, setting.job.sticky_by, setting.background)
        self.settling = Settling(self.table, setting.scratch_folder)
        for vector in (struct.watched, struct.column, struct.stamp):
            vector.fill(self.s.variables + 1, 0)

    def pause_at(self) -> int:
        return self.settling.due

    def drain(self) -> Rows:
        if self.s.stats.conflicts >= self.settling.due:
            self.settling.pass_point()
        self.table.hand_over()
        yield from ()

    def unfinished(self) -> Rows:
        return self.table.rows()

    def finish(self) -> Rows:
        count_levels_above(self.s, self.struct, 0)
        yield from self.settling.finish(self.s.stats.conflicts)
        yield from self.table.rows()

    def summary(self) -> dict[str, Any]:
        return self.table.summary()
