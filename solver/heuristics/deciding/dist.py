"""Dist: a variable's score grows with its longest distance to the conflict in the implication graph.

It is the heuristic with which Xiao et al.'s solver Maple_LCM_Dist begins its search. The graph is followed back from
the conflict as far as the first UIP of each level.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import literals
from solver.core.marks import clear_marks, set_mark
from solver.core.scores import CEILING, raise_score, rescale
from solver.heuristic_state import Ordering
from solver.state import State

GROWTH = 1 / 0.6
RESCALES_TO_ZERO = 6  # after this many in a row, no score is left


@optional(lambda s: s.options.dist)
def bump_dist(s: State) -> None:
    scores, a = s.scores, s.analysis
    longest = measure_distances(s)
    s.counts.variables_followed += len(a.marked)
    # The increment grows with each step of distance, and the next conflict starts from the largest.
    scores.dist_increments.resize(longest)
    rescales = 0
    for _ in range(longest - 1):
        scores.dist_increment *= GROWTH
        if scores.dist_increment > CEILING and rescales < RESCALES_TO_ZERO:
            rescale(s, Ordering.DIST)
            rescales += 1
        elif scores.dist_increment > CEILING:
            scores.dist_increment /= CEILING
    share = 1.0
    for step in range(longest - 1, -1, -1):
        scores.dist_increments[step] = share
        share = share / GROWTH if share > 1 / CEILING else 0.0
    for variable in a.marked:
        distance = scores.distance[variable]
        amount = distance * scores.dist_increments[distance - 1] * scores.dist_increment
        raise_score(s, Ordering.DIST, variable, amount)
    clear_marks(a)


@kernel
def measure_distances(s: State) -> int:
    """Mark the variables reached, the conflict's own at distance 1, and return the longest distance."""
    scores = s.scores
    waiting = reach(s, s.clause, -1, 1)
    longest, at = 1, len(s.trail)
    while waiting:
        at -= 1
        variable = s.trail[at] >> 1
        if s.analysis.mark[variable]:
            waiting -= 1
            longest = max(longest, scores.distance[variable])
            scores.open_paths[s.level[variable]] -= 1
            if scores.open_paths[s.level[variable]] and s.reason[variable] >= 0:
                waiting += reach(s, s.reason[variable], variable, scores.distance[variable] + 1)
    return longest


@inline
def reach(s: State, clause: int, implied: int, distance: int) -> int:
    scores, new = s.scores, 0
    for literal in literals(s, clause):
        variable = literal >> 1
        if variable == implied or s.level[variable] == 0:
            continue
        if s.analysis.mark[variable]:
            scores.distance[variable] = max(scores.distance[variable], distance)
        else:
            set_mark(s.analysis, variable, 1)
            scores.distance[variable] = distance
            scores.open_paths[s.level[variable]] += 1
            new += 1
    return new
