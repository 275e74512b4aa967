"""Branching: which of VSIDS, LRB, Dist and VMTF scores a conflict, and which picks decisions.

Each suits other formulas, so the Maple solvers and Kissat change between them as the search goes on.
"""

from solver.compiling.jit import inline, kernel
from solver.core.scores import reorder
from solver.heuristic_state import Ordering
from solver.heuristics.deciding.dist import bump_dist
from solver.heuristics.deciding.lrb import count_participation
from solver.heuristics.deciding.reason_side import add_reason_side
from solver.heuristics.deciding.vmtf import bump_vmtf
from solver.heuristics.deciding.vsids import bump_vsids
from solver.options import Branching
from solver.state import State


@inline
def wants_lrb(s: State) -> bool:
    options = s.options
    if s.mode.branching == Branching.MIXED:
        return s.stats.conflicts >= options.vsids_conflicts and s.stats.propagations < options.lrb_propagations
    return s.mode.branching == Branching.LRB


@inline
def wanted_heuristic(s: State) -> Ordering:
    if s.options.dist and s.stats.conflicts < s.options.dist_conflicts:
        return Ordering.DIST
    if s.mode.branching == Branching.VMTF:
        return Ordering.VMTF
    return Ordering.LRB if wants_lrb(s) else Ordering.VSIDS


@inline
def switch_due(s: State) -> bool:
    return wants_lrb(s) != s.scores.learning_rates or wanted_heuristic(s) != s.scores.live or s.scores.swapped


@kernel
def switch_heuristic(s: State) -> None:
    """Change the heuristic. Call it at level 0, where no LRB interval is open and the heap holds all free variables."""
    s.scores.learning_rates = wants_lrb(s)
    s.scores.live = wanted_heuristic(s)
    s.scores.swapped = False
    s.queue.cursor = s.queue.front
    if s.scores.live != Ordering.VMTF:
        reorder(s)


@inline
def score_conflict(s: State) -> None:
    scores = s.scores
    # As in Maple_LCM_Dist, Dist goes on picking during an LRB phase, but its scores stand still.
    if scores.live == Ordering.DIST and not (scores.learning_rates and s.mode.branching == Branching.MIXED):
        bump_dist(s)
    if scores.learning_rates:
        count_participation(s)
        return
    if s.options.bump_reasons:
        add_reason_side(s)
    if s.mode.branching == Branching.VMTF:
        bump_vmtf(s)
    else:
        bump_vsids(s)
