"""Variable scores, or activities: one set for each of VSIDS, LRB and Dist. Those of the live heuristic order the heap.

Bumps grow without end in place of a decay, so as in MiniSat all scores are scaled down when one gets too large.
"""

from solver.compiling.jit import inline, kernel
from solver.core.heap import key_of, sift_down, update
from solver.core.journal import VARIABLE_MASK
from solver.heuristic_state import Ordering
from solver.state import State

CEILING = 1e100


@inline
def score(s: State, heuristic: Ordering, variable: int) -> float:
    return s.scores.values[heuristic.value * s.variables + variable]


@inline
def set_score(s: State, heuristic: Ordering, variable: int, value: float) -> None:
    s.scores.values[heuristic.value * s.variables + variable] = value
    if heuristic == s.scores.live:
        update(s.heap, variable, value)


@inline
def raise_score(s: State, heuristic: Ordering, variable: int, amount: float) -> None:
    value = score(s, heuristic, variable) + amount
    set_score(s, heuristic, variable, value)
    if value > CEILING:
        rescale(s, heuristic)


@kernel
def rescale(s: State, heuristic: Ordering) -> None:
    values = s.scores.values.span(heuristic.value * s.variables, s.variables)
    for variable in range(s.variables):
        # Processors are slow on the tiniest floats, so those become 0.
        values[variable] = values[variable] / CEILING if values[variable] > 1e-200 else 0.0
    if heuristic == Ordering.VSIDS:
        s.scores.vsids_increment = max(s.scores.vsids_increment / CEILING, 1 / CEILING)
    elif heuristic == Ordering.LRB:
        s.lrb.inflation = max(s.lrb.inflation / CEILING, 1 / CEILING)
    else:
        s.scores.dist_increment = max(s.scores.dist_increment / CEILING, 1 / CEILING)
    if heuristic == s.scores.live:
        reorder(s)


@kernel
def reorder(s: State) -> None:
    """Rebuild the heap from the live scores."""
    keys = s.heap.keys
    for at in range(len(keys) - 1, -1, -1):
        variable = keys[at] & VARIABLE_MASK
        sift_down(s.heap, at, key_of(score(s, s.scores.live, variable), variable), None)
