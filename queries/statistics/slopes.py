"""One run's trend: saving = (a rate for each round) x (conflicts lived) x exp(slopes . terms), by Poisson regression.

A *term* is a feature of the clauses, such as the logarithm of their glue. For given slopes the best rates are known, so
Newton's method has only the slopes to find: it maximises the profile likelihood. It needs just a few sums of each
round. The same sums, less those of a part or a round, give each of the jackknife's refits in one more step of Newton's
method (the one-step jackknife).
"""

from typing import NamedTuple

import numpy as np

from queries.statistics.arrays import FloatArray, IndexArray
from queries.statistics.jackknife import StandardError, error_of_run, rests_on_few
from queries.statistics.tallies import by_round_and_part

MOST_STEPS = 60
TOLERANCE = 1e-9
LEAST_CURVATURE = 1e-10  # per unit of saving, with terms of spread 1; below it, the data do not fix the slopes
LARGEST_EXPONENT = 300  # so that products and sums of the expected savings still fit a float


class Slope(NamedTuple):
    """The slope of a term in one run, its error, and the number of the run's groups of clauses."""

    value: float
    stderr: float
    freedom: float
    parts: int


def fit_slope(
    terms: FloatArray, saved: FloatArray, lived: FloatArray, rounds: IndexArray, parts: IndexArray
) -> Slope | None:
    """Fit the model, and return the slope of the first term; or None, if the data do not fix it.

    They do not where the term never varies within a round, or where all the saving lies at its highest or lowest value.
    `terms` has an array for each term. Those, like the other arguments, have an entry for each row of the run.
    """
    rounds = rounds - rounds.min()
    has_lived = lived > 0
    round_saving = np.bincount(rounds, weights=saved * has_lived)
    is_informative = has_lived & (round_saving[rounds] > 0)
    if not is_informative.all():
        terms = terms[:, is_informative]
        saved = saved[is_informative]
        lived = lived[is_informative]
        rounds = rounds[is_informative]
        parts = parts[is_informative]
    if len(saved) == 0 or np.ptp(terms[0]) == 0:
        return None

    terms = terms[np.ptp(terms, axis=1) > 0]  # a constant term is a part of the rates
    spreads = terms.std(axis=1, keepdims=True)
    terms = (terms - terms.mean(axis=1, keepdims=True)) / spreads
    saved = saved / saved.sum()
    slopes = _maximise_likelihood(terms, saved, lived, rounds)
    if slopes is None:
        return None

    sums = by_round_and_part(rounds, parts, *_saving_moments(terms, saved), *_expected_moments(slopes, terms, lived))
    error = _one_step_jackknife(sums, len(terms))
    spread = spreads[0, 0]  # to divide by it undoes the standardising of the first term
    return Slope(slopes[0] / spread, float(error.stderr) / spread, float(error.freedom), parts=sums.shape[-1])


def _maximise_likelihood(
    terms: FloatArray, saved: FloatArray, lived: FloatArray, rounds: IndexArray
) -> FloatArray | None:
    """Find the slopes by Newton's method, or return None if it fails.

    Where a step overshoots, so that the likelihood falls, half of it is taken back.
    """
    saving_sums = [np.bincount(rounds, weights=column) for column in _saving_moments(terms, saved)]
    round_saving, *saving_times_terms = saving_sums
    total_times_terms = np.sum(saving_times_terms, axis=1)
    has_saving = round_saving > 0

    slopes = np.zeros(len(terms))
    step = np.zeros(len(terms))
    best_likelihood = -np.inf
    for _ in range(MOST_STEPS):
        expected_sums = [np.bincount(rounds, weights=column) for column in _expected_moments(slopes, terms, lived)]
        round_expected = expected_sums[0]
        log_likelihood = slopes @ total_times_terms - round_saving[has_saving] @ np.log(round_expected[has_saving])
        if log_likelihood < best_likelihood - TOLERANCE:
            step /= 2
            slopes = slopes - step
            continue
        best_likelihood = log_likelihood
        gradient, curvature = _derivatives(np.array([*saving_sums, *expected_sums]), len(terms))
        step = _newton_step(gradient.sum(axis=0), curvature.sum(axis=0))
        if np.isnan(step).any():
            return None
        slopes = slopes + step
        if step @ step < TOLERANCE:  # the next step would be about this one's square
            return slopes
    return None


def _one_step_jackknife(sums: FloatArray, term_count: int) -> StandardError:
    """Return the error of the first slope. `sums` has the moments of the fitted model, each by round and part."""
    saved_by_part = sums[0].sum(axis=0)
    if rests_on_few(saved_by_part):
        return StandardError(np.nan, np.nan)
    round_sums = sums.sum(axis=2, keepdims=True)

    # Without a part, the sums of every round change.
    gradient, curvature = _derivatives(round_sums - sums, term_count)
    steps_without_part = _newton_step(gradient.sum(axis=0), curvature.sum(axis=0))

    # Without a round, only its own share of the derivatives goes.
    gradient, curvature = _derivatives(round_sums[:, :, 0], term_count)
    steps_without_round = _newton_step(gradient.sum(axis=0) - gradient, curvature.sum(axis=0) - curvature)
    return error_of_run(steps_without_part[:, 0], steps_without_round[:, 0])


def _saving_moments(terms: FloatArray, saved: FloatArray) -> list[FloatArray]:
    """Return each row's saving, and its product with each term."""
    return [saved, *(saved * terms)]


def _expected_moments(slopes: FloatArray, terms: FloatArray, lived: FloatArray) -> list[FloatArray]:
    """Return each row's expected saving at a rate of 1, and its products with each term and each pair of terms."""
    exponent = (slopes[:, None] * terms).sum(axis=0)
    expected = lived * np.exp(exponent.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT))
    times_term = [expected * term for term in terms]
    times_two_terms = [product * term for product in times_term for term in terms]
    return [expected, *times_term, *times_two_terms]


def _derivatives(sums: FloatArray, term_count: int) -> tuple[FloatArray, FloatArray]:
    """Return each round's share of the log likelihood's gradient, and of its curvature (the Fisher information).

    Along its first axis, `sums` has the `_saving_moments` and then the `_expected_moments`. The results keep its other
    axes, and then have one axis for the terms, or two.
    """
    sums = np.moveaxis(sums, 0, -1)
    boundaries = np.cumsum([1, term_count, 1, term_count])
    saved, saved_times_term, expected, times_term, times_two_terms = np.split(sums, boundaries, axis=-1)
    expected = np.where(expected > 0, expected, np.inf)  # so an empty round adds nothing

    # The mean and the covariance of the terms in a round, weighted by the expected saving.
    mean = times_term / expected
    mean_product = (times_two_terms / expected).reshape(*mean.shape, term_count)
    covariance = mean_product - mean[..., :, None] * mean[..., None, :]

    gradient = saved_times_term - saved * mean
    curvature = saved[..., None] * covariance
    return gradient, curvature


def _newton_step(gradient: FloatArray, curvature: FloatArray) -> FloatArray:
    """Return the step of Newton's method for each gradient. It is NaN if the likelihood is flat in some direction."""
    lowest_eigenvalue = np.linalg.eigvalsh(curvature)[..., :1]
    is_flat = lowest_eigenvalue < LEAST_CURVATURE
    identity = np.eye(gradient.shape[-1])
    solvable = np.where(is_flat[..., None], identity, curvature)  # one singular matrix would make `solve` fail for all
    step = np.linalg.solve(solvable, gradient[..., None])[..., 0]
    return np.where(is_flat, np.nan, step)
