"""Three tiers of learnt clauses: the core stays, tier 2 stays while in use, and cleanings thin out the rest."""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import inline, optional
from solver.state import RECOUNTED, State

CORE, TIER2, LOCAL = 0, 1, 2


@inline
def judged_glue(s: State, row: int) -> int:
    """The solvers with tiers take 1 off a clause's glue at birth, but not off a recount, which so weighs 1 more."""
    return s.learnts.glue[row] + (s.learnts.flags[row] & RECOUNTED != 0)


def judged_glues(s: State) -> NDArray[np.int32]:
    return s.learnts.glue.array + (s.learnts.flags.array & RECOUNTED != 0)


@inline
def has_tiers(s: State) -> bool:
    return s.options.tiers | s.options.dynamic_tiers


@inline
def promote(s: State, row: int) -> None:
    table, options = s.learnts, s.options
    if options.tiers and judged_glue(s, row) <= options.core_glue:
        table.tier[row] = CORE
    elif options.tiers and judged_glue(s, row) <= options.tier2_glue:
        table.tier[row] = TIER2
        table.last_used[row] = s.stats.conflicts


@inline
def demotion_due(s: State) -> bool:
    return s.options.tiers and s.stats.conflicts >= s.cleaning.demotion_due


@optional(lambda s: s.options.tiers)
def demote(s: State) -> None:
    table, now = s.learnts, s.stats.conflicts
    s.cleaning.demotion_due = now + s.options.tier2_interval
    for row in range(len(table.tier)):
        if table.tier[row] == TIER2 and now - table.last_used[row] > s.options.tier2_idle:
            table.tier[row] = LOCAL
            table.activity[row] = s.cleaning.activity_increment
