"""Each variable's stickiest partners in the whole formula. A first pass sketches the levels, and a second, which
repeats the search, counts the pairs that the sketches suggest."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.errors import OptionError
from solver.files.writer import END
from solver.process.memory import free_memory, shortfall
from solver.state import Event, State
from tracker.measures.level_writer import Trace, trace_last_levels, trace_levels_above
from tracker.measures.measure import Gauge, Measure, Rows, Setting
from tracker.measures.stickiness.candidates import compile_candidates, find_candidates
from tracker.measures.stickiness.partner_rows import link_rows, partner_rows
from tracker.measures.stickiness.exact_counts import Recount, recount_block, recount_level, start_recount
from tracker.measures.stickiness.sketches import Classes, Sketches, classes_of, sketch_level, take_signatures

BINS, FEWER_BINS, MANY_ITEMS = 256, 128, 2**20
SPARE_CANDIDATES = 12  # beyond the partners wanted, since the sketches only estimate
ALL = 2**62


class Passes(Gauge):
    shift: int  # from a literal to its item
    trace: Trace
    levels: int
    most_levels: int
    is_second: bool
    sketches: Sketches
    recount: Recount


@kernel
def take_levels(p: Passes) -> None:
    lines, start = p.trace.lines.span(0, len(p.trace.lines)), 0
    while start < len(lines) and p.levels < p.most_levels:
        end = start
        while lines[end] != END:
            end += 1
        p.levels += 1
        if p.is_second:
            recount_level(p.recount, p.trace.lines.span(start, end - start), p.shift)
        else:
            sketch_level(p.sketches, p.levels, p.trace.lines.span(start, end - start), p.shift)
        start = end + 1
    p.trace.lines.clear()


@inline
def take_undone_levels(s: State, p: Passes) -> None:
    trace_levels_above(s, p.trace, s.target_level)
    take_levels(p)


@entry
def take_last_levels(p: Passes) -> None:
    take_levels(p)
    recount_block(p.recount)


class FirstPass(NamedTuple):
    """A time limit or a signal ends a search between conflicts, so where it ended is told in levels."""

    undone: int
    last_lines: NDArray[np.int32]  # the levels that still stood
    classes: Classes
    candidates: NDArray[np.int32]


class Partners(Measure):
    name = "partners"
    gauge = Passes
    observes = {Event.LEARNT: take_undone_levels, Event.UNDOING: take_undone_levels}
    names_clauses = False

    def __init__(self, setting: Setting, struct: Passes) -> None:
        super().__init__(setting, struct)
        self.wanted, self.by = setting.job.partners, setting.job.sticky_by
        if self.by == "literal":
            self.names = np.stack((self.names, -self.names), 1).ravel()
        k = struct.sketches
        k.items, k.bins = len(self.names), BINS if len(self.names) <= MANY_ITEMS else FEWER_BINS
        needed, free = k.items * max(3 * k.bins + 64, 400 + 52 * self.wanted), free_memory()
        if needed > free:
            raise OptionError(f"--partners {self.wanted} {shortfall(needed, free)}. Leave it out, or free some.")
        prepare([trace_last_levels, take_last_levels])
        compile_candidates()
        struct.shift, struct.most_levels = self.by == "variable", ALL
        struct.trace.next.fill(self.s.variables + 1, 0)
        k.ranks.fill(k.items * k.bins, 0)
        k.totals.fill(2 * k.items, 0)

    @classmethod
    def is_wanted(cls, setting: Setting) -> bool:
        return setting.job.partners > 0

    def finish(self) -> Rows:
        trace_last_levels(self.s, self.struct.trace)
        self._undone, self._last_lines = self.struct.levels, self.struct.trace.lines.dump()
        take_last_levels(self.struct)
        yield from ()

    def summary(self) -> dict[str, Any]:
        return {"levels": self.struct.levels, "sticky_by": self.by}

    def first_pass(self) -> FirstPass:
        """What it found. Call this once, after `finish`."""
        classes = classes_of(self.struct.sketches)
        signatures = take_signatures(self.struct.sketches, classes.examples)
        candidates = find_candidates(signatures, classes.levels, self.wanted + SPARE_CANDIDATES)
        return FirstPass(self._undone, self._last_lines, classes, candidates)

    def follow(self, first: FirstPass) -> None:
        """Be the second pass. It may search on past the end of the first, but counts no further."""
        self.struct.is_second, self.struct.most_levels = True, first.undone
        self.struct.sketches.ranks.fill(0, 0)
        start_recount(self.struct.recount, first.classes, first.candidates)

    def rows_after(self, first: FirstPass) -> Rows | None:
        """None unless this pass saw the levels of the first."""
        self.struct.most_levels = ALL
        self.struct.trace.lines.load(first.last_lines)
        take_last_levels(self.struct)
        counted = self.struct.recount, first.classes, self.names
        if np.array_equal(self.struct.recount.levels.array, first.classes.levels):
            return chain(partner_rows(*counted, self.wanted), link_rows(*counted))
        return None
