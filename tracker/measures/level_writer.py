"""Writes each decision level as a line of literals, when it is undone or the run ends."""

from pathlib import Path

from solver.compiling.jit import entry, kernel, prepare
from solver.compiling.structs import Ints, Struct
from solver.core.trail import current_level, trail_above
from solver.files.writer import END, LiteralWriter, format_lines
from solver.solver import Solver
from solver.state import State
from tracker.job import Job
from tracker.measures.measure import Measure, Rows


class Trace(Struct):
    on: bool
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


@entry
def trace_last_levels(s: State, t: Trace) -> None:
    trace_levels_above(s, t, 0)


class LevelWriter(Measure):
    def __init__(self, solver: Solver, job: Job, struct: Trace, path: str | Path) -> None:
        super().__init__(solver, job, struct)
        prepare([trace_last_levels, format_lines])
        struct.next.fill(self.s.variables + 1, 0)
        self.writer = LiteralWriter(path, self.names)

    def drain(self) -> Rows:
        self.writer.drain(self.struct.lines)
        yield from ()

    def finish(self) -> Rows:
        trace_last_levels(self.s, self.struct)
        yield from self.drain()
        self.writer.close()
