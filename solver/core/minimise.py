"""Learnt clause minimisation: drops the literals of a new clause that follow from its others.

There are three ways. The recursive one follows reasons, after Sörensson and Biere, "Minimizing Learned Clauses".
Glucose's uses binary clauses, and GlueMiniSat's uses premises. None removes the asserting literal.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.compiling.structs import Ints
from solver.core.clauses import literals
from solver.core.marks import clear_marks, count_levels, has_literal, keep_marked, mark_literals, set_mark
from solver.core.watches import binary_watches, blocker_of, clause_of
from solver.state import NO_CLAUSE, Analysis, State

IN_CLAUSE, REDUNDANT, NEEDED = 1, 2, 3


@kernel
def minimise(s: State, a: Analysis) -> None:
    """Drop the literals that the others imply through the implication graph. Clears the marks of the analysis."""
    learnt, kept = a.learnt, 1
    count_levels(s, a, learnt.span(1, len(learnt) - 1), False)
    for i in range(1, len(learnt)):
        variable = learnt[i] >> 1
        if s.reason[variable] == NO_CLAUSE or not is_redundant(s, a, variable):
            learnt[kept] = learnt[i]
            kept += 1
    learnt.size = kept
    clear_marks(a)


@inline
def is_redundant(s: State, a: Analysis, root: int) -> bool:
    """A depth-first search that marks each variable it settles, so that none is searched twice."""
    stack = a.stack
    variable, lits, at = root, literals(s, s.reason[root]), 0
    a.ticks += len(lits) > 2
    while True:
        if at == len(lits):
            if variable == root:
                return True
            set_mark(a, variable, REDUNDANT)
            at, variable = stack.pop(), stack.pop()
            lits = literals(s, s.reason[variable])
            continue
        cause = lits[at] >> 1
        at += 1
        mark = a.mark[cause]
        if mark == IN_CLAUSE or mark == REDUNDANT or cause == variable or s.level[cause] == 0:
            continue
        # A level that the clause lacks leads back to a decision that it lacks.
        if mark == NEEDED or s.reason[cause] == NO_CLAUSE or a.level_stamp[s.level[cause]] != a.stamp:
            while variable != root:
                set_mark(a, variable, NEEDED)
                at, variable = stack.pop(), stack.pop()
            return False
        stack.push(variable)
        stack.push(at)
        variable, lits, at = cause, literals(s, s.reason[cause]), 0
        a.ticks += len(lits) > 2


@kernel
def minimise_by_binaries(s: State, a: Analysis) -> None:
    """A binary clause of the asserting literal and the negation of another literal makes that one needless."""
    mark_literals(a, a.learnt)
    for entry in binary_watches(s.watches, a.learnt[0]):
        other = blocker_of(entry)
        if has_literal(a, other ^ 1):
            a.mark[other >> 1] = 0
            a.binaries.push(clause_of(entry))
    keep_marked(a, a.learnt)


@optional(lambda s: s.options.premises)
def minimise_by_premises(s: State, a: Analysis, lits: Ints, spared: int) -> int:
    """Self-subsumption: a literal that implies another of the clause is needless. Returns how many went."""
    size, premise = len(lits), s.premises.premise
    mark_literals(a, lits)
    for literal in lits:
        if not has_literal(a, literal):
            continue
        cause, consequence = premise[literal], premise[literal ^ 1] ^ 1
        if cause != literal and cause != spared and has_literal(a, cause):
            a.mark[cause >> 1] = 0
        if consequence != literal and literal != spared and has_literal(a, consequence):
            a.mark[literal >> 1] = 0
    keep_marked(a, lits)
    return size - len(lits)
