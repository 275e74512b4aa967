"""The trail: the true literals, in the order of their assignment.

A decision level is a decision with all that propagation then implies. Each implied literal keeps its reason, the clause
that implied it. The layout is that of Eén and Sörensson, "An Extensible SAT-solver".
"""

from solver.compiling.jit import inline
from solver.compiling.structs import Span
from solver.state import FALSE, NO_CLAUSE, TRUE, State


@inline
def current_level(s: State) -> int:
    return len(s.level_starts)


@inline
def assign(s: State, literal: int, reason: int, level: int) -> None:
    s.values[literal] = TRUE
    s.values[literal ^ 1] = FALSE
    s.level[literal >> 1] = level
    s.reason[literal >> 1] = reason
    s.trail.push_reserved(literal)


@inline
def open_level(s: State, literal: int) -> None:
    s.level_starts.push(len(s.trail))
    assign(s, literal, NO_CLAUSE, current_level(s))


@inline
def trail_from(s: State, start: int) -> Span[int]:
    return s.trail.span(start, len(s.trail) - start)


@inline
def trail_above(s: State, level: int) -> Span[int]:
    """Holds every literal above a level and, after chronological backtracking, maybe some of lower levels too."""
    return trail_from(s, s.level_starts[level] if level < current_level(s) else len(s.trail))
