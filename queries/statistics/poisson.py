"""Poisson regression of what clauses do in the next round, relative to the other clauses of their round.

A cleaning compares only the clauses of its own round. So the terms and the outcomes are taken relative to their round.
The rows that come in are clauses at cleanings, with `formula`, `run_id`, `cleanno` and `next_alive`.
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import PoissonRegressor

from queries.statistics.arrays import FloatArray

ROUND = ["run_id", "cleanno"]
RIDGE = 1e-4  # only so that terms which move together have one answer
LEAST_SPREAD = 0.2  # a term is weak if it varies less than this share of the whole score's variation


def poisson_weights(rows: pd.DataFrame, terms: FloatArray, outcome: str) -> FloatArray:
    """Return the weights whose sum of the terms best predicts the logarithm of an outcome per conflict lived.

    `terms` has a column per term. A round weighs as much as it lasted, and each instance the same.
    """
    round_of_row = rows.groupby(ROUND).ngroup().to_numpy()

    def sum_of_round(values: np.ndarray) -> np.ndarray:
        return np.bincount(round_of_row, values)[round_of_row]

    alive = rows["next_alive"].to_numpy()
    counts = rows[outcome].to_numpy()
    alive_in_round = sum_of_round(alive)
    count_of_round = sum_of_round(counts)
    means_of_round = np.column_stack([sum_of_round(alive * term) / alive_in_round for term in terms.T])
    relative_terms = terms - means_of_round

    length_of_round = rows.groupby(ROUND)["next_alive"].transform("max")
    row_weights = (alive / alive_in_round * length_of_round).where(count_of_round > 0, 0)
    for unit in ("run_id", "formula"):
        row_weights = (row_weights / row_weights.groupby(rows[unit]).transform("sum")).fillna(0)
    if not row_weights.any():
        return np.zeros(terms.shape[1])

    relative_rates = counts / alive * alive_in_round / np.maximum(count_of_round, 1)
    regression = PoissonRegressor(alpha=RIDGE, solver="newton-cholesky")
    return regression.fit(relative_terms, relative_rates, sample_weight=row_weights).coef_


def weakest_term(rows: pd.DataFrame, weighted_terms: FloatArray) -> int | None:
    """Return the place of the term that varies least within rounds, or None if even that one is not weak."""
    terms = pd.DataFrame(weighted_terms, index=rows.index)
    within_rounds = terms - terms.groupby([rows[name] for name in ROUND]).transform("mean")
    spreads = within_rounds.std().to_numpy()
    spread_of_score = within_rounds.sum(axis=1).std()
    if spreads.min() < LEAST_SPREAD * spread_of_score:
        return int(spreads.argmin())
    return None
