"""Scratch marks on variables and levels, for walks through the implication graph."""

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Ints, Span
from solver.core.clauses import literals
from solver.core.sorting import allocate_sorter
from solver.state import NO_CLAUSE, Analysis, State


def allocate_analysis(a: Analysis, variables: int) -> None:
    a.mark.fill(variables, 0)
    a.level_stamp.fill(variables + 1, 0)
    for vector in (a.learnt, a.involved, a.marked, a.opened):
        vector.reserve(variables + 1)
    a.position.fill(variables, 0)
    allocate_sorter(a.sorter, variables)


@inline
def set_mark(a: Analysis, variable: int, mark: int) -> None:
    """The variable must have no mark yet."""
    a.mark[variable] = mark
    a.marked.push_reserved(variable)


@inline
def clear_marks(a: Analysis) -> None:
    for variable in a.marked:
        a.mark[variable] = 0
    a.marked.clear()


@inline
def mark_literal(a: Analysis, literal: int) -> None:
    set_mark(a, literal >> 1, 1 + (literal & 1))


@kernel
def mark_literals(a: Analysis, lits: Ints) -> None:
    for literal in lits:
        mark_literal(a, literal)


@inline
def has_literal(a: Analysis, literal: int) -> bool:
    return a.mark[literal >> 1] == 1 + (literal & 1)


@kernel
def keep_marked(a: Analysis, lits: Ints) -> None:
    """Drop the literals whose marks were taken off, and clear the rest."""
    kept = 0
    for literal in lits:
        if a.mark[literal >> 1]:
            lits[kept] = literal
            kept += 1
    lits.size = kept
    clear_marks(a)


@inline
def count_levels(s: State, a: Analysis, lits: Span[int], ignore_root: bool) -> int:
    """The glue of assigned literals. Their levels are left stamped with `a.stamp`."""
    a.stamp += 1
    stamp, count = a.stamp, 0
    if ignore_root:
        a.level_stamp[0] = stamp
    for literal in lits:
        level = s.level[literal >> 1]
        count += a.level_stamp[level] != stamp
        a.level_stamp[level] = stamp
    return count


@kernel
def find_decisions(s: State, a: Analysis, lits: Span[int], decisions: Ints) -> None:
    """Add the variables of the decisions that these assigned literals rest on: their implication cone."""
    visit(s, a, lits)
    walked = 0
    while walked < len(a.marked):
        variable = a.marked[walked]
        walked += 1
        if s.reason[variable] == NO_CLAUSE:
            decisions.push(variable)
        else:
            visit(s, a, literals(s, s.reason[variable]))
    clear_marks(a)


@inline
def visit(s: State, a: Analysis, lits: Span[int]) -> None:
    for literal in lits:
        if not a.mark[literal >> 1] and s.level[literal >> 1] > 0:
            set_mark(a, literal >> 1, 1)
