"""How far a figure may be off: leave out one unit at a time, and see how far it moves. No random number is drawn.

The unit is the largest of which a figure has five: families, else instances, else runs. With fewer runs, each run
gives its own error. That is the wider of two jackknives, over groups of its clauses and over its rounds.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from queries.statistics.groups import Groups
from queries.statistics.tallies import Columns

Values = NDArray[np.float64]
# An interval is made on the value itself, on its logarithm (positive), or on its log odds (share). On the geometric
# scale the values that come in are logarithms already, and those that go out are not.
Scale = Literal["linear", "positive", "share", "geometric"]
UNITS = {"families": "family", "instances": "formula", "runs": "run", "clauses": "part"}  # the largest first
LEAST_UNITS, LEAST_ROUNDS = 5, 3
MOST_IN_TWO_PARTS = 0.4  # of a saving; two clauses that make less cannot pass for an effect on their own


class Error(NamedTuple):
    """Standard errors and their degrees of freedom, as arrays or as single numbers. NaN stands for no interval."""

    stderr: Any
    freedom: Any

    @property
    def margin(self) -> Any:
        """Half the width of Student's 95% interval."""
        return self.stderr * stdtrit(self.freedom, 0.975)

    def chance_of_at_most(self, value: Any) -> Any:
        """The one-sided p of so low a value, if the truth is 0."""
        return stdtr(self.freedom, value / np.maximum(self.stderr, 1e-12))


def jackknife(squares: Any, units: Any) -> Error:
    """From the sum of the squares of a figure's moves, and the number of units that were left out."""
    units = np.where(np.asarray(units, float) >= 2, units, np.nan).astype(float)
    stderr = np.sqrt(np.asarray(squares, float) * (units - 1) / units)
    return Error(np.where(np.isfinite(stderr), stderr, np.nan), units - 1)


def within_a_run(by_clauses: Error, by_rounds: Error, rounds: Any) -> Error:
    """The wider of the two. Under three rounds cannot show how rounds differ, so the first is doubled instead."""
    too_few = np.asarray(rounds) < LEAST_ROUNDS
    wider = ~too_few & (by_rounds.margin > by_clauses.margin)
    stderr = np.where(wider, by_rounds.stderr, by_clauses.stderr * np.where(too_few, 2, 1))
    return Error(stderr, np.where(wider, by_rounds.freedom, by_clauses.freedom))


def error_of_moves(without_part: Values, without_round: Values | None) -> Error:
    """One run's error. Along their last axis, the arrays hold how far a figure moves without each unit."""
    by_clauses = jackknife((without_part**2).sum(axis=-1), without_part.shape[-1])
    if without_round is None:
        return by_clauses
    rounds = without_round.shape[-1]
    return within_a_run(by_clauses, jackknife((without_round**2).sum(axis=-1), rounds), rounds)


def of_sums(statistic: Callable[[Values], Values], sums: Values, has_rounds: bool = True) -> tuple[Values, Error]:
    """A function of one run's sums, and its error.

    The last two axes of `sums` are the run's rounds and its parts. `statistic` gets them with one axis in their place.
    """
    filled = np.abs(sums).reshape(-1, *sums.shape[-2:]).sum(axis=0) > 0
    by_round, by_part = sums.sum(axis=-1)[..., filled.any(axis=1)], sums.sum(axis=-2)[..., filled.any(axis=0)]
    whole = by_part.sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = statistic(whole)
        without_round = statistic(whole - by_round) - value if has_rounds else None
        return value[..., 0], error_of_moves(statistic(whole - by_part) - value, without_round)


def rests_on_few(saved_by_part: Values) -> Any:
    """Whether two parts of the clauses, along the last axis, hold so much of a saving that it can have no interval.

    The jackknife misses that: whichever of two such clauses it leaves out, the other keeps the figure where it was.
    """
    best_two = np.sort(saved_by_part, axis=-1)[..., -2:].sum(axis=-1)
    return best_two > MOST_IN_TWO_PARTS * saved_by_part.sum(axis=-1)


def units_of(runs: Columns) -> Columns:
    """From a row per cell and run: each cell's instances, the unit that is resampled, and how many there are."""
    cells = Groups(runs["cell"])
    counts = {
        "families": cells.distinct(runs["family"]),
        "instances": cells.distinct(runs["formula"]),
        "runs": cells.sizes,
        "clauses": np.where(cells.min(runs["parts"]) >= 2, cells.sum(runs["parts"]), 0),
    }
    enough = [count >= LEAST_UNITS for count in counts.values()]
    return {
        "instances": counts["instances"],
        "resampled": np.select(enough, list(counts), np.array(None)),
        "units": np.select(enough, list(counts.values()), np.nan),
    }


def with_intervals(cells: Columns, scale: Scale) -> Columns:
    """Adds Student's `low` and `high` to cells that have a `value`, a `stderr` and a `freedom`."""
    value, margin = cells["value"], Error(cells["stderr"], cells["freedom"]).margin
    if scale == "linear":
        return cells | {"low": value - margin, "high": value + margin}
    if scale == "geometric":
        logs = with_intervals(cells, "linear")
        names = logs.keys() & {"value", "low", "high", "lowest", "highest"}
        return cells | {name: np.exp(np.minimum(logs[name], 700)) for name in names}
    slope = value * (1 - value).round(12) if scale == "share" else value  # of the value, against its transform
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        factor = np.exp(np.minimum(margin / np.where(slope != 0, slope, np.nan), 700))
        if scale == "positive":
            return cells | {"low": value / factor, "high": value * factor}
        return cells | {"low": value / (value + (1 - value) * factor), "high": value / (value + (1 - value) / factor)}
