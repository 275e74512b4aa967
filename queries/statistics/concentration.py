"""How concentrated the savings would be if no clause were better than another."""

import numpy as np
import pandas as pd

from queries.statistics.jackknife import Values


def shares_by_chance(cleanno: np.ndarray, idx: np.ndarray, saved: np.ndarray, *, top_shares: Values) -> Values:
    """What the best clauses of one run make of its savings, once each round's savings are shuffled among its clauses.

    The arrays have an entry per clause and round, in any order. The shuffle is seeded, so the figure repeats.
    """
    clause = pd.factorize(idx, sort=True)[0]
    order = np.argsort(cleanno.astype(np.int64) * len(clause) + clause)
    random = np.random.default_rng(0)
    rounds = np.split(saved[order], np.flatnonzero(np.diff(cleanno[order])) + 1)
    totals = np.bincount(clause[order], np.concatenate([random.permutation(own) for own in rounds]))
    best_so_far = np.concatenate([[0], np.sort(totals)[::-1].cumsum()])
    return np.interp(top_shares * len(totals), np.arange(len(best_so_far)), best_so_far) / best_so_far[-1]
