"""LRB (learning rate branching): a variable's score is a moving average of the share of conflicts that it took part in
while assigned. After Liang et al., "Learning Rate Based Branching Heuristic for SAT Solvers".

Unassigned variables decay with every conflict. As in VSIDS no score is touched for that: stored scores are the true
ones times `inflation`, which grows. An assigned variable does not decay, so its true score is put aside.
"""

from solver.compiling.jit import optional
from solver.core.clauses import literals
from solver.core.marks import clear_marks, set_mark
from solver.core.scores import CEILING, rescale, score, set_score
from solver.core.trail import trail_above, trail_from
from solver.heuristic_state import Ordering
from solver.options import Branching
from solver.state import NO_CLAUSE, State


def uses_lrb(s: State) -> bool:
    return s.options.branching in (Branching.LRB, Branching.MIXED)


@optional(uses_lrb)
def start_intervals(s: State) -> None:
    lrb, deflation = s.lrb, 1 / s.lrb.inflation
    for literal in trail_from(s, s.noted):
        variable = literal >> 1
        lrb.score_when_assigned[variable] = score(s, Ordering.LRB, variable) * deflation
        lrb.assigned_at[variable] = s.stats.conflicts
        lrb.participated[variable] = 0


@optional(uses_lrb)
def count_participation(s: State) -> None:
    """Credit the variables of the analysis, and those in the reasons of the new clause's literals."""
    lrb, a = s.lrb, s.analysis
    for variable in a.involved:
        lrb.participated[variable] += 1
    for literal in a.learnt:
        set_mark(a, literal >> 1, 1)
    for literal in a.learnt:
        if s.reason[literal >> 1] != NO_CLAUSE:
            for other in literals(s, s.reason[literal >> 1]):
                if not a.mark[other >> 1]:
                    set_mark(a, other >> 1, 1)
                    lrb.participated[other >> 1] += 1
    clear_marks(a)
    if lrb.step > s.options.lrb_step_min:
        lrb.step = max(lrb.step - s.options.lrb_step_fall, s.options.lrb_step_min)
    lrb.inflation /= s.options.lrb_decay
    if lrb.inflation > CEILING:
        rescale(s, Ordering.LRB)


@optional(uses_lrb)
def end_intervals(s: State, level: int) -> None:
    """Reward the variables that a backtrack to this level unassigns."""
    lrb = s.lrb
    for literal in trail_above(s, level):
        variable = literal >> 1
        interval = s.stats.conflicts - lrb.assigned_at[variable]
        if interval > 0 and s.level[variable] > level:
            reward = lrb.participated[variable] / interval
            average = lrb.step * reward + (1 - lrb.step) * lrb.score_when_assigned[variable]
            set_score(s, Ordering.LRB, variable, average * lrb.inflation)
