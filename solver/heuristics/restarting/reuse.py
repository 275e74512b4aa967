"""Trail reuse: a restart keeps the levels that it would only make again.

Those are the levels whose decisions outrank the best free variable. After van der Tak, Ramos and Heule, "Reusing the
Assignment Trail in CDCL Solvers".
"""

from solver.compiling.jit import inline, optional
from solver.core.heap import key_of, pop_best
from solver.core.journal import VARIABLE_MASK
from solver.core.scores import score
from solver.core.trail import current_level
from solver.heuristic_state import Ordering
from solver.heuristics.deciding.decide import is_free, newest_free
from solver.state import NOWHERE, State


@optional(lambda s: s.options.reuse_trail)
def reusable_levels(s: State) -> int:
    following, level = next_decision(s), 0
    while level < current_level(s):
        if following != NOWHERE and priority(s, s.trail[s.level_starts[level]] >> 1) < priority(s, following):
            break
        level += 1
    s.found.levels_reused += level
    return level


@inline
def next_decision(s: State) -> int:
    if s.scores.live == Ordering.VMTF:
        return newest_free(s)
    while len(s.heap.keys):
        if is_free(s, s.heap.keys[0] & VARIABLE_MASK):
            return s.heap.keys[0] & VARIABLE_MASK
        pop_best(s.heap, None)
    return NOWHERE


@inline
def priority(s: State, variable: int) -> int:
    live = s.scores.live
    return s.queue.stamp[variable] if live == Ordering.VMTF else key_of(score(s, live, variable), variable)
