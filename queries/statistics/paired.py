"""Paired comparisons of two figures of the same runs. What both owe to their run or their formula then cancels."""

from typing import Any

import numpy as np
import pandas as pd

from queries.statistics.arrays import FloatArray
from queries.statistics.estimating import mean_of_runs
from queries.statistics.jackknife import rests_on_few, statistic_of_run
from queries.statistics.tallies import by_round_and_part, floats

RUN_COLUMNS = ["run_id", "family", "formula"]


def shares_of_run(name: str, kept: FloatArray, saved: FloatArray) -> list[dict[str, Any]]:
    """Return the share of one run's saving that each choice of clauses keeps, as rows for `mean_of_runs`.

    `saved` is by round and part, and `kept` has such an array for each choice. For the lead of one choice over another,
    it is the difference of what they keep. In the rows, the share is called `name`.
    """
    shares, error = statistic_of_run(_shares_of_last, np.array([*kept, saved]))
    saved_by_part = saved.sum(axis=0)
    stderrs = np.full(len(kept), np.nan) if rests_on_few(saved_by_part) else error.stderr
    parts = np.count_nonzero(saved_by_part)
    rows = []
    for share, stderr, freedom in zip(shares.tolist(), stderrs.tolist(), error.freedom.tolist(), strict=True):
        rows.append({name: share, f"{name}_stderr": stderr, f"{name}_freedom": freedom, "parts": parts})
    return rows


def _shares_of_last(sums: FloatArray) -> FloatArray:
    return sums[:-1] / sums[-1]


def share_of_run(name: str, kept: FloatArray, saved: FloatArray) -> dict[str, Any]:
    """Return the share of one run's saving that a single choice of clauses keeps, as a row for `mean_of_runs`."""
    (row,) = shares_of_run(name, kept[None], saved)
    return row


def paired_means(rows: pd.DataFrame, value: str, per: str, upper: str, signed: bool) -> "pd.Series[Any] | None":
    """Compare one cell's mean with another's, within the runs that have both. Return None if no run has.

    The rows are those of the two cells, and `value` and `per` name their columns, all as `estimate` takes them. The
    column `upper` is true in the first cell. The result's `change` is the geometric mean of the runs' ratios. If the
    means are `signed`, or one is 0 in some run, it is their mean difference instead, and `is_ratio` is false.
    """
    runs = []
    all_positive = True
    for run_key, own_rows in rows.groupby(RUN_COLUMNS, dropna=False, observed=True):
        sums = _sums_of_two_cells(own_rows, value, per, upper)
        upper_value, upper_per, lower_value, lower_per = (column.sum() for column in sums)
        if upper_per > 0 and lower_per > 0:
            runs.append((run_key, sums))
            all_positive &= bool(upper_value > 0 and lower_value > 0)
    if not runs:
        return None
    is_ratio = all_positive and not signed
    statistic = _log_ratio_of_means if is_ratio else _difference_of_means

    changes = []
    for run_key, sums in runs:
        change, error = statistic_of_run(statistic, sums, has_rounds="cleanno" in rows)
        row: dict[str, Any] = dict(zip(RUN_COLUMNS, run_key, strict=True))
        row["change"] = float(change)
        row["change_stderr"] = float(error.stderr)
        row["change_freedom"] = float(error.freedom)
        row["parts"] = sums.shape[-1]
        changes.append(row)
    mean = mean_of_runs(pd.DataFrame(changes), "change", scale="geometric" if is_ratio else "linear")
    return mean.assign(is_ratio=is_ratio).iloc[0]


def _sums_of_two_cells(rows: pd.DataFrame, value: str, per: str, upper: str) -> FloatArray:
    """Return four sums of one run, each by round and part: `value` and `per` in the upper cell, then in the lower."""
    is_upper = rows[upper].to_numpy(bool)
    values = np.nan_to_num(floats(rows[value]))
    pers = np.nan_to_num(floats(rows[per]))
    rounds = rows["cleanno"].to_numpy() if "cleanno" in rows else np.zeros(len(rows))
    in_upper = [np.where(is_upper, column, 0) for column in (values, pers)]
    in_lower = [np.where(is_upper, 0, column) for column in (values, pers)]
    return by_round_and_part(rounds, rows["part"].to_numpy(), *in_upper, *in_lower)


def _two_means(sums: FloatArray) -> tuple[FloatArray, FloatArray]:
    upper_value, upper_per, lower_value, lower_per = sums
    return upper_value / upper_per, lower_value / lower_per


def _log_ratio_of_means(sums: FloatArray) -> FloatArray:
    upper, lower = _two_means(sums)
    return np.log(upper / lower)


def _difference_of_means(sums: FloatArray) -> FloatArray:
    upper, lower = _two_means(sums)
    return upper - lower
