"""Decisions."""

from solver.chance import happens, uniform
from solver.compiling.jit import inline, kernel
from solver.core.heap import pop_best
from solver.core.trail import open_level
from solver.options import Polarity
from solver.state import KEPT, NO_LITERAL, UNASSIGNED, Journal, State


@kernel
def decide(s: State, journal: Journal | None) -> int:
    """Open a level and return its literal, or NO_LITERAL if every variable has a value."""
    variable = -1
    if s.variables and happens(s.generator, s.options.random_frequency):
        variable = int(uniform(s.generator) * s.variables)
    while variable < 0 or s.values[2 * variable] != UNASSIGNED or s.removed[variable] != KEPT:
        if len(s.heap.keys) == 0:
            return NO_LITERAL
        variable = pop_best(s.heap, journal)
    literal = 2 * variable + pick_sign(s, variable)
    s.stats.decisions += 1
    open_level(s, literal)
    return literal


@inline
def pick_sign(s: State, variable: int) -> int:
    polarity = s.options.polarity
    if polarity == Polarity.SAVED:
        return s.phase[variable]
    if polarity == Polarity.RANDOM:
        return int(happens(s.generator, 0.5))
    return int(polarity == Polarity.FALSE)
