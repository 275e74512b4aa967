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

STREAM = 3  # of random numbers; each measure that samples has its own
COLUMNS = ("idx", "size", "glue", "activation")


class ActivationGauge(Gauge):
    """What it takes to sample new clauses, and to find the decisions behind each."""

    rate: float  # the share of the new clauses that are sampled
    generator: Generator
    scratch: Analysis
    decisions: Ints  # those behind the clause at hand
    rows: Longs  # the COLUMNS of each clause that was sampled since the last pause


@kernel
def sample_activation(s: State, gauge: ActivationGauge) -> None:
    """Count the decisions behind the new clause's false literals and add a row, if the clause is sampled."""
    if happens(gauge.generator, gauge.rate) and is_followed(gauge, s.stats.learnt_clauses):
        learnt = s.analysis.learnt
        gauge.decisions.clear()
        find_decisions(s, gauge.scratch, learnt.span(1, len(learnt) - 1), gauge.decisions)
        for value in (s.stats.learnt_clauses, len(learnt), s.analysis.glue, len(gauge.decisions)):
            gauge.rows.push(value)


class Activation(Measure):
    """The measure `activation`, which fills the table `activations`."""

    name = "activation"
    gauge = ActivationGauge
    observes = {Event.LEARNT: sample_activation}

    def __init__(self, setting: Setting, struct: ActivationGauge) -> None:
        super().__init__(setting, struct)
        struct.rate = setting.job.activation_rate
        seed_generator(struct.generator, setting.job.seed, STREAM)
        allocate_analysis(struct.scratch, self.s.variables)

    def drain(self) -> Rows:
        return drain_table("activations", self.struct.rows, COLUMNS)
