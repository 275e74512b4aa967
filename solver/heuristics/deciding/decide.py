"""Decisions: take the best free variable, or now and then a random one as MiniSat can, and choose its value.

That value, the polarity or phase, is by default the one that the variable last had.
"""

from solver.chance import happens, uniform
from solver.compiling.jit import inline, kernel
from solver.core.heap import pop_best
from solver.core.trail import open_level
from solver.heuristic_state import Ordering
from solver.heuristics.own import call
from solver.options import Polarity
from solver.state import KEPT, NO_LITERAL, NO_SIGN, NOWHERE, UNASSIGNED, Journal, State


@kernel
def decide(s: State, journal: Journal | None) -> int:
    """Open a level and return its literal, or NO_LITERAL if every variable has a value."""
    variable = -1
    if s.variables and happens(s.generator, s.options.random_frequency):
        variable = int(uniform(s.generator) * s.variables)
    while variable < 0 or not is_free(s, variable):
        if s.scores.live == Ordering.VMTF:
            variable = newest_free(s)
        else:
            variable = pop_best(s.heap, journal) if len(s.heap.keys) else NOWHERE
        if variable == NOWHERE:
            return NO_LITERAL
    literal = 2 * variable + pick_sign(s, variable)
    s.stats.decisions += 1
    open_level(s, literal)
    return literal


@inline
def is_free(s: State, variable: int) -> bool:
    return s.values[2 * variable] == UNASSIGNED and s.removed[variable] == KEPT


@inline
def newest_free(s: State) -> int:
    """The newest free variable in VMTF's queue, or NOWHERE."""
    variable = s.queue.cursor
    while variable != NOWHERE and not is_free(s, variable):
        variable = s.queue.older[variable]
    if variable != NOWHERE:
        s.queue.cursor = variable
    return variable


@inline
def pick_sign(s: State, variable: int) -> int:
    if s.own.callbacks.polarity:
        return int(call(s, s.own.callbacks.polarity, variable) == 0)
    polarity = s.options.polarity
    if polarity == Polarity.SAVED:
        sign = s.phases.forced
        if s.phases.targeting and s.options.target_phases:
            sign = s.phases.target[variable]
        return s.phase[variable] if sign == NO_SIGN else sign
    if polarity == Polarity.RANDOM:
        return int(happens(s.generator, 0.5))
    return int(polarity == Polarity.FALSE)
