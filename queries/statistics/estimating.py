"""Means and their 95% intervals: the one rule behind every figure over runs.

A run's value is a ratio of sums. The runs of an instance are averaged, then the instances, so instances weigh alike.
`jackknife.py` says what an interval rests on, and `tallies.py` what cells and tallies are.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from queries.statistics.arrays import ArrayTable, FloatArray, IndexArray, ratio_or_nan, rows_where
from queries.statistics.groups import Groups
from queries.statistics.jackknife import Scale, StandardError, choose_units, jackknife, wider_error, with_intervals
from queries.statistics.tallies import NO_PART, RUN_KEYS, drop_unknown, floats, group_numbers, tallies_of

# The columns that follow a cell's value. `lowest` and `highest` are the extremes of its runs' values.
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
    """Estimate the mean of a column in each cell, with its jackknife interval.

    Args:
        rows: The data. It has `family`, `formula` and, unless a row is a whole instance, `run_id`. NaN is left out.
        value: The column whose mean is wanted.
        by: The columns whose values make a cell.
        scale: The scale on which the interval is made.
        per: A run's value is the sum of `value` over the sum of this column. By default it is the mean of its rows.
        weight: A run's value is the mean of its rows, weighted by this column.
        part: The column that splits each run into groups of whole clauses. Without it, under five runs give no
            interval.
        rounds: The column that splits each run into its rounds, for its second jackknife.
        within: Give a run's value in a cell as a multiple of its value in the cell's *reference*: all cells together
            that agree with it in these columns of `by`.
        left_out: Rows in which this column is true are not in their cell, but still count in its reference.

    Returns:
        A row for each cell, with the columns `by`, the mean under the name `value`, and RESULTS.
    """
    if rows.empty:
        return pd.DataFrame(columns=[*by, value, *RESULTS])
    tallies, cells = tallies_of(rows, value, by, per=per or weight, part=part, rounds=rounds)
    if weight:
        tallies["numerator"] = tallies["numerator"] * tallies["denominator"]
    if within is not None:
        tallies["reference"] = group_numbers(rows, within)
    if left_out:
        tallies["left_out"] = rows[left_out].to_numpy(bool)
    runs = _run_values(drop_unknown(tallies))
    return result_table(_mean_over_runs(runs), cells, value, scale)


def mean_of_runs(runs: pd.DataFrame, value: str, by: Sequence[str] = (), *, scale: Scale = "linear") -> pd.DataFrame:
    """Estimate means as `estimate` does, from rows that each hold a run's value in a cell, and the run's own error.

    That error is in the columns VALUE_stderr and VALUE_freedom. The column `parts` counts the run's groups of clauses.
    """
    if runs.empty:
        return pd.DataFrame(columns=[*by, value, *RESULTS])
    tallies, cells = tallies_of(runs, value, by)
    tallies["value"] = tallies["numerator"]
    tallies["stderr"] = floats(runs[f"{value}_stderr"])
    tallies["freedom"] = floats(runs[f"{value}_freedom"])
    tallies["parts"] = np.where(np.isnan(tallies["stderr"]), 0, runs["parts"])
    return result_table(_mean_over_runs(drop_unknown(tallies)), cells, value, scale)


def geometric_mean(ratios: Sequence[float] | pd.Series | np.ndarray) -> float:
    """Return the geometric mean, leaving out NaN. For an interval, give `estimate` the logarithms and that scale."""
    logarithms = np.log(pd.Series(np.asarray(ratios, float)))
    return float(np.exp(logarithms.mean()))


def result_table(estimates: pd.DataFrame, cells: pd.DataFrame, value: str, scale: Scale) -> pd.DataFrame:
    """Make an estimator's result: each cell's own columns, its estimate under the name `value`, and RESULTS.

    Both frames have the cells' numbers as their index. A cell that `estimates` lacks gets NaN.
    """
    estimates = estimates.reindex(cells.index)
    numbers = {str(name): floats(estimates[name]) for name in estimates if name != "resampled"}
    numbers = with_intervals(numbers, scale)

    table: dict[str, Any] = {name: cells[name] for name in cells.columns}
    table[value] = numbers["value"]
    for name in RESULTS:
        table[name] = numbers.get(name, np.nan)
    table["resampled"] = estimates["resampled"]
    table["instances"] = np.nan_to_num(numbers["instances"]).astype(int)
    table["units"] = pd.array(numbers["units"], "Int64")
    return pd.DataFrame(table)


# From runs to cells.


def _mean_over_runs(runs: ArrayTable) -> pd.DataFrame:
    """Average the runs of each cell, within instances and then over them, and find the error of that mean.

    `runs` has a row per cell and run, with its `value`, its own `stderr` and `freedom`, and its number of `parts`.
    """
    cells = Groups(runs["cell"])
    instances = Groups(runs["cell"], runs["formula"])
    units = choose_units(runs)
    weight = 1 / instances.sizes[instances.of_row]  # so the runs of an instance together weigh 1
    mean = cells.sum(weight * runs["value"]) / units["instances"]

    between_runs = _jackknife_of_mean(runs, cells, units, weight, mean)
    within_runs = _combined_own_errors(runs, cells, units, weight)
    rests_on_clauses = units["resampled"] == "clauses"
    estimates = {
        "value": mean,
        "lowest": cells.min(runs["value"]),
        "highest": cells.max(runs["value"]),
        "stderr": np.where(rests_on_clauses, within_runs.stderr, between_runs.stderr),
        "freedom": np.where(rests_on_clauses, within_runs.freedom, between_runs.freedom),
    }
    return pd.DataFrame(units | estimates, index=cells.value(runs["cell"]))


def _jackknife_of_mean(
    runs: ArrayTable, cells: Groups, units: ArrayTable, weight: FloatArray, mean: FloatArray
) -> StandardError:
    """Return the error of each cell's weighted mean, by leaving out each of its families, instances or runs."""
    resampled = units["resampled"][cells.of_row]
    unit_of_run = np.select(
        [resampled == "families", resampled == "instances"], [runs["family"], runs["formula"]], default=runs["run"]
    )
    left_out = Groups(runs["cell"], unit_of_run)

    # Without a unit, the mean falls by the unit's weighted deviation from it, over the weight that remains.
    deviation = left_out.sum(weight * (runs["value"] - mean[cells.of_row]))
    total_weight = left_out.value(units["instances"][cells.of_row])
    shifts = ratio_or_nan(deviation, total_weight - left_out.sum(weight))
    squared_shifts = Groups(left_out.value(runs["cell"])).sum(shifts**2)
    return jackknife(squared_shifts, units["units"])


def _combined_own_errors(runs: ArrayTable, cells: Groups, units: ArrayTable, weight: FloatArray) -> StandardError:
    """Return the error of each cell's weighted mean that follows from its runs' own errors.

    Runs are independent, so their variances add. The degrees of freedom are those of Welch and Satterthwaite.
    """
    total_weight = units["instances"][cells.of_row]
    run_variances = (weight * runs["stderr"] / total_weight) ** 2
    variance = cells.sum(run_variances)
    freedom = ratio_or_nan(variance**2, cells.sum(run_variances**2 / runs["freedom"]))
    return StandardError(np.sqrt(variance), np.nan_to_num(freedom, nan=1))


# From tallies to runs.


def _run_values(tallies: ArrayTable) -> ArrayTable:
    """Return a row per cell and run: its `value`, its number of `parts`, and its own `stderr` and `freedom`."""
    runs = _leave_one_out(tallies, "part")
    error = jackknife(runs["squared_shifts"], runs["units"])
    if "stretch" in tallies:
        rounds = _leave_one_out(tallies, "stretch")
        by_rounds = jackknife(rounds["squared_shifts"], rounds["units"])
        error = wider_error(error, by_rounds, rounds["units"])
    return runs | {"parts": runs["units"], "stderr": error.stderr, "freedom": error.freedom}


def _leave_one_out(tallies: ArrayTable, unit: str) -> ArrayTable:
    """Leave out each `part` or each `stretch` of each run in turn.

    Return a row per cell and run: its `value`, its number of `units`, and the sum of the value's `squared_shifts`.
    """
    in_cells = rows_where(tallies, ~tallies["left_out"]) if "left_out" in tallies else tallies
    units = _sums_by_unit(in_cells, "cell", unit)
    value, value_without = _ratio_with_and_without(units, "cell")
    if "reference" in tallies:
        references = _sums_by_unit(tallies, "reference", unit)
        reference, reference_without = _ratio_with_and_without(references, "reference")
        own_reference = _matching_rows(units, references, ["reference", "run", unit])
        value = ratio_or_nan(value, reference[own_reference])
        value_without = ratio_or_nan(value_without, reference_without[own_reference])
    units["value"] = value
    units["squared_shift"] = (value_without - value) ** 2
    units = rows_where(units, ~np.isnan(value))

    runs = Groups(units["cell"], units["run"])
    result = {name: runs.value(units[name]) for name in ("cell", *RUN_KEYS, "value")}
    result["units"] = runs.sum(units[unit] != NO_PART)
    result["squared_shifts"] = runs.sum(units["squared_shift"])
    return result


def _sums_by_unit(tallies: ArrayTable, key: str, unit: str) -> ArrayTable:
    """Add up the tallies of each unit of each run, for each cell or for each reference, as `key` says."""
    units = Groups(tallies[key], tallies["run"], tallies[unit])
    sums = {name: units.value(tallies[name]) for name in (key, *RUN_KEYS, unit)}
    if "reference" in tallies:
        sums["reference"] = units.value(tallies["reference"])
    sums["numerator"] = units.sum(tallies["numerator"])
    sums["denominator"] = units.sum(tallies["denominator"])
    return sums


def _ratio_with_and_without(units: ArrayTable, key: str) -> tuple[FloatArray, FloatArray]:
    """Return for each row of `_sums_by_unit` the ratio of its whole run, and that ratio without the row's unit."""
    runs = Groups(units[key], units["run"])
    numerator = runs.sum(units["numerator"])[runs.of_row]
    denominator = runs.sum(units["denominator"])[runs.of_row]
    with_unit = ratio_or_nan(numerator, denominator)
    without_unit = ratio_or_nan(numerator - units["numerator"], denominator - units["denominator"])
    return with_unit, without_unit


def _matching_rows(table: ArrayTable, other: ArrayTable, keys: list[str]) -> IndexArray:
    """Return for each row of a table the place of the one row of the other that agrees with it in these columns."""
    wanted = pd.MultiIndex.from_arrays([table[key] for key in keys])
    present = pd.MultiIndex.from_arrays([other[key] for key in keys])
    return present.get_indexer(wanted)
