"""Kissat's vivification: tries the clauses that `vivify_schedule.py` has lined up, until the tier's ticks are spent.

Literals are falsified most frequent first, so that a clause can often reuse the levels of the one before. As in
`vivify.py`, all this happens in a detour that journals nothing.
"""

from solver.compiling.jit import inline, kernel
from solver.core.clauses import is_deleted, is_learnt, literals
from solver.core.edit import delete
from solver.core.journal import begin_detour, end_inprocessing
from solver.core.marks import clear_marks, has_literal, mark_literal
from solver.core.propagate import propagate
from solver.core.sorting import enter, item_of, sort
from solver.core.trail import assign, current_level, trail_above
from solver.core.watches import attach, detach
from solver.simplifying.vivify import gather_assumptions
from solver.state import NEVER, NO_CLAUSE, NO_LITERAL, NOWHERE, TRUE, UNASSIGNED, Event, State

CLAUSES_PER_STEP = 100
KEEP, SHORTEN, DELETE = 0, 1, 2


@inline
def tiers_due(s: State) -> bool:
    return s.stats.conflicts >= s.tier_vivification.due


@kernel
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
    keys = s.analysis.sorter.keys
    implied = falsify(s, clause)
    if is_learnt(s, clause) and s.clause != clause and is_subsumed_by(s, clause, s.clause):
        verdict = DELETE
    else:
        gather_assumptions(s, implied)
        if len(s.analysis.learnt) < len(keys):
            return SHORTEN
        verdict = DELETE if implied != NO_LITERAL and is_learnt(s, clause) else KEEP
    if implied != NO_LITERAL:
        return verdict
    unassign_above(s, current_level(s) - 1)
    if verdict == KEEP:
        # Every literal was assumed. If the last one, made true by the clause, ends in a conflict, it is needless.
        assume(s, item_of(keys[len(keys) - 1]), clause)
        if s.clause != NO_CLAUSE:
            gather_assumptions(s, NO_LITERAL)
            return SHORTEN
        unassign_above(s, current_level(s) - 1)
    return verdict


@inline
def falsify(s: State, clause: int) -> int:
    """Returns a literal that came out true, if any. `s.clause` is its reason, or a conflict, or else the clause."""
    level, implied = 0, NO_LITERAL
    s.clause = NO_CLAUSE
    for key in s.analysis.sorter.keys:
        literal = item_of(key)
        if s.values[literal] != UNASSIGNED and s.level[literal >> 1] <= level:
            if s.values[literal] == TRUE:
                s.clause, implied = s.reason[literal >> 1], literal
        else:
            if level == current_level(s) or s.trail[s.level_starts[level]] != literal ^ 1:
                unassign_above(s, level)
                assume(s, literal ^ 1, NO_CLAUSE)
            level += 1
        if s.clause != NO_CLAUSE:
            break
    unassign_above(s, level)
    if s.clause == NO_CLAUSE:
        s.clause = clause
    return implied


@kernel
def assume(s: State, literal: int, reason: int) -> None:
    """On a level of its own, even with a reason, so that it can be undone alone."""
    before = len(s.trail)
    s.level_starts.push(before)
    assign(s, literal, reason, current_level(s))
    s.clause = propagate(s, None, NO_CLAUSE)
    s.ticks += len(s.trail) - before - 1


@kernel
def unassign_above(s: State, level: int) -> None:
    if level < current_level(s):
        for literal in trail_above(s, level):
            s.values[literal] = s.values[literal ^ 1] = UNASSIGNED
        s.trail.size = s.head = s.level_starts[level]
        s.level_starts.size, s.resume = level, NOWHERE


@inline
def is_subsumed_by(s: State, clause: int, other: int) -> bool:
    a, subsumed = s.analysis, True
    for literal in literals(s, clause):
        mark_literal(a, literal)
    for literal in literals(s, other):
        subsumed &= has_literal(a, literal) or s.level[literal >> 1] == 0
    clear_marks(a)
    return subsumed
