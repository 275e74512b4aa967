"""VSIDS (variable state independent decaying sum): the variables of recent conflicts are decided first.

Each conflict bumps the scores of its variables, and old bumps fade. After Moskewicz et al., "Chaff: Engineering an
Efficient SAT Solver". As in MiniSat, the increment grows in place of a decay of every score.
"""

from solver.compiling.jit import kernel
from solver.core.clauses import is_learnt, row_of
from solver.core.scores import CEILING, raise_score, rescale
from solver.heuristic_state import Ordering
from solver.state import State

DECAY_STEP = 0.01


@kernel
def bump_vsids(s: State) -> None:
    scores, options = s.scores, s.options
    for variable in s.analysis.involved:
        bumps = 1
        if options.extra_bump and s.level[variable] == s.conflict_level:
            reason = s.reason[variable]
            if is_learnt(s, reason) and s.learnts.glue[row_of(s, reason)] < s.analysis.glue:
                bumps = 2
        raise_score(s, Ordering.VSIDS, variable, bumps * scores.vsids_increment)
    if s.stats.conflicts % options.var_decay_interval == 0 and scores.vsids_decay < options.var_decay_max:
        scores.vsids_decay = min(scores.vsids_decay + DECAY_STEP, options.var_decay_max)
    scores.vsids_increment /= scores.vsids_decay
    if scores.vsids_increment > CEILING:
        rescale(s, Ordering.VSIDS)
