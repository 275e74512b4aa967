"""The clause arena: all clauses lie in one array, as in MiniSat, so a clause is just a position.

Each is a header of three words, then its literals. The first two are the watched ones.
"""

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Ints, Span
from solver.state import TRUE, State

ROW, SEARCH_FROM, SIZE, HEADER = 0, 1, 2, 3
ORIGINAL, DELETED = -1, -2  # in place of a row of `s.learnts`
NUMBERED = -3  # there too: original clauses that need an identity count down from this
MAX_POSITION = 2**31 - 1


@inline
def size(s: State, clause: int) -> int:
    return s.arena[clause + SIZE]


@inline
def literals(s: State, clause: int) -> Span[int]:
    return s.arena.span(clause + HEADER, s.arena[clause + SIZE])


@inline
def row_of(s: State, clause: int) -> int:
    return s.arena[clause + ROW]


@inline
def number_of(s: State, clause: int) -> int:
    """The number of an original clause. It is negative until vivification has numbered them."""
    return NUMBERED - s.arena[clause + ROW]


@inline
def is_learnt(s: State, clause: int) -> bool:
    return clause >= s.first_learnt


@inline
def is_deleted(s: State, clause: int) -> bool:
    return s.arena[clause + ROW] == DELETED


@kernel
def store(s: State, new: Ints, row: int) -> int:
    clause = len(s.arena)
    if clause + HEADER + len(new) > MAX_POSITION:
        raise MemoryError("the clauses outgrew the 8 GiB that the solver can address")
    s.arena.resize(clause + HEADER + len(new))
    s.arena[clause + ROW] = row
    overwrite(s, clause, new)
    return clause


@kernel
def overwrite(s: State, clause: int, new: Ints) -> None:
    """The new literals must fit, and the clause must not be watched."""
    s.arena[clause + SEARCH_FROM] = 2
    s.arena[clause + SIZE] = len(new)
    for i in range(len(new)):
        s.arena[clause + HEADER + i] = new[i]


@kernel
def contains(s: State, clause: int, literal: int) -> bool:
    for other in literals(s, clause):
        if other == literal:
            return True
    return False


@kernel
def is_satisfied(s: State, clause: int) -> bool:
    for literal in literals(s, clause):
        if s.values[literal] == TRUE:
            return True
    return False


@kernel
def copy_without(s: State, clause: int, literal: int, copy: Ints) -> None:
    copy.clear()
    for other in literals(s, clause):
        if other != literal:
            copy.push(other)
