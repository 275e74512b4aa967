"""Where an effect holds: a figure of single runs, taken instance by instance, so that a mean cannot hide opposites."""

from typing import NamedTuple

import pandas as pd

from queries.statistics.estimating import mean_of_runs
from queries.statistics.jackknife import Error
from queries.statistics.testing import some_are_negative


class Directions(NamedTuple):
    """How one solver's instances lie. An effect of 0 is none."""

    instances: pd.DataFrame  # a row for each, with its `effect`, `low` and `high`
    goes_down: bool  # clearly so on some instance, though there are many
    goes_up: bool


def _by_instance(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    return mean_of_runs(runs, value, ["solver", "formula"]).rename(columns={value: "effect"}).dropna(subset="effect")


def count_directions(runs: pd.DataFrame, value: str, solvers: pd.Series) -> pd.DataFrame:
    """For each of these solvers, the instances whose own interval lies below 0, and those whose interval lies above."""
    instances = _by_instance(runs, value)
    sides = pd.DataFrame({"below": instances["high"] < 0, "above": instances["low"] > 0})
    return sides.groupby(instances["solver"]).sum().reindex(solvers, fill_value=0).set_axis(solvers.index)


def directions(runs: pd.DataFrame, value: str, solver: str) -> Directions:
    instances = _by_instance(runs[runs["solver"] == solver], value)
    effects, error = instances["effect"], Error(instances["stderr"], instances["freedom"])
    return Directions(instances, some_are_negative(effects, error), some_are_negative(-effects, error))
