"""Eager subsumption, as in CaDiCaL and Kissat: a new clause deletes those of the last few that it subsumes.

A clause subsumes another if all its literals are in that one. Conflicts in a row often teach such near copies.
"""

from solver.compiling.jit import optional
from solver.core.clauses import literals
from solver.core.edit import delete
from solver.core.marks import clear_marks, has_literal, mark_literals
from solver.core.watches import detach
from solver.state import NO_CLAUSE, State


@optional(lambda s: s.options.eager_subsumption)
def subsume_recent(s: State) -> None:
    """After the backjump and the new clause's row. A clause that holds the asserting literal is then no reason."""
    a, recent, kept = s.analysis, s.cleaning.recent, 0
    mark_literals(a, a.learnt)
    for row in recent.span(0, len(recent)):
        clause, shared = s.learnts.clause[row], 0
        if clause == NO_CLAUSE:
            continue
        for literal in literals(s, clause):
            shared += has_literal(a, literal)
        if shared == len(a.learnt):
            detach(s, clause)
            delete(s, clause)
            s.found.clauses_eagerly_subsumed += 1
        else:
            recent[kept] = row
            kept += 1
    clear_marks(a)
    recent.size = kept
    if len(a.learnt) > 2:
        recent.push(len(s.learnts.clause) - 1)
    if len(recent) > s.options.eager_subsumption:
        for i in range(kept):
            recent[i] = recent[i + 1]
        recent.size = kept
