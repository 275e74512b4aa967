"""Usefulness: the work that a learnt clause saves by conflicting, after Soos and Nossum's glucosetrack."""

from collections.abc import Sequence

import numpy as np

from solver.compiling.jit import inline
from solver.compiling.structs import Longs
from solver.core.clauses import row_of
from solver.heuristics.standing import Columns
from solver.state import State
from tracker.job import Job
from tracker.measures.detour import work_done
from tracker.measures.measure import Gauge, Measure, Rows

COUNTERS = ("conflicts", "props", "bogoprops", "decisions", "lead_props")
WIDTH = len(COUNTERS)


class Savings(Gauge):
    counts: Longs  # this round's counters for each row of `s.learnts`, up to the last row credited


@inline
def credit(s: State, u: Savings, substitute: int) -> None:
    """At the end of the probe of `s.clause`."""
    start = WIDTH * row_of(s, s.clause)
    while len(u.counts) < start + WIDTH:
        u.counts.push(0)
    props, bogoprops, decisions = work_done(s)
    counts = u.counts.span(start, WIDTH)
    counts[0] += 1
    counts[1] += props
    counts[2] += bogoprops
    counts[3] += decisions
    counts[4] += s.journal.propagations - s.lead_start


class Usefulness(Measure):
    name = "usefulness"
    gauge = Savings
    after_probe = (credit,)

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        return (*COUNTERS, "saving", "past_saving")

    def round_columns(self) -> Columns:
        counts = np.zeros((WIDTH, len(self.s.learnts.idx)), np.int64)
        counts[:, : len(self.struct.counts) // WIDTH] = self.struct.counts.array.reshape(-1, WIDTH).T
        return dict(zip(COUNTERS, counts, strict=True))

    def end_round(self) -> Rows:
        self.struct.counts.clear()
        yield from ()
