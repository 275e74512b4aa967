"""Means and their 95% intervals: the one rule behind every figure over runs.

A run's value is a ratio of sums. The runs of an instance are averaged, then the instances, so instances weigh alike.
`jackknife.py` says what an interval rests on.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from queries.statistics.groups import Groups
from queries.statistics.jackknife import Scale, Values, jackknife, units_of, with_intervals, within_a_run
from queries.statistics.tallies import NO_PART, Columns, floats, known, numbered, only, tallies_of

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
        tallies["left_out"] = rows[left_out].to_numpy(bool)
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
    return labelled(_over_runs(known(tallies | own | {"x": tallies["top"], "parts": parts})), cells, value, scale)


def geometric_mean(ratios: Sequence[float] | pd.Series | np.ndarray) -> float:
    """Without an interval. For one, give the logarithms to `estimate` on the geometric scale."""
    return float(np.exp(np.log(pd.Series(np.asarray(ratios, float))).mean()))


def labelled(found: pd.DataFrame, cells: pd.DataFrame, value: str, scale: Scale) -> pd.DataFrame:
    """From the values and errors of numbered cells: the cells' own columns, the value under its name, and RESULTS."""
    found = found.reindex(cells.index)
    numbers = with_intervals({str(name): floats(found[name]) for name in found if name != "resampled"}, scale)
    results: dict[str, Any] = {name: numbers.get(name, np.nan) for name in RESULTS}
    results["resampled"] = found["resampled"]
    results["instances"] = np.nan_to_num(numbers["instances"]).astype(int)
    results["units"] = pd.array(numbers["units"], "Int64")
    return pd.DataFrame({**{name: cells[name] for name in cells.columns}, value: numbers["value"], **results})


def _ratio(top: Values, bottom: Values) -> Values:
    return top / np.where(bottom != 0, bottom, np.nan)


def _over_runs(runs: Columns) -> pd.DataFrame:
    """From a row per cell and run, with its value `x` and its own error: each cell's units, value and error."""
    cells, formulas = Groups(runs["cell"]), Groups(runs["cell"], runs["formula"])
    found, x = units_of(runs), runs["x"]
    weight = 1 / formulas.sizes[formulas.of_row]
    value = cells.sum(weight * x) / found["instances"]
    instances, resampled = found["instances"][cells.of_row], found["resampled"][cells.of_row]
    unit = np.select(
        [resampled == "families", resampled == "instances"], [runs["family"], runs["formula"]], runs["run"]
    )
    units = Groups(runs["cell"], unit)
    moves = _ratio(units.sum(weight * (x - value[cells.of_row])), units.value(instances) - units.sum(weight))
    error = jackknife(Groups(units.value(runs["cell"])).sum(moves**2), found["units"])
    # Runs are independent, so their own variances add. The degrees of freedom are Satterthwaite's.
    variances = (weight * runs["stderr"] / instances) ** 2
    variance = cells.sum(variances)
    freedom = np.nan_to_num(_ratio(variance**2, cells.sum(variances**2 / runs["freedom"])), nan=1)
    own = found["resampled"] == "clauses"
    found |= {"value": value, "lowest": cells.min(x), "highest": cells.max(x)}
    found["stderr"] = np.where(own, np.sqrt(variance), error.stderr)
    found["freedom"] = np.where(own, freedom, error.freedom)
    return pd.DataFrame(found, cells.value(runs["cell"]))


def _run_values(tallies: Columns) -> Columns:
    """A row per cell and run: its value `x`, its `parts`, and its own error."""
    runs = _moves(tallies, "part")
    error = jackknife(runs["squares"], runs["units"])
    if "stretch" in tallies:
        rounds = _moves(tallies, "stretch")
        error = within_a_run(error, jackknife(rounds["squares"], rounds["units"]), rounds["units"])
    return runs | {"parts": runs["units"]} | error._asdict()


def _moves(tallies: Columns, unit: str) -> Columns:
    """A row per cell and run: its value `x`, its `units`, and the `squares` of the moves of x without each."""
    inside = only(tallies, ~tallies["left_out"]) if "left_out" in tallies else tallies
    units = _summed(inside, "cell", unit)
    x, without = _with_and_without(units, "cell")
    if "whole" in tallies:
        wholes = _summed(tallies, "whole", unit)
        usual, usual_without = _with_and_without(wholes, "whole")
        keys = ["whole", "run", unit]
        places = pd.MultiIndex.from_arrays([wholes[key] for key in keys]).get_indexer(
            pd.MultiIndex.from_arrays([units[key] for key in keys])
        )
        x, without = _ratio(x, usual[places]), _ratio(without, usual_without[places])
    units = only(units | {"x": x, "squares": (without - x) ** 2}, ~np.isnan(x))
    runs = Groups(units["cell"], units["run"])
    found = {name: runs.value(units[name]) for name in ("cell", "family", "formula", "run", "x")}
    return found | {"units": runs.sum(units[unit] != NO_PART), "squares": runs.sum(units["squares"])}


def _summed(tallies: Columns, key: str, unit: str) -> Columns:
    """A row for each value of the key, each run and each of its units."""
    units = Groups(tallies[key], tallies["run"], tallies[unit])
    names = {
        name: units.value(tallies[name]) for name in (key, "family", "formula", "run", unit, "whole") if name in tallies
    }
    return names | {"top": units.sum(tallies["top"]), "bottom": units.sum(tallies["bottom"])}


def _with_and_without(units: Columns, key: str) -> tuple[Values, Values]:
    """For each unit: the ratio of the sums of its run and key, and that ratio without the unit."""
    runs = Groups(units[key], units["run"])
    top, bottom = (runs.sum(units[name])[runs.of_row] for name in ("top", "bottom"))
    return _ratio(top, bottom), _ratio(top - units["top"], bottom - units["bottom"])
