"""Standard errors by the jackknife, and Student's 95% intervals from them. No random number is drawn.

The jackknife leaves out one *unit* of the data at a time, and sees how far the figure shifts. The unit is the largest
of which a figure has five: families, else instances, else runs. With fewer runs, each run gives its own error. That is
the wider of two jackknives: one over its *parts*, which are groups of its clauses, and one over its rounds.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from queries.statistics.arrays import ArrayTable, FloatArray, ratio_or_nan
from queries.statistics.groups import Groups

# An interval is made on the value itself (linear), on its logarithm (positive), or on its log odds (share). On the
# geometric scale the values that come in are logarithms already, and those that go out are not.
Scale = Literal["linear", "positive", "share", "geometric"]
# Each unit as the column `resampled` names it, and the column of the tallies that numbers it.
COLUMN_OF_UNIT = {"families": "family", "instances": "formula", "runs": "run", "clauses": "part"}
LEAST_UNITS = 5
LEAST_ROUNDS = 3
MOST_IN_TWO_PARTS = 0.4  # of a saving; two clauses that make less cannot pass for an effect on their own
UPPER_QUANTILE = 0.975  # of a two-sided 95% interval
LEAST_STDERR = 1e-12  # stands in for an error of 0 in a division
LARGEST_EXPONENT = 700  # a float holds exp(700), and not much more


class StandardError(NamedTuple):
    """Standard errors and their degrees of freedom, as arrays or as single numbers. NaN stands for no interval."""

    stderr: Any
    freedom: Any

    @property
    def margin(self) -> Any:
        """Half the width of Student's 95% interval."""
        return self.stderr * stdtrit(self.freedom, UPPER_QUANTILE)

    def chance_of_at_most(self, value: Any) -> Any:
        """Return the p of a one-sided t-test: the chance of so low a value, if the truth is 0."""
        t = value / np.maximum(self.stderr, LEAST_STDERR)
        return stdtr(self.freedom, t)


def jackknife(squared_shifts: Any, unit_count: Any) -> StandardError:
    """Return the jackknife's standard error, given the sum of a figure's squared shifts over so many units.

    Fewer than two units give none.
    """
    n = np.where(np.asarray(unit_count, float) >= 2, unit_count, np.nan).astype(float)
    stderr = np.sqrt(np.asarray(squared_shifts, float) * (n - 1) / n)
    return StandardError(stderr=np.where(np.isfinite(stderr), stderr, np.nan), freedom=n - 1)


def wider_error(by_parts: StandardError, by_rounds: StandardError, round_count: Any) -> StandardError:
    """Return the error of a single run: that of its two jackknives which gives the wider interval.

    Under three rounds cannot show how rounds differ, so then the error by parts is doubled instead.
    """
    too_few_rounds = np.asarray(round_count) < LEAST_ROUNDS
    parts_stderr = by_parts.stderr * np.where(too_few_rounds, 2, 1)
    use_rounds = ~too_few_rounds & (by_rounds.margin > by_parts.margin)
    return StandardError(
        stderr=np.where(use_rounds, by_rounds.stderr, parts_stderr),
        freedom=np.where(use_rounds, by_rounds.freedom, by_parts.freedom),
    )


def error_of_run(part_shifts: FloatArray, round_shifts: FloatArray | None) -> StandardError:
    """Return one run's error. Along their last axis, the arrays say how far a figure shifts without each unit."""
    by_parts = _jackknife_of_shifts(part_shifts)
    if round_shifts is None:
        return by_parts
    return wider_error(by_parts, _jackknife_of_shifts(round_shifts), round_count=round_shifts.shape[-1])


def _jackknife_of_shifts(shifts: FloatArray) -> StandardError:
    return jackknife((shifts**2).sum(axis=-1), unit_count=shifts.shape[-1])


def statistic_of_run(
    statistic: Callable[[FloatArray], FloatArray], sums: FloatArray, has_rounds: bool = True
) -> tuple[FloatArray, StandardError]:
    """Return a function of one run's sums, and its error by the jackknife.

    The last two axes of `sums` are the run's rounds and its parts. `statistic` gets one axis in their place, with an
    entry for each unit that is left out. A round or a part whose sums are all 0 is no unit.
    """
    round_count, part_count = sums.shape[-2:]
    has_data = np.abs(sums).reshape(-1, round_count, part_count).sum(axis=0) > 0
    by_round = sums.sum(axis=-1)[..., has_data.any(axis=1)]
    by_part = sums.sum(axis=-2)[..., has_data.any(axis=0)]
    total = by_part.sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = statistic(total)
        part_shifts = statistic(total - by_part) - value
        round_shifts = statistic(total - by_round) - value if has_rounds else None
        return value[..., 0], error_of_run(part_shifts, round_shifts)


def rests_on_few(saved_by_part: FloatArray) -> Any:
    """Say whether two parts of the clauses, along the last axis, hold so much of a saving that it can have no interval.

    The jackknife misses that: whichever of two such clauses it leaves out, the other keeps the figure where it was.
    """
    best_two = np.sort(saved_by_part, axis=-1)[..., -2:].sum(axis=-1)
    return best_two > MOST_IN_TWO_PARTS * saved_by_part.sum(axis=-1)


def choose_units(runs: ArrayTable) -> ArrayTable:
    """Choose for each cell the unit that its jackknife leaves out.

    `runs` has a row per cell and run, with the number of the run's `parts`. The result has a row per cell: the number
    of its `instances`, the name of the unit that is `resampled`, and the number of those `units`. Where there is too
    little data, the last two are None and NaN.
    """
    cells = Groups(runs["cell"])
    all_have_parts = cells.min(runs["parts"]) >= 2
    counts = {  # the largest unit first, since `select` takes the first that suffices
        "families": cells.distinct(runs["family"]),
        "instances": cells.distinct(runs["formula"]),
        "runs": cells.sizes,
        "clauses": np.where(all_have_parts, cells.sum(runs["parts"]), 0),
    }
    suffices = [count >= LEAST_UNITS for count in counts.values()]
    return {
        "instances": counts["instances"],
        "resampled": np.select(suffices, list(counts), default=np.array(None)),
        "units": np.select(suffices, list(counts.values()), default=np.nan),
    }


def with_intervals(cells: ArrayTable, scale: Scale) -> ArrayTable:
    """Add the `low` and `high` of Student's interval to cells that have a `value`, a `stderr` and a `freedom`.

    The error is carried over to the logarithm or the log odds by the delta method.
    """
    value = cells["value"]
    margin = StandardError(cells["stderr"], cells["freedom"]).margin
    if scale == "positive":
        factor = _exp_of_margin(margin, slope=value)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return cells | {"low": value / factor, "high": value * factor}
    if scale == "share":
        rest = 1 - value
        odds_factor = _exp_of_margin(margin, slope=value * rest.round(12))  # a share of 1 may be off by a rounding
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return cells | {"low": value / (value + rest * odds_factor), "high": value / (value + rest / odds_factor)}
    result = cells | {"low": value - margin, "high": value + margin}
    if scale == "geometric":
        for name in ("value", "low", "high", "lowest", "highest"):
            if name in result:
                result[name] = _bounded_exp(result[name])
    return result


def _exp_of_margin(margin: FloatArray, slope: FloatArray) -> FloatArray:
    """Turn a margin into a factor on the value or on its odds. `slope` is the value's derivative by their logarithm."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return _bounded_exp(ratio_or_nan(margin, slope))


def _bounded_exp(exponent: FloatArray) -> FloatArray:
    return np.exp(np.minimum(exponent, LARGEST_EXPONENT))
