"""Backtracking: frees the variables above a level, and puts them back among the candidates for decisions.

Each remembers its value for its next decision. That is phase saving, after Pipatsrisawat and Darwiche, "A Lightweight
Component Caching Scheme for Satisfiability Solvers".
"""

from solver.compiling.jit import kernel
from solver.core.heap import insert
from solver.core.queue import release
from solver.core.scores import score
from solver.core.trail import current_level, trail_above
from solver.heuristic_state import Ordering
from solver.state import NOWHERE, UNASSIGNED, State


@kernel
def backtrack(s: State, level: int) -> None:
    """Literals of lower levels that lie above the cut stay, and are propagated again to mend their watches."""
    if level >= current_level(s):
        return
    kept = s.head = s.level_starts[level]
    queued = s.scores.live == Ordering.VMTF
    for literal in trail_above(s, level):
        variable = literal >> 1
        if s.options.chrono and s.level[variable] <= level:
            s.trail[kept] = literal
            kept += 1
            continue
        s.values[literal] = s.values[literal ^ 1] = UNASSIGNED
        s.phase[variable] = literal & 1
        if queued:
            release(s.queue, variable)
        elif s.heap.position[variable] == NOWHERE:
            insert(s.heap, variable, score(s, s.scores.live, variable))
    s.trail.size = s.noted = kept
    s.level_starts.size = level
    s.out_of_order = kept > s.head
    s.resume = NOWHERE
