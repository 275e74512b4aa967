"""Kissat's tiers: their limits follow the glue of the clauses that conflicts use, and they hold only clauses in use.

Kissat sets a counter to 31 at each use and lowers it at each cleaning. The times of the last use and of the cleanings
say the same.
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import inline
from solver.heuristics.keeping.tiers import judged_glue, judged_glues
from solver.options import Modes
from solver.state import REPRIEVED, State

BINS = 129
SHARES = (0.5, 0.9)  # of all uses, that the two limits cover
TIER1_ROUNDS, TIER2_ROUNDS = 31, 2  # a clause must have been born or used in so many last rounds
FOCUSED, STABLE = 0, 1


def start_tiers(s: State) -> None:
    s.tiers.uses.fill(2 * BINS, 0)
    s.tiers.tier1.fill(2, min(s.options.core_glue, s.variables))
    s.tiers.tier2.fill(2, min(s.options.tier2_glue, s.variables))


@inline
def count_use(s: State, row: int) -> None:
    if s.learnts.size[row] > 2 and not s.learnts.flags[row] & REPRIEVED:
        s.tiers.uses[BINS * s.mode.stable + min(judged_glue(s, row), BINS - 1)] += 1


def limits(s: State) -> tuple[int, int]:
    """The tiers' limits at a cleaning, in either mode: tier 1 is focused mode's, and tier 2 stable mode's."""
    tier1 = s.tiers.tier1[FOCUSED]
    return tier1, max(tier1, s.tiers.tier2[FOCUSED if s.options.modes == Modes.NONE else STABLE])


def update_limits(s: State) -> None:
    mode = int(s.mode.stable)
    covered = s.tiers.uses.array.reshape(2, BINS)[mode].cumsum()
    if covered[-1]:
        s.tiers.tier1[mode], s.tiers.tier2[mode] = np.searchsorted(covered, np.multiply(SHARES, covered[-1])).tolist()


def outside_tiers(s: State) -> NDArray[np.bool_]:
    """Once per cleaning: the rows that it may sort. Unlike Glucose, Kissat leaves reasons and binaries out of those."""
    update_limits(s)
    table, cleaned_at, glue = s.learnts, s.tiers.cleaned_at, judged_glues(s)
    kept = (table.size.array <= s.options.keep_size) | np.isin(table.clause.array, s.reason.array[s.trail.array >> 1])
    for limit, rounds in zip(limits(s), (TIER1_ROUNDS, TIER2_ROUNDS), strict=True):
        since = cleaned_at[len(cleaned_at) - rounds] if len(cleaned_at) >= rounds else -1
        kept |= (glue <= limit) & (table.used_at.array > since)
    cleaned_at.push(s.stats.conflicts)
    return ~kept
