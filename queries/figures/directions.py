"""Where an effect holds: a figure of single runs, taken instance by instance, so that a mean cannot hide opposites."""

from typing import NamedTuple

import pandas as pd

from queries.statistics.estimating import mean_of_runs
from queries.statistics.jackknife import StandardError
from queries.statistics.testing import some_are_negative


class Directions(NamedTuple):
    """Which ways an effect goes on one solver's instances. An effect of 0 is none."""

    instances: pd.DataFrame  # a row for each, with its `effect`, `low` and `high`
    goes_down: bool  # clearly so on some instance, even allowing for how many were tested
    goes_up: bool


def _effects_by_instance(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    """Return the mean of the runs' `value` for each solver and instance, as `effect`, with its interval."""
    means = mean_of_runs(runs, value, ["solver", "formula"])
    return means.rename(columns={value: "effect"}).dropna(subset="effect")


def count_directions(runs: pd.DataFrame, value: str, solvers: pd.Series) -> pd.DataFrame:
    """Count, for each of these solvers, the instances whose own interval lies `below` 0, and those `above`."""
    instances = _effects_by_instance(runs, value)
    sides = pd.DataFrame({"below": instances["high"] < 0, "above": instances["low"] > 0})
    counts = sides.groupby(instances["solver"]).sum()
    return counts.reindex(solvers, fill_value=0).set_axis(solvers.index)


def find_directions(runs: pd.DataFrame, value: str, solver: str) -> Directions:
    """Test whether one solver's effect is clearly negative on some instance, and whether clearly positive on some."""
    instances = _effects_by_instance(runs[runs["solver"] == solver], value)
    effects = instances["effect"]
    error = StandardError(instances["stderr"], instances["freedom"])
    return Directions(instances, some_are_negative(effects, error), some_are_negative(-effects, error))
