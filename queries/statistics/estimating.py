"""Means and their 95% intervals: the one rule behind every figure over runs.

A run's value is a ratio of sums. The runs of an instance are averaged, then the instances, so instances weigh alike.
The error is the jackknife's: leave out one unit at a time, and see how far the value moves. The unit is the largest
of which a cell has five: families, else instances, else runs, else parts of the clauses. No random number is drawn.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from queries.statistics.model import Model

Scale = Literal["linear", "positive", "share"]
UNITS = {"families": "family", "instances": "formula", "runs": "run", "clauses": "part"}  # the largest first
LEAST_UNITS = 5
RESULTS = ["low", "high", "stderr", "instances", "units", "resampled", "lowest", "highest"]
NO_PART = -1


def estimate(
    rows: pd.DataFrame,
    value: str,
    by: Sequence[str] = (),
    *,
    scale: Scale = "linear",
    per: str | None = None,
    weight: str | None = None,
    part: str | None = None,
    within: Sequence[str] | None = None,
    rounds: str | None = None,
    left_out: str | None = None,
) -> pd.DataFrame:
    """For each cell, which is a group of `by`: the mean of a column, and RESULTS.

    `rows` has `family`, `formula` and, unless a row is a whole instance, `run_id`. NaN is left out. The other
    arguments but `scale` name columns:

    scale     The interval is made on the value itself, on its logarithm (positive) or on its log odds (share).
    per       A run's value is the sum of `value` over the sum of this. By default it is the mean of its rows.
    weight    A run's value is the mean of its rows with these weights.
    part      Splits each run into groups of whole clauses. Without it, fewer than five runs have no interval.
    within    Give the value as a multiple of that of all cells that agree in these columns of `by`.
    rounds    With `within`: the multiple is the cell's factor in `model.py`, with a rate for each run and round.
              The result then also has the model's `doubt`.
    left_out  These rows are not in their cell, but still count in their run's whole.
    """
    if rows.empty:
        return pd.DataFrame(columns=[*by, value, *RESULTS])
    formula = _numbered(rows, ["formula"])
    family = pd.Series(pd.factorize(rows["family"], sort=True)[0])
    family = family.mask(family < 0, len(rows) + formula).groupby(formula).transform("min")
    bottom = _floats(rows[per or weight]) if per or weight else np.ones(len(rows))
    tallies = pd.DataFrame(
        {
            "cell": _numbered(rows, by),
            "family": family.to_numpy(np.int32),
            "formula": formula,
            "run": _numbered(rows, ["formula", "run_id"]) if "run_id" in rows else formula,
            "part": pd.factorize(rows[part])[0].astype(np.int32) if part else np.int32(NO_PART),
            "top": _floats(rows[value]) * bottom if weight else _floats(rows[value]),
            "bottom": bottom,
        },
        copy=False,
    )
    cells = rows[list(by)].iloc[np.unique(tallies["cell"], return_index=True)[1]].reset_index(drop=True)
    if within is not None:
        tallies["whole"] = _numbered(rows, within)
    if rounds:
        tallies["round"] = _numbered(rows, sorted({"run_id", rounds}))
    if left_out:
        tallies["left_out"] = rows[left_out].to_numpy()
    known = tallies["top"].notna() & tallies["bottom"].notna()
    found = (_factors if rounds else _means)(tallies if known.all() else tallies[known])
    found = _with_intervals(found, scale).reindex(cells.index).rename(columns={"value": value})
    found = found.fillna({"instances": 0}).astype({"instances": int, "units": "Int64"})
    return cells.join(found.reindex(columns=[value, *RESULTS, *(["doubt"] if rounds else [])]))


def _floats(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float, na_value=np.nan)


def _numbered(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """The number of each row's group, in the groups' own order."""
    if not columns:
        return np.zeros(len(rows), np.int32)
    return rows.groupby(list(columns), dropna=False, observed=True).ngroup().to_numpy(np.int32)


def _ratio(top: pd.Series, bottom: pd.Series) -> pd.Series:
    return top / bottom.where(bottom != 0)


def _units(runs: pd.DataFrame) -> pd.DataFrame:
    """From a row per cell and run: each cell's instances, the unit that is resampled, and how many there are."""
    cells = runs.groupby("cell")
    counts = {
        "families": cells["family"].nunique(),
        "instances": cells["formula"].nunique(),
        "runs": cells.size(),
        "clauses": cells["parts"].sum().where(cells["parts"].min() >= 2, 0),
    }
    enough = [count >= LEAST_UNITS for count in counts.values()]
    return pd.DataFrame(
        {
            "instances": counts["instances"],
            "resampled": np.select(enough, list(counts), np.array(None)),
            "units": np.select(enough, list(counts.values()), np.nan),
        }
    )


def _means(tallies: pd.DataFrame) -> pd.DataFrame:
    """For each cell: `_units`, its value, and in `moved` the sum of the squares of the jackknife's moves."""
    runs = _run_values(tallies)
    runs["weight"] = 1 / runs.groupby(["cell", "formula"])["x"].transform("size")
    cells = _units(runs)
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
    by_units = (_ratio(units["pull"], units["all"] - units["weight"]) ** 2).groupby("cell").sum()
    by_parts = (runs["weight"] ** 2 * runs["squares"]).groupby(runs["cell"]).sum() / cells["instances"] ** 2
    return cells.assign(moved=by_parts.where(cells["resampled"] == "clauses", by_units))


def _run_values(tallies: pd.DataFrame) -> pd.DataFrame:
    """A row per cell and run: its value `x`, its `parts`, and the `squares` of the moves of x without each part."""
    run_keys = ["cell", "family", "formula", "run"]
    wholes = ["whole"] if "whole" in tallies else []
    inside = tallies[~tallies["left_out"]] if "left_out" in tallies else tallies
    parts = inside.groupby([*run_keys, *wholes, "part"], as_index=False)[["top", "bottom"]].sum()
    parts["x"], without = _with_and_without(parts, ["cell", "run"])
    if wholes:
        whole = tallies.groupby(["whole", "run", "part"], as_index=False)[["top", "bottom"]].sum()
        whole["all"], whole["all_without"] = _with_and_without(whole, ["whole", "run"])
        usual = parts[["whole", "run", "part"]].merge(whole, how="left")
        parts["x"], without = _ratio(parts["x"], usual["all"]), _ratio(without, usual["all_without"])
    parts = parts.assign(squares=(without - parts["x"]) ** 2, parts=parts["part"] != NO_PART).dropna(subset="x")
    return parts.groupby(run_keys, as_index=False).agg({"x": "first", "parts": "sum", "squares": "sum"})


def _with_and_without(parts: pd.DataFrame, keys: list[str]) -> tuple[pd.Series, pd.Series]:
    """For each part: the ratio of its group's sums, and that ratio without the part."""
    sums = parts.groupby(keys)[["top", "bottom"]].transform("sum")
    return _ratio(sums["top"], sums["bottom"]), _ratio(sums["top"] - parts["top"], sums["bottom"] - parts["bottom"])


def _factors(tallies: pd.DataFrame) -> pd.DataFrame:
    """As `_means`, but a value is a factor of the model, which is fitted again for each unit left out."""
    # A round in which nothing was saved says nothing about its cells.
    saved = np.bincount(tallies["round"], tallies["top"])[tallies["round"]]
    telling = (saved > 0) & (tallies["bottom"] > 0)
    tallies = tallies if telling.all() else tallies[telling]
    runs = tallies.groupby(["cell", "family", "formula", "run"], as_index=False).agg(parts=("part", "nunique"))
    cells = _units(runs)
    value, moved = np.full((2, tallies["cell"].to_numpy().max(initial=0) + 1), np.nan)
    doubt = np.full(len(value), None)
    for _, own in tallies.groupby("whole") if tallies["whole"].any() else [(0, tallies)] * bool(len(tallies)):
        model = Model(own)
        value[model.cells], doubt[model.cells] = model.factors, model.doubt
        resampled = cells["resampled"].loc[model.cells]
        for unit in resampled.dropna().unique():
            wanted = (resampled == unit).to_numpy()
            moves = model.without_each(UNITS[unit], wanted) - model.factors[:, None]
            moved[model.cells[wanted]] = np.nansum(moves[wanted] ** 2, axis=1)
    return cells.assign(value=value[cells.index], moved=moved[cells.index], doubt=doubt[cells.index])


def _with_intervals(cells: pd.DataFrame, scale: Scale) -> pd.DataFrame:
    """Student's interval."""
    value, freedom = cells["value"], cells["units"] - 1
    stderr = np.sqrt(cells["moved"] * freedom / cells["units"])
    margin = stderr * stdtrit(freedom, 0.975)
    if scale == "linear":
        return cells.assign(stderr=stderr, low=value - margin, high=value + margin)
    factor = np.exp(_ratio(margin, value * (1 - value).round(12) if scale == "share" else value).clip(upper=700))
    if scale == "positive":
        return cells.assign(stderr=stderr, low=value / factor, high=value * factor)
    low, high = value / (value + (1 - value) * factor), value / (value + (1 - value) / factor)
    return cells.assign(stderr=stderr, low=low, high=high)
