"""Kissat's vivification: tries the clauses that `vivify_schedule.py` has lined up, until the tier's ticks are spent.

Literals are falsified most frequent first, so that a clause can often reuse the levels of the one before. As in
`vivify.py`, all this happens in a detour that journals nothing.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import is_deleted, is_learnt, literals, row_of
from solver.core.edit import delete
from solver.core.journal import begin_detour, end_inprocessing
from solver.core.marks import clear_marks, has_literal, mark_literal, visit
from solver.core.propagate import propagate_aside
from solver.core.sorting import enter, item_of, sort
from solver.core.trail import assign, current_level, trail_above
from solver.core.watches import attach, detach
from solver.heuristics.keeping.learnts import lower_glue, recount
from solver.heuristics.keeping.tiers import has_tiers, judged_glue
from solver.options import Recount
from solver.simplifying.vivify import gather_assumptions
from solver.state import NEVER, NO_CLAUSE, NO_LITERAL, NOWHERE, TRUE, UNASSIGNED, Event, State

CLAUSES_PER_STEP = 100
KEEP, SHORTEN, DELETE = 0, 1, 2


@inline
def tiers_due(s: State) -> bool:
    return s.stats.conflicts >= s.tier_vivification.due


@optional(lambda s: s.options.vivify_tiers)
def vivify_some(s: State) -> Event:
    """At level 0. Ends early at a clause that can be shortened."""
    v = s.tier_vivification
    if v.tried == len(v.candidates) or v.left <= 0:
        return Event.TIER_DUE
    begin_detour(s)
    pause_from, s.pause_from = s.pause_from, NEVER
    last, verdict = min(v.tried + CLAUSES_PER_STEP, len(v.candidates)), KEEP
    while v.tried < last and s.ticks - s.journal.ticks < v.left and verdict != SHORTEN:
        clause = s.vivification.clause = v.candidates[v.tried]
        v.tried += 1
        if is_deleted(s, clause) or not line_up_literals(s, clause):
            continue
        detach(s, clause)
        verdict = judge(s, clause)
        v.successes += verdict != KEEP
        if verdict == DELETE:
            delete(s, clause)
            s.found.vivified_clauses_deleted += 1
        else:
            attach(s, clause)
    v.left -= s.ticks - s.journal.ticks
    s.pause_from = pause_from
    s.journal.pool = len(s.watches.pool)  # lists that outgrew their room keep their new place
    if verdict == SHORTEN:
        return Event.SHORTENED
    end_inprocessing(s)
    return Event.NONE


@inline
def line_up_literals(s: State, clause: int) -> bool:
    """Sort those that level 0 leaves open, and undo a level that rests on the clause. False if it is satisfied."""
    sorter = s.analysis.sorter
    sorter.keys.clear()
    for literal in literals(s, clause):
        true, level = s.values[literal] == TRUE, s.level[literal >> 1]
        if s.values[literal] == UNASSIGNED or level:
            enter(sorter, s.tier_vivification.rank[literal], literal)
            if true and s.reason[literal >> 1] == clause:
                unassign_above(s, level - 1)
        elif true:
            return False
    sort(sorter)
    return True


@inline
def judge(s: State, clause: int) -> int:
    """Unless the verdict is SHORTEN, it leaves levels without a conflict, for the next clause."""
    a = s.analysis
    for key in a.sorter.keys:
        mark_literal(a, item_of(key))
    implied = falsify(s, clause)
    proved = s.clause != clause
    subsumed = proved and is_marked(s, s.clause) and (is_learnt(s, clause) or not is_learnt(s, s.clause))
    clear_marks(a)
    by_learnts = recount_causes(s, clause)
    if subsumed:
        inherit_glue(s, s.clause, clause)
    else:
        gather_assumptions(s, implied)
        if len(a.learnt) < len(a.sorter.keys):
            return SHORTEN
    needless = subsumed or (implied != NO_LITERAL if is_learnt(s, clause) else proved and not by_learnts)
    if implied == NO_LITERAL:
        unassign_above(s, current_level(s) - 1)
        if not needless and can_drop_last(s, clause):
            return SHORTEN
    return DELETE if needless else KEEP


@inline
def falsify(s: State, clause: int) -> int:
    """Returns a literal that came out true, if any. `s.clause` is its reason, or a conflict, or else the clause."""
    level, implied = 0, NO_LITERAL
    s.clause = NO_CLAUSE
    for key in s.analysis.sorter.keys:
        literal = item_of(key)
        if s.values[literal] != UNASSIGNED and s.level[literal >> 1] <= level:
            continue
        if level == current_level(s) or s.trail[s.level_starts[level]] != literal ^ 1:
            unassign_above(s, level)
            assume(s, literal ^ 1, NO_CLAUSE)
        level += 1
        if s.clause == NO_CLAUSE:
            implied = first_marked(s, level)
        if s.clause != NO_CLAUSE or implied != NO_LITERAL:
            break
    unassign_above(s, level)
    if s.clause == NO_CLAUSE:
        s.clause = clause if implied == NO_LITERAL else s.reason[implied >> 1]
    return implied


@inline
def first_marked(s: State, level: int) -> int:
    for literal in trail_above(s, level - 1):
        if has_literal(s.analysis, literal):
            return literal if s.level[literal >> 1] == level else NO_LITERAL
    return NO_LITERAL


@inline
def is_marked(s: State, clause: int) -> bool:
    marked = True
    for literal in literals(s, clause):
        marked &= has_literal(s.analysis, literal) or s.level[literal >> 1] == 0
    return marked


@inline
def recount_causes(s: State, clause: int) -> bool:
    """Recount the other learnt clauses that `s.clause` rests on, as a conflict would. Returns whether there are any."""
    a, cause, walked, found = s.analysis, s.clause, 0, False
    while True:
        if cause != NO_CLAUSE:
            visit(s, a, literals(s, cause))
        if is_learnt(s, cause) and cause != clause:
            found = True
            if s.options.recount == Recount.ANALYSIS:
                recount(s, cause)
        if walked == len(a.marked):
            clear_marks(a)
            return found
        cause = s.reason[a.marked[walked]]
        walked += 1


@inline
def inherit_glue(s: State, heir: int, clause: int) -> None:
    if is_learnt(s, heir):
        glue = judged_glue(s, row_of(s, clause))
        if glue < judged_glue(s, row_of(s, heir)):
            lower_glue(s, row_of(s, heir), glue - has_tiers(s))


@inline
def can_drop_last(s: State, clause: int) -> bool:
    """All other literals are assumed false. If the last, which the clause then implies, conflicts, it is needless."""
    a, others = s.analysis, len(s.analysis.sorter.keys) - 1
    assume(s, item_of(a.sorter.keys[others]), clause)
    if s.clause == NO_CLAUSE:
        unassign_above(s, others)
        return False
    a.learnt.size = others
    for i in range(others):
        a.learnt[i] = item_of(a.sorter.keys[i])
    return True


@kernel
def assume(s: State, literal: int, reason: int) -> None:
    """On a level of its own, even with a reason, so that it can be undone alone."""
    before = len(s.trail)
    s.level_starts.push(before)
    assign(s, literal, reason, current_level(s))
    s.clause = propagate_aside(s)
    s.ticks += len(s.trail) - before - 1


@kernel
def unassign_above(s: State, level: int) -> None:
    if level < current_level(s):
        for literal in trail_above(s, level):
            s.values[literal] = s.values[literal ^ 1] = UNASSIGNED
        s.trail.size = s.head = s.level_starts[level]
        s.level_starts.size, s.resume = level, NOWHERE
