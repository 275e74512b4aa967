"""Means and their 95% intervals: the one rule behind every figure over runs.

A run's value is a ratio of sums. The runs of an instance are averaged, then the instances, so instances weigh alike.
`jackknife.py` says what an interval rests on.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from queries.statistics.jackknife import Scale, jackknife, units_of, with_intervals, within_a_run
from queries.statistics.tallies import NO_PART, floats, known, numbered, tallies_of

RESULTS = ["low", "high", "stderr", "freedom", "instances", "units", "resampled", "lowest", "highest"]


def estimate(
    rows: pd.DataFrame,
    value: str,
    by: Sequence[str] = (),
    *,
    scale: Scale = "linear",
    per: str | None = None,
    weight: str | None = None,
    part: str | None = None,
    rounds: str | None = None,
    within: Sequence[str] | None = None,
    left_out: str | None = None,
) -> pd.DataFrame:
    """For each cell, which is a group of `by`: the mean of a column, and RESULTS.

    `rows` has `family`, `formula` and, unless a row is a whole instance, `run_id`. NaN is left out. The other
    arguments but `scale` name columns:

    per       A run's value is the sum of `value` over the sum of this. By default it is the mean of its rows.
    weight    A run's value is the mean of its rows with these weights.
    part      Splits each run into groups of whole clauses. Without it, fewer than five runs have no interval.
    rounds    Splits each run into its rounds, for its second jackknife.
    within    Give the value as a multiple of that of all cells that agree in these columns of `by`.
    left_out  These rows are not in their cell, but still count in their run's whole.
    """
    if rows.empty:
        return pd.DataFrame(columns=[*by, value, *RESULTS])
    tallies, cells = tallies_of(rows, value, by, per or weight, part, rounds)
    if weight:
        tallies["top"] = tallies["top"] * tallies["bottom"]
    if within is not None:
        tallies["whole"] = numbered(rows, within)
    if left_out:
        tallies["left_out"] = rows[left_out].to_numpy()
    return labelled(_over_runs(_run_values(known(tallies))), cells, value, scale)


def mean_of_runs(runs: pd.DataFrame, value: str, by: Sequence[str] = (), *, scale: Scale = "linear") -> pd.DataFrame:
    """As `estimate`, for rows that each hold a run's value in a cell, and its own error.

    That error is in the columns VALUE_stderr and VALUE_freedom. The column `parts` counts the run's groups of clauses.
    """
    if runs.empty:
        return pd.DataFrame(columns=[*by, value, *RESULTS])
    tallies, cells = tallies_of(runs, value, by, None, None, None)
    own = {name: floats(runs[f"{value}_{name}"]) for name in ("stderr", "freedom")}
    parts = np.where(np.isnan(own["stderr"]), 0, runs["parts"])
    return labelled(_over_runs(known(tallies.assign(x=tallies["top"], parts=parts, **own))), cells, value, scale)


def geometric_mean(ratios: Sequence[float] | pd.Series | np.ndarray) -> float:
    """Without an interval. For one, give the logarithms to `estimate` on the geometric scale."""
    return float(np.exp(np.log(pd.Series(np.asarray(ratios, float))).mean()))


def labelled(found: pd.DataFrame, cells: pd.DataFrame, value: str, scale: Scale) -> pd.DataFrame:
    """From the values and errors of numbered cells: the cells' own columns, the value under its name, and RESULTS."""
    found = with_intervals(found, scale).reindex(cells.index).rename(columns={"value": value})
    found = found.fillna({"instances": 0}).astype({"instances": int, "units": "Int64"})
    return cells.join(found.reindex(columns=[value, *RESULTS]))


def _ratio(top: pd.Series, bottom: pd.Series) -> pd.Series:
    return top / bottom.where(bottom != 0)


def _over_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """From a row per cell and run, with its value `x` and its own error: each cell's units, value and error."""
    runs = runs.assign(weight=1 / runs.groupby(["cell", "formula"])["x"].transform("size"))
    cells = units_of(runs)
    cells["value"] = (runs["weight"] * runs["x"]).groupby(runs["cell"]).sum() / cells["instances"]
    cells["lowest"], cells["highest"] = runs.groupby("cell")["x"].min(), runs.groupby("cell")["x"].max()
    runs = runs.join(cells[["value", "instances", "resampled"]], "cell")
    runs["pull"] = runs["weight"] * (runs["x"] - runs["value"])
    runs["unit"] = np.select(
        [runs["resampled"] == "families", runs["resampled"] == "instances"],
        [runs["family"], runs["formula"]],
        runs["run"],
    )
    units = runs.groupby(["cell", "unit"]).agg(pull=("pull", "sum"), weight=("weight", "sum"), all=("instances", "min"))
    squares = (_ratio(units["pull"], units["all"] - units["weight"]) ** 2).groupby("cell").sum()
    error = jackknife(squares, cells["units"])
    # Runs are independent, so their own variances add. The degrees of freedom are Satterthwaite's.
    variances = (runs["weight"] * runs["stderr"] / runs["instances"]) ** 2
    variance = variances.groupby(runs["cell"]).sum()
    freedom = _ratio(variance**2, (variances**2 / runs["freedom"]).groupby(runs["cell"]).sum()).fillna(1)
    own = cells["resampled"] == "clauses"
    return cells.assign(
        stderr=np.where(own, np.sqrt(variance), error.stderr), freedom=np.where(own, freedom, error.freedom)
    )


def _run_values(tallies: pd.DataFrame) -> pd.DataFrame:
    """A row per cell and run: its value `x`, its `parts`, and its own error."""
    runs = _moves(tallies, "part")
    error = jackknife(runs["squares"], runs["units"])
    if "stretch" in tallies:
        rounds = _moves(tallies, "stretch")
        error = within_a_run(error, jackknife(rounds["squares"], rounds["units"]), rounds["units"])
    return runs.assign(parts=runs["units"], **error._asdict())


def _moves(tallies: pd.DataFrame, unit: str) -> pd.DataFrame:
    """A row per cell and run: its value `x`, its `units`, and the `squares` of the moves of x without each."""
    run_keys = ["cell", "family", "formula", "run"]
    wholes = ["whole"] if "whole" in tallies else []
    inside = tallies[~tallies["left_out"]] if "left_out" in tallies else tallies
    units = inside.groupby([*run_keys, *wholes, unit], as_index=False)[["top", "bottom"]].sum()
    units["x"], without = _with_and_without(units, ["cell", "run"])
    if wholes:
        whole = tallies.groupby(["whole", "run", unit], as_index=False)[["top", "bottom"]].sum()
        whole["all"], whole["all_without"] = _with_and_without(whole, ["whole", "run"])
        usual = units[["whole", "run", unit]].merge(whole, how="left")
        units["x"], without = _ratio(units["x"], usual["all"]), _ratio(without, usual["all_without"])
    units = units.assign(squares=(without - units["x"]) ** 2, units=units[unit] != NO_PART).dropna(subset="x")
    return units.groupby(run_keys, as_index=False).agg({"x": "first", "units": "sum", "squares": "sum"})


def _with_and_without(units: pd.DataFrame, keys: list[str]) -> tuple[pd.Series, pd.Series]:
    """For each unit: the ratio of its group's sums, and that ratio without the unit."""
    sums = units.groupby(keys)[["top", "bottom"]].transform("sum")
    return _ratio(sums["top"], sums["bottom"]), _ratio(sums["top"] - units["top"], sums["bottom"] - units["bottom"])
