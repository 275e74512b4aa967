"""Reason-side bumping: the variables in the reasons of a new clause's literals are bumped too.

They were one step away from the conflict. The idea is from Liang et al., "Learning Rate Based Branching Heuristic for
SAT Solvers", and the limits are Kissat's.
"""

from solver.compiling.jit import optional
from solver.core.clauses import literals
from solver.core.marks import clear_marks, set_mark, visit
from solver.heuristics.growth import end_turn, skip_turn
from solver.heuristics.restarting.averages import mean
from solver.state import NO_CLAUSE, State

MAX_DECISIONS_PER_CONFLICT, MAX_GROWTH = 10, 10


@optional(lambda s: s.options.bump_reasons)
def add_reason_side(s: State) -> None:
    """Extends `analysis.involved`. Where that would grow too much, it is left alone, and for ever more conflicts."""
    a = s.analysis
    if skip_turn(s.reason_side) or mean(s.restart.averages.decisions) >= MAX_DECISIONS_PER_CONFLICT:
        return
    for variable in a.involved:
        set_mark(a, variable, 1)
    before = len(a.involved)
    for literal in a.learnt:
        if s.reason[literal >> 1] != NO_CLAUSE and len(a.marked) <= MAX_GROWTH * before:
            reason = literals(s, s.reason[literal >> 1])
            s.ticks += len(reason) > 2
            visit(s, a, reason)
    too_many = len(a.marked) > MAX_GROWTH * before
    end_turn(s.reason_side, too_many)
    if not too_many:
        s.found.reason_side_bumps += len(a.marked) - before
        for variable in a.marked.span(before, len(a.marked) - before):
            a.involved.push_reserved(variable)
    clear_marks(a)
