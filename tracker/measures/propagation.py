"""What a learnt clause saves by propagating, on a sample of its propagations.

Two detours, the arms, start from one state and search on to a conflict: one with the clause, and one without.
"""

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

STREAM = 2  # of random numbers; each measure that samples has its own
LONGEST_GAP = 1e18  # fits a 64-bit integer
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


class PropagationGauge(Gauge):
    """What it takes to sample the propagations of learnt clauses, and the rows of those that were sampled."""

    rate: float  # the share of the propagations that are sampled
    generator: Generator
    rows: Longs  # the COLUMNS of each propagation that was sampled since the last pause


@kernel
def draw_next_sample(s: State, gauge: PropagationGauge) -> None:
    """Tell the search after how many propagations by learnt clauses to pause again.

    Geometric gaps sample every propagation independently, for one random number per sample.
    """
    gap = 0.0
    if gauge.rate < 1:
        gap = math.log(1 - uniform(gauge.generator)) / math.log1p(-gauge.rate)
    s.countdown = 1 + int(min(gap, LONGEST_GAP))


@kernel
def compare_arms(s: State, gauge: PropagationGauge) -> None:
    """Search on with and without `s.clause`, which is about to propagate, and add a row with the difference in work."""
    draw_next_sample(s, gauge)
    learnts = s.learnts
    row = row_of(s, s.clause)
    if not is_followed(gauge, learnts.idx[row]):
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

    for value in (s.cleaning.cleanno, s.stats.conflicts, learnts.idx[row], learnts.size[row], learnts.glue[row]):
        gauge.rows.push(value)
    for counter in range(len(work_with)):
        gauge.rows.push(work_without[counter] - work_with[counter])
    gauge.rows.push(int(model_with))
    gauge.rows.push(int(model_without))


class Propagation(Measure):
    """The measure `propagation`, which fills the table `propagation_savings`."""

    name = "propagation"
    gauge = PropagationGauge
    observes = {Event.IMPLYING: compare_arms}

    def __init__(self, setting: Setting, struct: PropagationGauge) -> None:
        super().__init__(setting, struct)
        struct.rate = setting.job.propagation_rate
        seed_generator(struct.generator, setting.job.seed, STREAM)
        draw_next_sample(self.s, struct)

    def resume(self) -> None:
        """Have the countdown count the propagations of learnt clauses, which may have moved during the pause."""
        self.s.pause_from = self.s.first_learnt

    def drain(self) -> Rows:
        return drain_table("propagation_savings", self.struct.rows, COLUMNS)
