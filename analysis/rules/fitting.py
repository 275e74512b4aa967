"""Fits a keep rule: a clause's predicted worth in the next round over its predicted cost, as one short formula.

Both predictions are Poisson regressions on the logarithms of the rule's terms. The rows are those of `training_rows`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.rules.columns import COLUMNS
from analysis.rules.scoring import Scorer
from queries.statistics.arrays import FloatArray
from queries.statistics.poisson import poisson_weights, weakest_term

LEAST_WEIGHT = 0.02  # a term with a smaller weight is left out of the formula


class FitPlan(NamedTuple):
    """The terms of a rule, and what they are fitted to predict."""

    terms: Sequence[str]  # SQL
    counter: str  # what a clause's worth is counted in
    cost: str | None  # the column of the next round that the worth is set against
    lean: bool = False  # drop the weak terms

    @property
    def worth(self) -> str:
        """The column that holds a clause's worth in the next round."""
        return f"next_{self.counter}"


def fit(scorer: Scorer, rows: pd.DataFrame, plan: FitPlan) -> str:
    """Return the fitted rule as SQL: the logarithm of the predicted worth, or of worth over cost."""
    plain_values = evaluate(scorer, rows, plan.terms)
    terms = [_on_log_scale(term, values) for term, values in zip(plan.terms, plain_values.T, strict=True)]
    values = np.nan_to_num(evaluate(scorer, rows, terms), nan=0, posinf=0, neginf=0)
    weights = _weights(rows, values, plan)
    while plan.lean:
        weakest = weakest_term(rows, values * weights)
        if weakest is None:
            break
        del terms[weakest]
        values = np.delete(values, weakest, axis=1)
        weights = _weights(rows, values, plan)
    return _weighted_sum(terms, weights)


def evaluate(scorer: Scorer, rows: pd.DataFrame, expressions: Sequence[str]) -> FloatArray:
    """Return the values of SQL expressions on these rows, in a column per expression."""
    checked = []
    read: dict[str, FloatArray] = {}
    for text in expressions:
        sql, columns = scorer.check(text, [*COLUMNS, *rows.attrs["features"]], repeatable=True)
        checked.append(sql)
        read |= {name: rows[name].to_numpy() for name in columns}
    return np.column_stack(scorer.scores(checked, read, len(rows)))


def _on_log_scale(term: str, values: FloatArray) -> str:
    """Return SQL for the term on a scale that is logarithmic above a tenth of its usual size, so 0 is no outlier."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    tenth = np.median(sizes) / 10 if len(sizes) else 1
    knee = np.format_float_positional(tenth, precision=1, fractional=False, trim="-")
    if term in COLUMNS:
        return f"ln({term} + {knee})"
    return f"asinh(coalesce({term}, 0) / {knee})"  # a user's term may be negative or NULL


def _weights(rows: pd.DataFrame, values: FloatArray, plan: FitPlan) -> FloatArray:
    """Return each term's weight in the logarithm of the worth, less that in the logarithm of the cost."""
    weights = poisson_weights(rows, values, plan.worth)
    if plan.cost:
        return weights - poisson_weights(rows, values, plan.cost)
    return weights


def _weighted_sum(terms: list[str], weights: FloatArray) -> str:
    """Return the SQL that adds up the terms, with a line for each."""
    lines = []
    for term, weight in zip(terms, weights, strict=True):
        if abs(weight) >= LEAST_WEIGHT:
            sign = "-" if weight < 0 else "+"
            lines.append(f"{sign} {abs(weight):.2f} * {term}")
    return "\n".join(lines) or "0"
