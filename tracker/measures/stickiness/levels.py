"""Stickiness: how often variables share a decision level. A level counts once, when it is undone or the run ends."""

from typing import Any

from solver.compiling.jit import entry, inline
from solver.compiling.structs import Ints, Longs
from solver.core.trail import current_level, trail_above
from solver.state import Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting
from tracker.measures.stickiness.pairs import BLOCK, UNWATCHED, PairCounts, PairTable, count_block, set_bit
from tracker.measures.stickiness.settling import Settling
from tracker.watched import parse_choice


class Levels(Gauge):
    pairs: PairCounts
    watched: Ints  # the watched literals among those being undone
    column: Ints  # by level: its column of the block, if its stamp is fresh
    stamp: Longs
    stamps: int


@entry
def count_levels_above(s: State, k: Levels, level: int) -> None:
    c, count = k.pairs, 0
    for literal in trail_above(s, level):
        k.watched[count] = literal
        count += c.slot_of[literal] != UNWATCHED
    c.levels += current_level(s) - level
    # A level takes a column only if it holds a watched literal. More than a block of those need several passes.
    span = BLOCK if count > BLOCK else s.variables + 1
    for first in range(level + 1, current_level(s) + 1, span):
        last = min(first + span - 1, current_level(s))
        if c.used + min(count, last - first + 1) > BLOCK:
            count_block(c)
        k.stamps += 1
        for literal in k.watched.span(0, count):
            own = s.level[literal >> 1]
            if first <= own <= last:
                if k.stamp[own] != k.stamps:
                    k.stamp[own], k.column[own] = k.stamps, c.used
                    c.used += 1
                set_bit(c, c.slot_of[literal], k.column[own])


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
        self.table = PairTable(struct.pairs, self.names, parse_choice(setting.job.sticky_vars), setting.job.sticky_by)
        self.settling = Settling(self.table)
        self.settling.folder = setting.scratch_folder
        for vector in (struct.watched, struct.column, struct.stamp):
            vector.fill(self.s.variables + 1, 0)

    def pause_at(self) -> int:
        return self.settling.due

    def drain(self) -> Rows:
        if self.s.stats.conflicts >= self.settling.due:
            self.settling.pass_point()
        yield from ()

    def unfinished(self) -> Rows:
        return self.table.rows()

    def finish(self) -> Rows:
        count_levels_above(self.s, self.struct, 0)
        yield from self.settling.finish(self.s.stats.conflicts)
        yield from self.table.rows()

    def summary(self) -> dict[str, Any]:
        return self.table.summary()
