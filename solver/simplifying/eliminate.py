"""Bounded variable elimination: a variable's clauses are replaced by all their resolvents on it.

That is done only if the resolvents are short, and no more than the clauses. After Eén and Biere, "Effective
Preprocessing in SAT Through Variable and Clause Elimination".
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import copy_without, is_deleted, literals, size
from solver.core.edit import is_refuted
from solver.core.marks import clear_marks, has_literal, mark_literals
from solver.simplifying.occurrences import add, connect_all, gather, propagate_next_unit, remove
from solver.simplifying.subsume import subsume_with
from solver.state import ELIMINATED, KEPT, UNASSIGNED, Occurrences, State

MAX_RESOLVENT_SIZE = 20


@optional(lambda s: s.options.preprocess)
def eliminate_variables(s: State, o: Occurrences, work: int) -> bool:
    """Go on with a pass for about this much work, and say whether it is over. The first call connects the clauses."""
    if len(o.lists.pool) == 0:
        connect_all(s, o)
    pause_at = o.budget - work
    while o.budget > pause_at and not is_refuted(s):
        if s.head < len(s.trail):
            propagate_next_unit(s, o)
        elif o.budget <= 0 or len(o.queue) + len(o.order) == 0:
            return True
        elif len(o.queue):
            clause = o.queue.pop()
            if not is_deleted(s, clause):
                subsume_with(s, o, clause)
        else:
            variable = o.order.pop()
            o.touched[variable] = 0
            if s.values[2 * variable] == UNASSIGNED and s.removed[variable] == KEPT:
                try_to_eliminate(s, o, variable)
    return is_refuted(s)


@kernel
def try_to_eliminate(s: State, o: Occurrences, variable: int) -> None:
    pivot = 2 * variable
    o.candidates.clear()
    gather(s, o, pivot)
    positives = len(o.candidates)
    gather(s, o, pivot ^ 1)
    if not resolve_all(s, o, pivot, positives, False):
        return
    resolve_all(s, o, pivot, positives, True)
    for i in range(len(o.candidates)):
        keep_for_model(s, o.candidates[i], pivot if i < positives else pivot ^ 1)
        remove(s, o, o.candidates[i])
    s.removed[variable] = ELIMINATED
    s.found.variables_eliminated += 1


@kernel
def resolve_all(s: State, o: Occurrences, pivot: int, positives: int, adding: bool) -> bool:
    """Add the resolvents of the candidates, or only say whether they are within bounds."""
    clauses, count = o.candidates, 0
    for i in range(positives):
        for j in range(positives, len(clauses)):
            o.budget -= size(s, clauses[i]) + size(s, clauses[j])
            if resolve(s, clauses[i], clauses[j], pivot):
                count += 1
                if adding:
                    add(s, o, s.buffer)
            if not adding and (count > len(clauses) or len(s.buffer) > MAX_RESOLVENT_SIZE or o.budget <= 0):
                return False
    return True


@inline
def resolve(s: State, positive: int, negative: int, pivot: int) -> bool:
    """Put the resolvent into the buffer; or, for a tautology, empty it and return False."""
    a, tautology = s.analysis, False
    copy_without(s, positive, pivot, s.buffer)
    mark_literals(a, s.buffer)
    for literal in literals(s, negative):
        tautology |= has_literal(a, literal ^ 1)
        if literal != pivot ^ 1 and not a.mark[literal >> 1]:
            s.buffer.push(literal)
    clear_marks(a)
    if tautology:
        s.buffer.clear()
    return not tautology


@inline
def keep_for_model(s: State, clause: int, witness: int) -> None:
    s.extension.push(witness)
    for literal in literals(s, clause):
        if literal != witness:
            s.extension.push(literal)
    s.extension.push(size(s, clause))
