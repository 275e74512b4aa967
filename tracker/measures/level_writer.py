"""Writes each decision level as a line of literals, when it is undone or the run ends."""

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.compiling.structs import Ints
from solver.core.trail import current_level, trail_above
from solver.files.writer import END, LiteralWriter, format_lines
from solver.state import Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting


class TraceGauge(Gauge):
    """Decision levels that wait to be written or counted."""

    lines: Ints  # level after level: its literals, and then END
    next_place: Ints  # by level: where in `lines` its next literal goes


@kernel
def trace_levels_above(s: State, trace: TraceGauge, kept_level: int) -> None:
    """Append a line for each level above `kept_level`. This is a counting sort, since the trail may be out of order."""
    # At first `next_place` counts each level's literals.
    for level in range(kept_level + 1, current_level(s) + 1):
        trace.next_place[level] = 0
    for literal in trail_above(s, kept_level):
        trace.next_place[max(s.level[literal >> 1], kept_level)] += 1
    # Make room for each line.
    for level in range(kept_level + 1, current_level(s) + 1):
        size = trace.next_place[level]
        trace.next_place[level] = len(trace.lines)
        trace.lines.resize(len(trace.lines) + size)
        trace.lines.push(END)
    # Put each literal on its line.
    for literal in trail_above(s, kept_level):
        level = s.level[literal >> 1]
        if level > kept_level:
            trace.lines[trace.next_place[level]] = literal
            trace.next_place[level] += 1


@inline
def trace_undone_levels(s: State, trace: TraceGauge) -> None:
    """Append a line for each level that the search is about to undo."""
    trace_levels_above(s, trace, s.target_level)


@entry
def trace_last_levels(s: State, trace: TraceGauge) -> None:
    """Append a line for each level that still stands at the end of the run."""
    trace_levels_above(s, trace, 0)


class LevelWriter(Measure):
    """The measure behind --write-levels, which writes a file and no rows."""

    name = "trace"
    gauge = TraceGauge
    observes = {Event.LEARNT: trace_undone_levels, Event.UNDOING: trace_undone_levels}
    names_clauses = False

    def __init__(self, setting: Setting, struct: TraceGauge) -> None:
        super().__init__(setting, struct)
        prepare([trace_last_levels, format_lines])
        struct.next_place.fill(self.s.variables + 1, 0)
        self.writer = LiteralWriter(setting.write_levels or "", self.dimacs_numbers)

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
