"""How concentrated the savings would be if no clause were better than another: a baseline by permutation."""

import numpy as np

from queries.statistics.arrays import FloatArray, codes_of


def shares_by_chance(cleanno: np.ndarray, idx: np.ndarray, saved: np.ndarray, *, top_shares: FloatArray) -> FloatArray:
    """Return the share of one run's savings that its best clauses make, once each round's savings are shuffled.

    The first three arrays have an entry per clause and round, in any order. The result has one for each of
    `top_shares`, which are shares of the clauses. The shuffle is seeded, so the figure repeats.
    """
    clause = codes_of(idx, sort=True)
    order = np.argsort(cleanno.astype(np.int64) * len(clause) + clause)  # by round, and then by clause
    round_starts = np.flatnonzero(np.diff(cleanno[order])) + 1
    rounds = np.split(saved[order], round_starts)

    random = np.random.default_rng(0)
    shuffled = np.concatenate([random.permutation(savings) for savings in rounds])
    clause_totals = np.bincount(clause[order], weights=shuffled)

    best_first = np.sort(clause_totals)[::-1]
    saved_by_best = np.concatenate([[0], best_first.cumsum()])  # by the best 0, 1, 2... clauses
    top_counts = top_shares * len(clause_totals)
    return np.interp(top_counts, np.arange(len(saved_by_best)), saved_by_best) / saved_by_best[-1]
