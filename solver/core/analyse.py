"""Conflict analysis: learns the clause of the first unique implication point (UIP).

The falsified clause is resolved with the reasons of its literals, the latest first, until only one literal of the
conflict's level is left. After Zhang et al., "Efficient Conflict Driven Learning in a Boolean Satisfiability Solver".
The clause's glue, or LBD, is the number of levels among its literals.

It writes only to the `Analysis` that it is given, so a measure can run it on its own.
"""

from solver.compiling.jit import inline, kernel
from solver.core.clauses import is_learnt, literals
from solver.core.marks import count_levels, set_mark
from solver.core.minimise import IN_CLAUSE, minimise, minimise_by_binaries, minimise_by_premises
from solver.core.shrink import shrink
from solver.state import Analysis, State

BINARY_MINIMISATION_SIZE, BINARY_MINIMISATION_GLUE = 30, 6


@kernel
def analyse(s: State, a: Analysis, conflict: int, level: int) -> None:
    """Derive the first-UIP clause: the asserting literal first, and one of the highest remaining level second."""
    resolve_to_uip(s, a, conflict, level)
    a.ticks = a.levels_shrunk = 0
    if s.options.shrink:
        shrink(s, a)
    else:
        minimise(s, a)
    a.glue = glue_of_learnt(s, a)
    a.binaries.clear()
    a.shrunk = 0
    size = len(a.learnt)
    if s.options.binary_minimisation and size <= BINARY_MINIMISATION_SIZE and a.glue <= BINARY_MINIMISATION_GLUE:
        minimise_by_binaries(s, a)
    if s.options.premises and s.options.premise_shrinking:
        a.shrunk = minimise_by_premises(s, a, a.learnt, a.learnt[0])
    if len(a.learnt) < size:
        a.glue = glue_of_learnt(s, a)
    find_jump_level(s, a)


@inline
def glue_of_learnt(s: State, a: Analysis) -> int:
    return count_levels(s, a, a.learnt.span(0, len(a.learnt)), False)


@kernel
def resolve_to_uip(s: State, a: Analysis, conflict: int, level: int) -> None:
    """Leaves every variable that it met marked, for `minimise`."""
    a.learnt.size = 1
    a.resolved.clear()
    a.literals_read = 0
    clause, at, unresolved = conflict, len(s.trail), 0
    while True:
        if is_learnt(s, clause):
            a.resolved.push(clause)
        a.literals_read += len(literals(s, clause))
        for literal in literals(s, clause):
            variable = literal >> 1
            if not a.mark[variable] and s.level[variable] > 0:
                set_mark(a, variable, IN_CLAUSE)
                if s.level[variable] == level:
                    unresolved += 1
                else:
                    a.learnt.push_reserved(literal)
        at -= 1
        while not a.mark[s.trail[at] >> 1] or s.level[s.trail[at] >> 1] != level:
            at -= 1
        unresolved -= 1
        if unresolved == 0:
            break
        clause = s.reason[s.trail[at] >> 1]
    a.learnt[0] = s.trail[at] ^ 1
    a.involved.clear()
    for variable in a.marked:
        a.involved.push_reserved(variable)


@inline
def find_jump_level(s: State, a: Analysis) -> None:
    learnt = a.learnt
    highest, a.jump_level = 0, 0
    for i in range(1, len(learnt)):
        if s.level[learnt[i] >> 1] > a.jump_level:
            highest, a.jump_level = i, s.level[learnt[i] >> 1]
    if highest:
        learnt[1], learnt[highest] = learnt[highest], learnt[1]
