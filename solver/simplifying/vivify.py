"""Vivification: shortens a learnt clause by propagating the negations of its literals.

After Luo et al., "An Effective Learnt Clause Minimization Approach for CDCL SAT Solvers".

The clause's literals are falsified one by one, with the clause detached. If that ends in a conflict or makes one of
them true, the assumptions behind that are clause enough. None of these assignments is search, so they are made in a
detour. It journals nothing: the watches may stay where they move, which is much faster.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import is_satisfied, literals, size
from solver.core.journal import begin_detour, end_inprocessing
from solver.core.marks import find_decisions
from solver.core.propagate import propagate_aside
from solver.core.trail import open_level
from solver.core.watches import attach, detach
from solver.heuristics.keeping.tiers import LOCAL
from solver.simplifying.rewrite import rewrite
from solver.state import NEVER, NO_CLAUSE, NO_LITERAL, NOWHERE, TRUE, UNASSIGNED, VIVIFIED, Event, State


@inline
def vivifying_due(s: State) -> bool:
    return s.options.vivify and (s.vivification.row != NOWHERE or s.stats.conflicts >= s.vivification.due)


@optional(lambda s: s.options.vivify)
def vivify_next(s: State) -> Event:
    """Try the next candidate of this pass, at level 0."""
    v, table = s.vivification, s.learnts
    if v.row == NOWHERE:
        multiple = s.stats.conflicts // v.interval + 1
        v.interval += s.options.vivify_interval
        v.due = multiple * v.interval
    v.row += 1
    while v.row < len(table.clause) and not is_candidate(s, v.row):
        v.row += 1
    if v.row == len(table.clause):
        v.row = NOWHERE
        return Event.NONE
    table.flags[v.row] |= VIVIFIED
    clause, pause_from = table.clause[v.row], s.pause_from
    v.clause = clause
    begin_detour(s)
    detach(s, clause)
    s.pause_from = NEVER
    derive_shorter(s, clause)
    s.pause_from = pause_from
    attach(s, clause)
    s.journal.pool = len(s.watches.pool)  # lists that outgrew their room keep their new place
    if len(s.analysis.learnt) < size(s, clause):
        return Event.SHORTENED
    end_inprocessing(s)
    return Event.NONE


@inline
def is_candidate(s: State, row: int) -> bool:
    table = s.learnts
    if table.clause[row] == NO_CLAUSE or table.flags[row] & VIVIFIED:
        return False
    good = table.tier[row] != LOCAL if s.options.tiers else table.glue[row] <= s.options.tier2_glue
    return good and not is_satisfied(s, table.clause[row])


@inline
def derive_shorter(s: State, clause: int) -> None:
    implied = NO_LITERAL
    s.clause = clause
    for literal in literals(s, clause):
        if s.values[literal] == TRUE:
            s.clause, implied = s.reason[literal >> 1], literal
            break
        if s.values[literal] == UNASSIGNED:
            open_level(s, literal ^ 1)
            conflict = propagate_aside(s)
            if conflict != NO_CLAUSE:
                s.clause = conflict
                break
    gather_assumptions(s, implied)


@kernel
def gather_assumptions(s: State, implied: int) -> None:
    """Put into `analysis.learnt` the clause that `s.clause` proves: a conflict, or the reason of a literal."""
    a = s.analysis
    a.learnt.clear()
    find_decisions(s, a, literals(s, s.clause), a.learnt)
    for i in range(len(a.learnt)):
        positive = 2 * a.learnt[i]
        a.learnt[i] = positive + (s.values[positive] == TRUE)
    if implied != NO_LITERAL:
        a.learnt.push(implied)


@optional(lambda s: s.options.vivify or s.options.vivify_tiers)
def shorten(s: State) -> None:
    end_inprocessing(s)
    clause = s.vivification.clause
    s.found.vivified_clauses += 1
    s.found.vivified_literals_removed += size(s, clause) - len(s.analysis.learnt)
    rewrite(s, clause, s.analysis.learnt)
