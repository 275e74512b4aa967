"""What a learnt clause saves by propagating: two arms from one state, with and without it, on a sample of events."""

import math

from solver.chance import Generator, seed_generator, uniform
from solver.compiling.jit import kernel
from solver.compiling.structs import Longs, Struct
from solver.core.clauses import row_of
from solver.core.journal import begin_detour, end_detour
from solver.core.propagate import take_implied
from solver.solver import Solver
from solver.state import NO_CLAUSE, State
from tracker.job import Job
from tracker.measures.detour import run_to_conflict, work_done
from tracker.measures.measure import Measure, Rows, drain_table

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


class Arms(Struct):
    on: bool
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
    begin_detour(s)
    take_implied(s)
    model_with = run_to_conflict(s, NO_CLAUSE) == NO_CLAUSE
    work_with = work_done(s)
    end_detour(s)
    begin_detour(s)
    model_without = run_to_conflict(s, s.clause) == NO_CLAUSE
    work_without = work_done(s)
    end_detour(s)
    table, row = s.learnts, row_of(s, s.clause)
    for value in (s.cleaning.cleanno, s.stats.conflicts, table.idx[row], table.size[row], table.glue[row]):
        p.rows.push(value)
    for counter in range(3):
        p.rows.push(work_without[counter] - work_with[counter])
    p.rows.push(int(model_with))
    p.rows.push(int(model_without))
    draw_next_event(s, p)


class Propagation(Measure):
    def __init__(self, solver: Solver, job: Job, struct: Arms) -> None:
        super().__init__(solver, job, struct)
        struct.rate = job.propagation_rate
        seed_generator(struct.generator, job.seed, STREAM)
        draw_next_event(self.s, struct)

    def drain(self) -> Rows:
        return drain_table("propagation_savings", self.struct.rows, COLUMNS)
