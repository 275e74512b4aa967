"""Usefulness: the work that a learnt clause saves by conflicting, after Soos and Nossum's glucosetrack."""

import numpy as np

from solver.compiling.jit import inline
from solver.compiling.structs import Longs, Struct
from solver.core.clauses import row_of
from solver.heuristics.learnts import ALIVE, SPARED
from solver.state import State
from tracker.measures.detour import work_done
from tracker.measures.measure import Measure, Rows

COUNTERS = ("conflicts", "props", "bogoprops", "decisions", "lead_props")
WIDTH = len(COUNTERS)


class Savings(Struct):
    on: bool
    counts: Longs  # this round's counters for each row of `s.learnts`, up to the last row credited


@inline
def credit(s: State, u: Savings) -> None:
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
    starts = np.zeros((2, 0), np.int32)

    def end_round(self) -> Rows:
        yield from self.unfinished()
        self.struct.counts.clear()
        table = self.s.learnts
        self.starts = np.stack([table.size.array, table.glue.array])[:, table.died.array == ALIVE]

    def unfinished(self) -> Rows:
        s, table = self.s, self.s.learnts
        counts = np.zeros((WIDTH, len(table.idx)), np.int64)
        counts[:, : len(self.struct.counts) // WIDTH] = self.struct.counts.array.reshape(-1, WIDTH).T
        deleted = table.died.array != ALIVE
        end = np.where(deleted, table.died.array, s.stats.conflicts)
        starts = np.stack([table.birth_size.array, table.birth_glue.array])
        starts[:, : self.starts.shape[1]] = self.starts
        yield (
            "data",
            {
                "cleanno": np.full(len(table.idx), s.cleaning.cleanno, np.int32),
                **{name: getattr(table, name).dump() for name in ("idx", "size", "glue", "used")},
                **dict(zip(COUNTERS, counts, strict=True)),
                "alive": end - np.maximum(table.born.array, s.cleaning.round_start),
                "deleted": deleted,
                "start_size": starts[0],
                "start_glue": starts[1],
                "activity": table.activity.array / s.cleaning.activity_increment,
                "spared": table.flags.array & SPARED != 0,
            },
        )
