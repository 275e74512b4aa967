"""Where in a formula the search goes: each variable's decisions, learnt clauses, and part of the savings."""

import numpy as np

from solver.compiling.jit import inline
from solver.compiling.structs import Floats, Longs
from solver.core.clauses import literals, row_of
from solver.core.trail import current_level
from solver.state import Event, State
from tracker.measures.detour import work_done
from tracker.measures.measure import Gauge, Measure, Rows, Setting, is_followed


class ProfileGauge(Gauge):
    """Three tallies for each variable."""

    decisions: Longs  # on it, at the levels that have been undone
    learnt: Longs  # clauses that held it at birth
    saved: Floats  # its part of the propagations that its clauses saved


@inline
def count_undone_decisions(s: State, gauge: ProfileGauge) -> None:
    """Count the decision of each level that is about to be undone.

    The search has no event for a decision. But each one opens a level, which is undone once or stays to the end.
    """
    for level in range(s.target_level, current_level(s)):
        decision = s.trail[s.level_starts[level]]
        gauge.decisions[decision >> 1] += 1


@inline
def count_learnt_clause(s: State, gauge: ProfileGauge) -> None:
    """Count the new clause for each of its variables, and the decisions that its backjump undoes."""
    for literal in s.analysis.learnt:
        gauge.learnt[literal >> 1] += 1
    count_undone_decisions(s, gauge)


@inline
def share_saving(s: State, gauge: ProfileGauge, substitute: int) -> None:
    """At the end of the probe of `s.clause`, share its saved propagations equally among that clause's variables."""
    if is_followed(gauge, s.learnts.idx[row_of(s, s.clause)]):
        skipped = literals(s, s.clause)
        props, _, _ = work_done(s)
        share = props / len(skipped)
        for literal in skipped:
            gauge.saved[literal >> 1] += share


class Profile(Measure):
    """The measure `profile`, which fills the table `variable_profile`."""

    name = "profile"
    gauge = ProfileGauge
    observes = {Event.LEARNT: count_learnt_clause, Event.UNDOING: count_undone_decisions}
    after_probe = (share_saving,)
    names_clauses = False

    def __init__(self, setting: Setting, struct: ProfileGauge) -> None:
        super().__init__(setting, struct)
        for tally in (struct.decisions, struct.learnt, struct.saved):
            tally.fill(self.s.variables, 0)

    def unfinished(self) -> Rows:
        decisions = self.struct.decisions.dump()
        standing_decisions = self.s.trail.array[self.s.level_starts.array]
        decisions[standing_decisions >> 1] += 1
        learnt = self.struct.learnt.array
        saved = self.struct.saved.array
        took_part = np.flatnonzero((decisions > 0) | (learnt > 0) | (saved > 0))
        in_order = took_part[np.argsort(self.dimacs_numbers[took_part])]
        columns = {"variable": self.dimacs_numbers, "decisions": decisions, "learnt": learnt, "saved": saved}
        yield "variable_profile", {name: column[in_order] for name, column in columns.items()}
