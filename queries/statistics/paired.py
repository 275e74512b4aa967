"""Two figures of the same runs against each other. What both owe to their run or their formula then cancels."""

from typing import Any

import numpy as np
import pandas as pd

from queries.statistics.estimating import mean_of_runs
from queries.statistics.jackknife import Values, of_sums, rests_on_few
from queries.statistics.tallies import by_round_and_part, floats


def shares_of_run(name: str, kept: Values, saved: Values) -> list[dict[str, Any]]:
    """One run's `kept` over its `saved`, as rows for `mean_of_runs`.

    `saved` is by round and part, and `kept` has such an array for each choice of clauses. For the lead of one choice
    over another, it is the difference of what they keep.
    """
    values, error = of_sums(lambda sums: sums[:-1] / sums[-1], np.array([*kept, saved]))
    by_part = saved.sum(axis=0)
    stderrs = np.full(len(kept), np.nan) if rests_on_few(by_part) else error.stderr
    parts, rows = np.count_nonzero(by_part), []
    for value, stderr, freedom in zip(values.tolist(), stderrs.tolist(), error.freedom.tolist(), strict=True):
        rows.append({name: value, f"{name}_stderr": stderr, f"{name}_freedom": freedom, "parts": parts})
    return rows


def share_of_run(name: str, kept: Values, saved: Values) -> dict[str, Any]:
    """For a single choice."""
    return shares_of_run(name, kept[None], saved)[0]


def paired_means(rows: pd.DataFrame, top: str, per: str, upper: str, signed: bool) -> "pd.Series[Any] | None":
    """One cell's mean against another's, in the runs that have both; None if no run has.

    The rows are those of the two cells, as `estimate` takes them, and the column `upper` is true in the first. The
    result's `change` is the geometric mean of the runs' ratios. If the means are `signed`, or one is 0 in some run, it
    is their mean difference instead, and `is_ratio` is false.
    """
    runs = []
    for (run_id, family, formula), own in rows.groupby(["run_id", "family", "formula"], dropna=False, observed=True):
        side = own[upper].to_numpy(bool)
        columns = [np.nan_to_num(floats(own[name])) * mask for mask in (side, ~side) for name in (top, per)]
        rounds = own["cleanno"].to_numpy() if "cleanno" in own else np.zeros(len(own))
        sums = by_round_and_part(rounds, own["part"].to_numpy(), *columns)
        if sums[1].sum() > 0 and sums[3].sum() > 0:
            runs.append(({"run_id": run_id, "family": family, "formula": formula}, sums))
    if not runs:
        return None
    is_ratio = not signed and all(sums[0].sum() > 0 and sums[2].sum() > 0 for _, sums in runs)

    def change(sums: Values) -> Values:
        first, second = sums[0] / sums[1], sums[2] / sums[3]
        return np.log(first / second) if is_ratio else first - second

    found = []
    for names, sums in runs:
        value, error = of_sums(change, sums, has_rounds="cleanno" in rows)
        own_error = {"change_stderr": float(error.stderr), "change_freedom": float(error.freedom)}
        found.append(names | own_error | {"change": float(value), "parts": sums.shape[2]})
    mean = mean_of_runs(pd.DataFrame(found), "change", scale="geometric" if is_ratio else "linear")
    return mean.assign(is_ratio=is_ratio).iloc[0]
