"""Writes each decision level as a line of literals, when it is undone or the run ends."""

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.compiling.structs import Ints
from solver.core.trail import current_level, trail_above
from solver.files.writer import END, LiteralWriter, format_lines
from solver.state import Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting


class Trace(Gauge):
    lines: Ints
    next: Ints  # by level: where its next literal goes


@kernel
def trace_levels_above(s: State, t: Trace, level: int) -> None:
    """A counting sort by level, since the trail may be out of order."""
    for own in range(level + 1, current_level(s) + 1):
        t.next[own] = 0
    for literal in trail_above(s, level):
        t.next[max(s.level[literal >> 1], level)] += 1
    for own in range(level + 1, current_level(s) + 1):
        size, t.next[own] = t.next[own], len(t.lines)
        t.lines.resize(len(t.lines) + size)
        t.lines.push(END)
    for literal in trail_above(s, level):
        own = s.level[literal >> 1]
        if own > level:
            t.lines[t.next[own]] = literal
            t.next[own] += 1


@inline
def trace_undone_levels(s: State, t: Trace) -> None:
    trace_levels_above(s, t, s.target_level)


@entry
def trace_last_levels(s: State, t: Trace) -> None:
    trace_levels_above(s, t, 0)


class LevelWriter(Measure):
    name = "trace"
    gauge = Trace
    observes = {Event.LEARNT: trace_undone_levels, Event.UNDOING: trace_undone_levels}
    names_clauses = False

    def __init__(self, setting: Setting, struct: Trace) -> None:
        super().__init__(setting, struct)
        prepare([trace_last_levels, format_lines])
        struct.next.fill(self.s.variables + 1, 0)
        self.writer = LiteralWriter(setting.write_levels or "", self.names)

    @classmethod
    def is_wanted(cls, setting: Setting) -> bool:
        return bool(setting.write_levels)

    def drain(self) -> Rows:
        self.writer.drain(self.struct.lines)
        yield from ()

    def finish(self) -> Rows:
        trace_last_levels(self.s, self.struct)
        yield from self.drain()
        self.writer.close()
