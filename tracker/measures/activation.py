"""The activation number of new clauses: how many decisions it takes to make one propagate.

What is stored is the number of decisions that its other literals rested on at its birth. Those decisions are enough,
but fewer others might be, so it is an upper bound.
"""

from solver.chance import Generator, happens, seed_generator
from solver.compiling.jit import kernel
from solver.compiling.structs import Ints, Longs, Struct
from solver.core.marks import allocate_analysis, find_decisions
from solver.solver import Solver
from solver.state import Analysis, State
from tracker.job import Job
from tracker.measures.measure import Measure, Rows, drain_table

STREAM = 3


class Cones(Struct):
    on: bool
    rate: float
    generator: Generator
    scratch: Analysis
    decisions: Ints
    rows: Longs


@kernel
def sample_activation(s: State, c: Cones) -> None:
    if happens(c.generator, c.rate):
        learnt = s.analysis.learnt
        c.decisions.clear()
        find_decisions(s, c.scratch, learnt.span(1, len(learnt) - 1), c.decisions)
        for value in (s.stats.learnt_clauses, len(learnt), s.analysis.glue, len(c.decisions)):
            c.rows.push(value)


class Activation(Measure):
    def __init__(self, solver: Solver, job: Job, struct: Cones) -> None:
        super().__init__(solver, job, struct)
        struct.rate = job.activation_rate
        seed_generator(struct.generator, job.seed, STREAM)
        allocate_analysis(struct.scratch, self.s.variables)

    def drain(self) -> Rows:
        return drain_table("activations", self.struct.rows, ("idx", "size", "glue", "activation"))
