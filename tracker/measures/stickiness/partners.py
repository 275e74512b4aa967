"""The measure behind --partners: the stickiest partners of each item, a variable or a literal, in the whole formula.

A first pass sketches the levels. A second, which repeats the search, counts the pairs that the sketches suggest.
"""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.errors import OptionError
from solver.files.writer import END
from solver.process.memory import free_memory, shortfall
from solver.state import Event, State
from tracker.measures.level_writer import TraceGauge, trace_last_levels, trace_levels_above
from tracker.measures.measure import Gauge, Measure, Rows, Setting
from tracker.measures.stickiness.candidates import compile_candidates, find_candidates
from tracker.measures.stickiness.exact_counts import ExactCounts, count_level, flush_block, start_counting
from tracker.measures.stickiness.partner_rows import link_rows, partner_rows
from tracker.measures.stickiness.sketches import ItemClasses, Sketches, find_classes, sketch_level, take_signatures

BINS = 256  # of a sketch
FEWER_BINS = 128  # for a formula with more than MANY_ITEMS
MANY_ITEMS = 2**20
SPARE_CANDIDATES = 12  # beyond the partners wanted, since the sketches only estimate
NO_LIMIT = 2**62


class PartnersGauge(Gauge):
    """The state of either pass. The first fills `sketches`, and the second `counts`."""

    item_shift: int  # a literal's item is `literal >> item_shift`
    trace: TraceGauge  # the levels that wait to be taken
    levels: int  # taken so far
    most_levels: int  # later ones are dropped
    is_second_pass: bool
    sketches: Sketches
    counts: ExactCounts


@kernel
def take_levels(gauge: PartnersGauge) -> None:
    """Empty the trace: sketch each of its levels in the first pass, and count it in the second."""
    lines = gauge.trace.lines.span(0, len(gauge.trace.lines))
    start = 0
    while start < len(lines) and gauge.levels < gauge.most_levels:
        end = start
        while lines[end] != END:
            end += 1
        gauge.levels += 1
        literals = gauge.trace.lines.span(start, end - start)
        if gauge.is_second_pass:
            count_level(gauge.counts, literals, gauge.item_shift)
        else:
            sketch_level(gauge.sketches, gauge.levels, literals, gauge.item_shift)
        start = end + 1
    gauge.trace.lines.clear()


@inline
def take_undone_levels(s: State, gauge: PartnersGauge) -> None:
    """Sketch or count the levels that the search is about to undo."""
    trace_levels_above(s, gauge.trace, s.target_level)
    take_levels(gauge)


@entry
def take_last_levels(gauge: PartnersGauge) -> None:
    """Sketch or count the levels in the trace, and leave none waiting in a block."""
    take_levels(gauge)
    flush_block(gauge.counts)


class FirstPass(NamedTuple):
    """What the first pass found, and where it ended.

    A time limit or a signal ends a search between conflicts, so where it ended is told in levels.
    """

    undone: int  # the number of levels that the search undid
    last_lines: NDArray[np.int32]  # the levels that still stood, as the lines of a trace
    classes: ItemClasses
    candidates: NDArray[np.int32]  # a row per class


class Partners(Measure):
    """One pass of --partners. It is the first, unless `follow` makes it the second."""

    name = "partners"
    gauge = PartnersGauge
    observes = {Event.LEARNT: take_undone_levels, Event.UNDOING: take_undone_levels}
    names_clauses = False

    def __init__(self, setting: Setting, struct: PartnersGauge) -> None:
        super().__init__(setting, struct)
        self.wanted = setting.job.partners
        self.sticky_by = setting.job.sticky_by
        if self.sticky_by == "literal":
            self.item_numbers = np.stack((self.dimacs_numbers, -self.dimacs_numbers), axis=1).ravel()
            struct.item_shift = 0
        else:
            self.item_numbers = self.dimacs_numbers
            struct.item_shift = 1
        items = len(self.item_numbers)
        bins = BINS if items <= MANY_ITEMS else FEWER_BINS
        _check_memory(items, bins, self.wanted)
        prepare([trace_last_levels, take_last_levels])
        compile_candidates()
        struct.most_levels = NO_LIMIT
        struct.trace.next_place.fill(self.s.variables + 1, 0)
        struct.sketches.items = items
        struct.sketches.bins = bins
        struct.sketches.ranks.fill(items * bins, 0)
        struct.sketches.totals.fill(2 * items, 0)

    @classmethod
    def is_wanted(cls, setting: Setting) -> bool:
        return setting.job.partners > 0

    def finish(self) -> Rows:
        """Sketch the levels that still stand, and keep them for the second pass. The rows come only after that."""
        trace_last_levels(self.s, self.struct.trace)
        self._undone = self.struct.levels
        self._last_lines = self.struct.trace.lines.dump()
        take_last_levels(self.struct)
        yield from ()

    def summary(self) -> dict[str, Any]:
        return {"levels": self.struct.levels, "sticky_by": self.sticky_by}

    def first_pass(self) -> FirstPass:
        """Find the classes and their candidates, and return all that the second pass needs.

        Call this once, after `finish`: it frees the sketches.
        """
        classes = find_classes(self.struct.sketches)
        signatures = take_signatures(self.struct.sketches, classes.examples)
        candidates = find_candidates(signatures, classes.levels, self.wanted + SPARE_CANDIDATES)
        return FirstPass(self._undone, self._last_lines, classes, candidates)

    def follow(self, first: FirstPass) -> None:
        """Make this the second pass. Its search may go on past the end of the first, but it counts no further."""
        self.struct.is_second_pass = True
        self.struct.most_levels = first.undone
        self.struct.sketches.ranks.fill(0, 0)
        start_counting(self.struct.counts, first.classes, first.candidates)

    def rows_after(self, first: FirstPass) -> Rows | None:
        """End the second pass, and return the rows. Return None if its search did not make the levels of the first."""
        self.struct.most_levels = NO_LIMIT
        self.struct.trace.lines.load(first.last_lines)
        take_last_levels(self.struct)
        counts = self.struct.counts
        if not np.array_equal(counts.levels.array, first.classes.levels):
            return None
        partners = partner_rows(counts, first.classes, self.item_numbers, self.wanted)
        links = link_rows(counts, first.classes, self.item_numbers)
        return chain(partners, links)


def _check_memory(items: int, bins: int, wanted: int) -> None:
    """Refuse to look for so many partners if the estimated peak of either pass does not fit in the free memory."""
    bytes_in_first_pass = 3 * bins + 64  # per item: a bin takes 2 in the sketch, and 1 in the signature
    bytes_in_second_pass = 400 + 52 * wanted  # per item: its candidates, its counts and its rows
    needed = items * max(bytes_in_first_pass, bytes_in_second_pass)
    free = free_memory()
    if needed > free:
        raise OptionError(f"--partners {wanted} {shortfall(needed, free)}. Leave it out, or free some.")
