"""When vivification by tiers makes a pass, how the tiers share its budget, and in what order their clauses come."""

import numpy as np
from numpy.typing import NDArray

from solver.core.clauses import DELETED, HEADER, NUMBERED, ROW, SIZE
from solver.heuristics.growth import end_turn, skip_turn, slow_log
from solver.heuristics.keeping.dynamic_tiers import FOCUSED
from solver.heuristics.keeping.tiers import judged_glues
from solver.state import NEVER, NO_CLAUSE, NOWHERE, REPRIEVED, WAITING, State

SHARES = (3, 3, 1, 3)  # of the budget: for tiers 1 to 3, and for the original clauses
ORIGINALS = 3
LEAST_SUCCESS = 0.01  # below this share of those tried, the original clauses sit out some passes
ORDERING_LITERALS = 8  # clauses are ordered by so many of their most frequent literals

IntegerArray = NDArray[np.integer]


def schedule_pass(s: State) -> None:
    v = s.tier_vivification
    v.tier, v.due = NOWHERE, NEVER
    if s.options.vivify_tiers:
        binaries = np.count_nonzero((s.learnts.size.array == 2) & (s.learnts.clause.array != NO_CLAUSE))
        scale = 25 + 4.5 * (slow_log(len(s.originals) + int(binaries) + 1) - 5) ** 2
        growth = v.passes * slow_log(v.passes) or 1
        v.due = min(s.stats.conflicts + int(s.options.vivify_tiers_interval * growth * scale), NEVER)


def next_tier(s: State) -> None:
    """At level 0, between two tiers. What one leaves of its share goes to the next."""
    v = s.tier_vivification
    if v.tier == NOWHERE:
        begin_pass(s)
    else:
        set_waiting(s, v.candidates.array[: v.tried], False)
    if v.tier == ORIGINALS:
        end_turn(v.originals, v.successes < LEAST_SUCCESS * max(v.tried, 1))
    v.candidates.clear()
    v.tried = v.successes = 0
    v.tier = next((tier for tier in range(v.tier + 1, len(SHARES)) if v.shares[tier]), NOWHERE)
    if v.tier == NOWHERE:
        return schedule_pass(s)
    v.left += int(v.shares[v.tier] * v.budget)
    clauses = clauses_of_tier(s)
    if not is_waiting(s, clauses).any():
        set_waiting(s, clauses, True)
    v.candidates.load(clauses[np.lexsort((*leading_ranks(s, clauses)[::-1], ~is_waiting(s, clauses)))])


def begin_pass(s: State) -> None:
    v, originals = s.tier_vivification, living_originals(s)
    if not v.passes:
        s.arena.array[originals + ROW] = NUMBERED - np.arange(len(originals))
        v.waiting.fill(len(originals), 0)
    v.passes += 1
    v.budget = max(int(s.options.vivify_effort * (s.ticks - v.search_ticks)), s.options.vivify_min_ticks)
    v.search_ticks, v.left = s.ticks, 0
    shares = np.array(SHARES, float)
    if s.tiers.tier2[FOCUSED] <= s.tiers.tier1[FOCUSED]:
        shares[:2] = shares[:2].sum(), 0
    if skip_turn(v.originals):
        shares[ORIGINALS] = 0
    v.shares.load(shares / shares.sum())
    clauses = np.concatenate([originals, s.learnts.clause.array[living_rows(s)]])
    counts = np.bincount(all_literals(s, clauses[sizes(s, clauses) > 2]), minlength=2 * s.variables)
    v.rank.resize(len(counts))
    v.rank.array[np.argsort(-counts, kind="stable")] = np.arange(len(counts))


def living_originals(s: State) -> IntegerArray:
    return s.originals.array[s.arena.array[s.originals.array + ROW] != DELETED]


def living_rows(s: State) -> NDArray[np.bool_]:
    return (s.learnts.clause.array != NO_CLAUSE) & (s.learnts.flags.array & REPRIEVED == 0)


def clauses_of_tier(s: State) -> IntegerArray:
    if s.tier_vivification.tier == ORIGINALS:
        clauses = living_originals(s)
    else:
        tier1, glue = s.tiers.tier1[FOCUSED], judged_glues(s)
        tiers = np.searchsorted([tier1, max(tier1, s.tiers.tier2[FOCUSED])], glue)
        clauses = s.learnts.clause.array[living_rows(s) & (tiers == s.tier_vivification.tier)]
    return clauses[sizes(s, clauses) > 2]


def sizes(s: State, clauses: IntegerArray) -> IntegerArray:
    return s.arena.array[clauses + SIZE]


def all_literals(s: State, clauses: IntegerArray) -> IntegerArray:
    size = sizes(s, clauses)
    s.counts.literals_sorted += int(size.sum())
    return s.arena.array[np.repeat(clauses + HEADER - (size.cumsum() - size), size) + np.arange(size.sum())]


def leading_ranks(s: State, clauses: IntegerArray) -> list[IntegerArray]:
    """The lowest rank among each clause's literals, then the second lowest, and so on; a short one repeats its last."""
    size = sizes(s, clauses)
    keys = np.repeat(np.arange(len(clauses)) << 32, size) | s.tier_vivification.rank.array[all_literals(s, clauses)]
    ranks, ends = np.sort(keys).astype(np.int32), size.cumsum()
    return [ranks[np.minimum(ends - size + i, ends - 1)] for i in range(min(ORDERING_LITERALS, size.max(initial=0)))]


def is_waiting(s: State, clauses: IntegerArray) -> NDArray[np.bool_]:
    rows = s.arena.array[clauses + ROW]
    if s.tier_vivification.tier == ORIGINALS:
        return s.tier_vivification.waiting.array[NUMBERED - rows] != 0
    return s.learnts.flags.array[rows] & WAITING != 0


def set_waiting(s: State, clauses: IntegerArray, waiting: bool) -> None:
    rows = s.arena.array[clauses + ROW]
    rows, flags = rows[rows != DELETED], s.learnts.flags.array
    if s.tier_vivification.tier == ORIGINALS:
        s.tier_vivification.waiting.array[NUMBERED - rows] = waiting
    else:
        flags[rows] = flags[rows] & ~WAITING | WAITING * waiting
