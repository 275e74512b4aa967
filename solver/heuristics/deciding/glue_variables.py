"""Glue Bumping: variables that have been in many glue clauses get an extra bump. Their statistics are kept here too.

After Chowdhury, Müller and You, "Exploiting Glue Clauses to Design Effective CDCL Branching Heuristics". A glue clause
has glue 2 at birth. A conflict is put down to the latest decision.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.queue import move_to_front
from solver.core.scores import raise_score, score
from solver.core.trail import trail_above
from solver.heuristic_state import Ordering
from solver.options import Divisor, GlueBump
from solver.state import State


@inline
def count_decision(s: State, variable: int) -> None:
    s.glue.last_decision_was_glue = s.glue.level[variable] > 0
    if s.glue.last_decision_was_glue:
        s.stats.glue_decisions += 1
    else:
        s.stats.nonglue_decisions += 1


@inline
def count_conflict(s: State) -> None:
    s.stats.conflicts += 1
    if s.glue.last_decision_was_glue:
        s.stats.glue_conflicts += 1
    elif s.stats.decisions:
        s.stats.nonglue_conflicts += 1


@kernel
def count_learnt(s: State) -> None:
    stats, glue, learnt = s.stats, s.analysis.glue, s.analysis.learnt
    stats.learnt_clauses += 1
    stats.glue_sum += glue
    if s.glue.last_decision_was_glue:
        stats.glue_learnt += 1
        stats.glue_lbd_sum += glue
    else:
        stats.nonglue_learnt += 1
        stats.nonglue_lbd_sum += glue
    if glue == 2:
        stats.glue_clauses += 1
        stats.glue_clause_literals += len(learnt)
        for literal in learnt:
            variable = literal >> 1
            stats.glue_variables += s.glue.level[variable] == 0
            s.glue.level[variable] += 1
            s.glue.owed_bump[variable] = 1
            if s.options.glue_bump == GlueBump.IMMEDIATE:
                bump_glue_variable(s, variable, True)


@optional(lambda s: s.options.glue_bump != GlueBump.OFF)
def bump_unassigned(s: State, level: int) -> None:
    """The delayed bump, for the variables that a backtrack to this level unassigns."""
    for literal in trail_above(s, level):
        variable = literal >> 1
        if s.glue.owed_bump[variable] and s.level[variable] > level:
            s.glue.owed_bump[variable] = s.options.glue_bump == GlueBump.ALWAYS
            bump_glue_variable(s, variable, False)


@optional(lambda s: s.options.glue_bump != GlueBump.OFF)
def bump_glue_variable(s: State, variable: int, still_assigned: bool) -> None:
    by_clauses = s.options.glue_bump_divisor == Divisor.CLAUSES
    share = s.glue.level[variable] / (s.stats.glue_clauses if by_clauses else s.stats.glue_clause_literals)
    live = s.scores.live
    if live == Ordering.VMTF:
        move_to_front(s.queue, variable)
    elif still_assigned and live == Ordering.LRB:
        s.lrb.score_when_assigned[variable] *= 1 + share
    else:
        raise_score(s, live, variable, score(s, live, variable) * share)
