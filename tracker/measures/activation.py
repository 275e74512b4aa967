"""The activation number of new clauses: how many decisions it takes to make one propagate.

What is stored is the number of decisions that its other literals rested on at its birth. Those decisions are enough,
but fewer others might be, so it is an upper bound.
"""

from solver.chance import Generator, happens, seed_generator
from solver.compiling.jit import kernel
from solver.compiling.structs import Ints, Longs
from solver.core.marks import allocate_analysis, find_decisions
from solver.state import Analysis, Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting, drain_table, is_followed

STREAM = 3


class Cones(Gauge):
    rate: float
    generator: Generator
    scratch: Analysis
    decisions: Ints
    rows: Longs


@kernel
def sample_activation(s: State, c: Cones) -> None:
    if happens(c.generator, c.rate) and is_followed(c, s.stats.learnt_clauses):
        learnt = s.analysis.learnt
        c.decisions.clear()
        find_decisions(s, c.scratch, learnt.span(1, len(learnt) - 1), c.decisions)
        for value in (s.stats.learnt_clauses, len(learnt), s.analysis.glue, len(c.decisions)):
            c.rows.push(value)


class Activation(Measure):
    name = "activation"
    gauge = Cones
    observes = {Event.LEARNT: sample_activation}

    def __init__(self, setting: Setting, struct: Cones) -> None:
        super().__init__(setting, struct)
        struct.rate = setting.job.activation_rate
        seed_generator(struct.generator, setting.job.seed, STREAM)
        allocate_analysis(struct.scratch, self.s.variables)

    def drain(self) -> Rows:
        return drain_table("activations", self.struct.rows, ("idx", "size", "glue", "activation"))
