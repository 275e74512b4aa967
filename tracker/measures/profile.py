"""Where in a formula the search goes: each variable's decisions, learnt clauses, and part of the savings."""

import numpy as np

from solver.compiling.jit import inline
from solver.compiling.structs import Floats, Longs
from solver.core.clauses import literals, row_of
from solver.core.trail import current_level
from solver.state import Event, State
from tracker.measures.detour import work_done
from tracker.measures.measure import Gauge, Measure, Rows, Setting, is_followed


class Tallies(Gauge):
    """Each is by variable."""

    decisions: Longs  # those of the levels that have been undone
    learnt: Longs
    saved: Floats


@inline
def count_undone_decisions(s: State, t: Tallies) -> None:
    """The search has no event for a decision. But each one opens a level, which is undone once or stays to the end."""
    for level in range(s.target_level, current_level(s)):
        t.decisions[s.trail[s.level_starts[level]] >> 1] += 1


@inline
def count_learnt_clause(s: State, t: Tallies) -> None:
    for literal in s.analysis.learnt:
        t.learnt[literal >> 1] += 1
    count_undone_decisions(s, t)


@inline
def share_saving(s: State, t: Tallies, substitute: int) -> None:
    """At the end of the probe of `s.clause`."""
    if is_followed(t, s.learnts.idx[row_of(s, s.clause)]):
        skipped = literals(s, s.clause)
        share = work_done(s)[0] / len(skipped)
        for literal in skipped:
            t.saved[literal >> 1] += share


class Profile(Measure):
    name = "profile"
    gauge = Tallies
    observes = {Event.LEARNT: count_learnt_clause, Event.UNDOING: count_undone_decisions}
    after_probe = (share_saving,)
    names_clauses = False

    def __init__(self, setting: Setting, struct: Tallies) -> None:
        super().__init__(setting, struct)
        for tally in (struct.decisions, struct.learnt, struct.saved):
            tally.fill(self.s.variables, 0)

    def unfinished(self) -> Rows:
        t, open_decisions = self.struct, self.s.trail.array[self.s.level_starts.array] >> 1
        decisions = t.decisions.dump()
        decisions[open_decisions] += 1
        columns = {"variable": self.names, "decisions": decisions, "learnt": t.learnt.array, "saved": t.saved.array}
        took_part = np.flatnonzero((decisions > 0) | (t.learnt.array > 0) | (t.saved.array > 0))
        took_part = took_part[np.argsort(self.names[took_part])]
        yield "variable_profile", {name: column[took_part] for name, column in columns.items()}
