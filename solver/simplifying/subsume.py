"""Subsumption and self-subsuming resolution.

A clause that holds all the literals of another is needless. If it holds them all but for one that is negated, that
literal is needless. After Eén and Biere, "Effective Preprocessing in SAT Through Variable and Clause Elimination".
"""

from solver.compiling.jit import inline, kernel
from solver.core.clauses import literals, size
from solver.core.marks import clear_marks, has_literal, mark_literal
from solver.simplifying.occurrences import SIGNATURE, gather, remove, strengthen
from solver.state import NO_LITERAL, Occurrences, State

MAX_CANDIDATES = 1000


@kernel
def subsume_with(s: State, o: Occurrences, clause: int) -> None:
    """Every clause that this one subsumes or strengthens holds its rarest variable."""
    a, rarest, fewest = s.analysis, NO_LITERAL, MAX_CANDIDATES
    for literal in literals(s, clause):
        mark_literal(a, literal)
        if o.count[literal] + o.count[literal ^ 1] < fewest:
            rarest, fewest = literal, o.count[literal] + o.count[literal ^ 1]
    o.candidates.clear()
    if rarest != NO_LITERAL:
        gather(s, o, rarest)
        gather(s, o, rarest ^ 1)
    for other in o.candidates:
        if other != clause and s.arena[clause + SIGNATURE] & ~s.arena[other + SIGNATURE] == 0:
            compare(s, o, size(s, clause), other)
    clear_marks(a)


@inline
def compare(s: State, o: Occurrences, marked: int, other: int) -> None:
    shared, opposed = 0, NO_LITERAL
    o.budget -= size(s, other)
    for literal in literals(s, other):
        if has_literal(s.analysis, literal):
            shared += 1
        elif has_literal(s.analysis, literal ^ 1):
            opposed = literal
    if shared == marked:
        remove(s, o, other)
        s.found.preprocessing_clauses_subsumed += 1
    elif shared == marked - 1 and opposed != NO_LITERAL:
        strengthen(s, o, other, opposed)
        s.found.preprocessing_literals_removed += 1
