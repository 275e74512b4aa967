"""What a learnt clause saves by propagating: two arms from one state, with and without it, on a sample of events."""

import math

from solver.chance import Generator, seed_generator, uniform
from solver.compiling.jit import kernel
from solver.compiling.structs import Longs
from solver.core.clauses import row_of
from solver.core.journal import begin_detour, end_detour
from solver.core.propagate import take_implied
from solver.state import NO_CLAUSE, Event, State
from tracker.measures.detour import run_to_conflict, work_done
from tracker.measures.measure import Gauge, Measure, Rows, Setting, drain_table, is_followed

STREAM = 2
COLUMNS = (
    "cleanno",
    "conflict",
    "idx",
    "size",
    "glue",
    "props",
    "bogoprops",
    "decisions",
    "model_with",
    "model_without",
)


class Arms(Gauge):
    rate: float
    generator: Generator
    rows: Longs


@kernel
def draw_next_event(s: State, p: Arms) -> None:
    """Geometric gaps sample every event independently, for one random number per sample."""
    gap = math.log(1 - uniform(p.generator)) / math.log1p(-p.rate) if p.rate < 1 else 0.0
    s.countdown = 1 + int(min(gap, 1e18))


@kernel
def compare_arms(s: State, p: Arms) -> None:
    draw_next_event(s, p)
    table, row = s.learnts, row_of(s, s.clause)
    if not is_followed(p, table.idx[row]):
        return
    begin_detour(s)
    take_implied(s)
    model_with = run_to_conflict(s, NO_CLAUSE) == NO_CLAUSE
    work_with = work_done(s)
    end_detour(s)
    begin_detour(s)
    model_without = run_to_conflict(s, s.clause) == NO_CLAUSE
    work_without = work_done(s)
    end_detour(s)
    for value in (s.cleaning.cleanno, s.stats.conflicts, table.idx[row], table.size[row], table.glue[row]):
        p.rows.push(value)
    for counter in range(3):
        p.rows.push(work_without[counter] - work_with[counter])
    p.rows.push(int(model_with))
    p.rows.push(int(model_without))


class Propagation(Measure):
    name = "propagation"
    gauge = Arms
    observes = {Event.IMPLYING: compare_arms}

    def __init__(self, setting: Setting, struct: Arms) -> None:
        super().__init__(setting, struct)
        struct.rate = setting.job.propagation_rate
        seed_generator(struct.generator, setting.job.seed, STREAM)
        draw_next_event(self.s, struct)

    def resume(self) -> None:
        self.s.pause_from = self.s.first_learnt

    def drain(self) -> Rows:
        return drain_table("propagation_savings", self.struct.rows, COLUMNS)
