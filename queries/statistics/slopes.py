"""One run's trend: saving = (a rate for each round) x (conflicts lived) x exp(slopes . terms), by Poisson regression.

For given slopes the best rates are known, so Newton's method has only the slopes to find. It needs just a few sums of
each round. The same sums, less those of a part or a round, give each of the jackknife's refits in one more step.
"""

from typing import NamedTuple

import numpy as np

from queries.statistics.jackknife import Error, Values, error_of_moves, rests_on_few
from queries.statistics.tallies import by_round_and_part

MOST_STEPS, TOLERANCE = 60, 1e-9
LEAST_CURVATURE = 1e-10  # per unit of saving, with terms of spread 1; below it, the data do not fix the slopes


class Slope(NamedTuple):
    value: float
    stderr: float
    freedom: float
    parts: int


def fit_slope(terms: Values, saved: Values, lived: Values, rounds: np.ndarray, parts: np.ndarray) -> Slope | None:
    """The slope of the first of `terms`, which has a row for each term. None if the data do not fix it.

    They do not where the term never varies within a round, or where all the saving lies at its highest or lowest value.
    """
    rounds = rounds - rounds.min()
    telling = (lived > 0) & (np.bincount(rounds, saved * (lived > 0))[rounds] > 0)
    if not telling.all():
        terms, saved, lived, rounds, parts = (x[..., telling] for x in (terms, saved, lived, rounds, parts))
    if not len(saved) or not np.ptp(terms[0]):
        return None
    terms = terms[np.ptp(terms, axis=1) > 0]  # a constant is a part of the rates
    spread = terms.std(axis=1, keepdims=True)
    terms, saved = (terms - terms.mean(axis=1, keepdims=True)) / spread, saved / saved.sum()
    slopes = _solve(terms, saved, lived, rounds)
    if slopes is None:
        return None
    expected = _expected(slopes, terms, lived)
    sums = by_round_and_part(rounds, parts, saved, *(saved * terms), *_moments(terms, expected))
    by_round = sums.sum(axis=2, keepdims=True)
    score, curvature = _derivatives(by_round - sums, len(terms))
    without_part = _newton_step(score.sum(axis=0), curvature.sum(axis=0))[:, 0]
    score, curvature = (own[:, 0] for own in _derivatives(by_round, len(terms)))
    without_round = _newton_step(score.sum(axis=0) - score, curvature.sum(axis=0) - curvature)[:, 0]
    error = Error(np.nan, np.nan) if rests_on_few(sums[0].sum(axis=0)) else error_of_moves(without_part, without_round)
    return Slope(slopes[0] / spread[0, 0], float(error.stderr) / spread[0, 0], float(error.freedom), sums.shape[2])


def _solve(terms: Values, saved: Values, lived: Values, rounds: np.ndarray) -> Values | None:
    """Newton's method. Where a step overshoots, so that the likelihood falls, half of it is taken back."""
    of_savings = [np.bincount(rounds, column) for column in (saved, *(saved * terms))]
    round_saving, pull = of_savings[0], np.sum(of_savings[1:], axis=1)
    slopes, step, best = np.zeros(len(terms)), np.zeros(len(terms)), -np.inf
    for _ in range(MOST_STEPS):
        moments = [np.bincount(rounds, column) for column in _moments(terms, _expected(slopes, terms, lived))]
        likelihood = slopes @ pull - round_saving[round_saving > 0] @ np.log(moments[0][round_saving > 0])
        if likelihood < best - TOLERANCE:
            step /= 2
            slopes = slopes - step
            continue
        score, curvature = _derivatives(np.array([*of_savings, *moments]), len(terms))
        step, best = _newton_step(score.sum(axis=0), curvature.sum(axis=0)), likelihood
        if np.isnan(step).any():
            return None
        slopes = slopes + step
        if step @ step < TOLERANCE:  # the next step would be about this one's square
            return slopes
    return None


def _expected(slopes: Values, terms: Values, lived: Values) -> Values:
    """Each row's saving, but for the rate of its round."""
    return lived * np.exp((slopes[:, None] * terms).sum(axis=0).clip(-300, 300))


def _moments(terms: Values, expected: Values) -> list[Values]:
    """The expected saving, and its products with each term and with each pair of terms."""
    first = [expected * term for term in terms]
    return [expected, *first, *(product * term for product in first for term in terms)]


def _derivatives(sums: Values, count: int) -> tuple[Values, Values]:
    """Each round's share of the likelihood's gradient and of its curvature. The terms are the results' last axes.

    Along its first axis, `sums` has the saving, its products with the `count` terms, and the `_moments`.
    """
    sums = np.moveaxis(sums, 0, -1)
    saved, saved_by_term, expected, first, second = np.split(sums, np.cumsum([1, count, 1, count]), axis=-1)
    expected = np.where(expected > 0, expected, np.inf)
    mean, square = first / expected, (second / expected).reshape(*second.shape[:-1], count, count)
    return saved_by_term - saved * mean, saved[..., None] * (square - mean[..., :, None] * mean[..., None, :])


def _newton_step(score: Values, curvature: Values) -> Values:
    """NaN where the likelihood is flat in some direction."""
    flat = np.linalg.eigvalsh(curvature)[..., :1] < LEAST_CURVATURE
    solvable = np.where(flat[..., None], np.eye(score.shape[-1]), curvature)
    return np.where(flat, np.nan, np.linalg.solve(solvable, score[..., None])[..., 0])
