"""Three tiers of learnt clauses: the core stays, tier 2 stays while in use, and cleanings thin out the rest."""

from solver.compiling.jit import inline, kernel
from solver.state import State

CORE, TIER2, LOCAL = 0, 1, 2


@inline
def promote(s: State, row: int) -> None:
    table, options = s.learnts, s.options
    if options.tiers and table.glue[row] <= options.core_glue:
        table.tier[row] = CORE
    elif options.tiers and table.glue[row] <= options.tier2_glue:
        table.tier[row] = TIER2
        table.last_used[row] = s.stats.conflicts


@inline
def demotion_due(s: State) -> bool:
    return s.options.tiers and s.stats.conflicts >= s.cleaning.demotion_due


@kernel
def demote(s: State) -> None:
    table, now = s.learnts, s.stats.conflicts
    s.cleaning.demotion_due = now + s.options.tier2_interval
    for row in range(len(table.tier)):
        if table.tier[row] == TIER2 and now - table.last_used[row] > s.options.tier2_idle:
            table.tier[row] = LOCAL
            table.activity[row] = s.cleaning.activity_increment
