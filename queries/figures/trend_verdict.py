"""The verdict on a curve: its trend, and then whatever one factor would hide.

That may be instances that go opposite ways, a curve that turns, or a curve that a few instances bend against the
average. In this file, `subject` is the words for what the curve counts, such as "the saving".
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queries.figures.asking import ask_alike
from queries.figures.cells import Cells
from queries.figures.declaration import NOTHING, Answer
from queries.figures.directions import Directions, find_directions
from queries.figures.expressions import PLAIN, expressions_of, name_of_cell
from queries.figures.verdicts import on_each_solver
from queries.figures.wording import (
    WORK,
    caveat,
    conditions_of,
    counted,
    counter_of,
    is_clear,
    number,
    quoted,
    well_filled_cells,
)
from queries.statistics.testing import LEVEL

LEAST_RATIO = 1.25  # between two cells; a long run can show smaller steps, but they are no turn of its curve
SUBJECTS = {
    "conflicts": "the number of conflicts",
    "used": "the use",
    "implied": "the number of implications",
    "cost": "the cost",
    "effort_cost": "the cost",
    "lead_props": "the work before conflicts",
    **dict.fromkeys(WORK, "the saving"),
}


class Turn(NamedTuple):
    """One way in which a curve can turn. `middle` and `side` each name a cell of a pair: its upper or its lower."""

    middle: str  # the cell at the turn
    side: str  # the cell on either side of it
    shape: str
    side_lies: str  # against the middle


VALLEY = Turn(middle="lower", side="upper", shape="falls and then rises", side_lies="higher")
PEAK = Turn(middle="upper", side="lower", shape="rises and then falls", side_lies="lower")


def verdict_on_curve(curve: Answer, **case: str) -> str:
    """Return the verdict on the query `curve`, or on the case of it that these parameters describe."""
    trend = ask_alike(curve, "trend", bands=None, **case)
    if curve.params["bands"] == "true":
        return verdict_on_trend(trend, curve)
    return verdict_on_trend(trend)


def verdict_on_trend_with(answer: Answer, **params: str) -> str:
    """Return the verdict on a trend with these parameters, on the rows of another figure."""
    return ask_alike(answer, "trend", bands=None, **params).verdict


def verdict_on_trend(trend: Answer, curve: Answer | None = None) -> str:
    """Return the verdict on the query `trend`.

    `curve` is the trend's curve in bands, if that is at hand. With a fixed term there is no such curve.
    """
    if trend.table.empty:
        return NOTHING
    if curve is None and trend.params["fixed"] is None:
        with trend.reader.holding_messages():  # they speak of a table that is not shown
            curve = ask_alike(trend, _query_of_curve(trend), bands="true")
    params = trend.params
    if any(expression.hindsight for expression in expressions_of(trend.request).values()):
        params = params | {"at": "end"}  # which is worded "with hindsight"
    return on_each_solver(trend.table, partial(_remark, trend, curve), conditions_of(params))


def _query_of_curve(trend: Answer) -> str:
    """Return the query that gives the trend's curve. by-glue and by-size are quicker, and may have been asked."""
    if trend.params["x"] in PLAIN and trend.params["y"] == "props":
        return f"by-{trend.params['x']}"
    return "curve"


def _remark(trend: Answer, curve: Answer | None, row: "pd.Series[Any]") -> str:
    """Return the remark on one solver's row of the trend."""
    x = trend.params["x"]
    subject = SUBJECTS[counter_of(trend.params)]
    if pd.isna(row["low"]):
        return f"there is too little data to tell how {subject} depends on {x}"
    step = f"each {row['per']} of {x} multiplies {subject} by {quoted(row, 'factor')}"
    has_trend = is_clear(row, 1)

    bands = pd.DataFrame()
    pairs = pd.DataFrame()
    if curve:
        bands = _solid_bands(curve, row["solver"])
        if not has_trend or _may_turn(bands["relative"].to_numpy(float)):
            pairs = _clear_pairs(curve, bands, x)
    turn = _most_marked_turn(pairs, subject)
    directions = find_directions(trend.sums, "factor", row["solver"])

    if directions.goes_down and directions.goes_up:
        both_ways = _both_ways(row, directions, subject, x)
        remark = f"{step} on average. But {both_ways}" if has_trend else f"{both_ways}. On average, {step}"
        if turn:
            return f"{remark}. Taken together, {turn}"
        return remark + _contrary_curve(bands, row, subject)
    if turn and has_trend:
        return f"{step}. But {turn}"
    if turn:
        return f"{turn}. So one factor fits it poorly: {step}"
    if has_trend:
        return step + _contrary_curve(bands, row, subject)
    if directions.goes_down or directions.goes_up:
        one_way = _one_way(row, directions, subject, x)
        return f"{one_way}, but that is not shown for formulas in general: {step}"
    if len(pairs):
        pair = pairs.nsmallest(1, "p").iloc[0]
        comparison = f"at {pair['upper_name']} is {quoted(pair, 'ratio')} times that at {pair['lower_name']}"
        return f"no steady trend is shown: {step}. But {subject} {comparison}"
    return step + caveat(row, 1)


def _both_ways(row: "pd.Series[Any]", directions: Directions, subject: str, x: str) -> str:
    """Say on how many instances the curve clearly falls, and on how many it clearly rises."""
    factors = np.exp(directions.instances["effect"])
    instances = counted(row["instances"], "instance")
    return (
        f"the direction depends on the formula: {subject} falls with {x} on {row['falling']} of {instances} "
        f"and rises on {row['rising']}, with factors from {number(factors.min())} to {number(factors.max())}"
    )


def _one_way(row: "pd.Series[Any]", directions: Directions, subject: str, x: str) -> str:
    """Say on how many instances the curve goes the one way in which it clearly goes on any."""
    instances = counted(row["instances"], "instance")
    if directions.goes_down:
        return f"{subject} falls with {x} on {row['falling']} of {instances}"
    return f"{subject} rises with {x} on {row['rising']} of {instances}"


def _cells_of(curve: Answer) -> Cells:
    assert isinstance(curve.query.estimator, Cells)
    return curve.query.estimator


def _solid_bands(curve: Answer, solver: str) -> pd.DataFrame:
    """Return the well-filled cells of one solver's curve, from left to right. A plot joins these by its line."""
    (key,) = _cells_of(curve).keys
    table = curve.table[[key, "solver", "clauses", "support", "relative", "relative_instances"]]
    of_solver = table[(table["solver"] == solver) & table[key].notna()]
    bands = well_filled_cells(of_solver, "relative")
    return bands[bands["relative"] > 0].sort_values(key)


def _contrary_curve(bands: pd.DataFrame, row: "pd.Series[Any]", subject: str) -> str:
    """Return what to add to a clear average of several instances, if their common curve slopes the other way."""
    if row["instances"] < 2 or len(bands) < 2 or not is_clear(row, 1):
        return ""
    logs = np.log(bands["relative"].to_numpy(float))
    slope, _ = np.polyfit(np.arange(len(bands)), logs, deg=1)
    if (slope > 0) == (row["factor"] > 1):
        return ""
    way = "rises" if slope > 0 else "falls"
    cause = f"in each band, it follows those that have most of {subject} there"
    return f". The curve of all instances {way}, though: {cause}"


def _clear_pairs(curve: Answer, bands: pd.DataFrame, x: str) -> pd.DataFrame:
    """Return the pairs of these cells in which the `upper` clearly lies above the `lower`, with the names of both."""
    if len(bands) < 2:
        return pd.DataFrame()
    cells = _cells_of(curve)
    pairs = cells.ratios(curve, bands)
    tests = len(pairs) / 2  # each pair is there in both orders
    is_significant = pairs["p"] * tests < LEVEL  # after Bonferroni
    pairs = pairs[is_significant & (pairs["ratio"] >= LEAST_RATIO)]
    (key,) = cells.keys
    names = np.array([f"{x} {name_of_cell(curve.request, x, value)}" for value in bands[key]])
    return pairs.assign(upper_name=names[pairs["upper"]], lower_name=names[pairs["lower"]])


def _may_turn(values: np.ndarray) -> bool:
    """Return whether some value lies far below, or far above, one on each side. Only then need a turn be tested."""
    logs = np.log(values)
    least_depth = 0.99 * np.log(LEAST_RATIO)  # a little less, so that rounding hides no turn
    has_valley = (_depths(logs) >= least_depth).any()
    has_peak = (_depths(-logs) >= least_depth).any()
    return bool(has_valley or has_peak)


def _depths(values: np.ndarray) -> np.ndarray:
    """Return how far each value lies below both the highest one to its left and the highest one to its right."""
    highest_on_left = np.maximum.accumulate(values)
    highest_on_right = np.maximum.accumulate(values[::-1])[::-1]
    return np.minimum(highest_on_left, highest_on_right) - values


def _most_marked_turn(pairs: pd.DataFrame, subject: str) -> str | None:
    """Describe where a cell lies most clearly below, or above, one cell on each of its sides. None if no cell does."""
    if pairs.empty:
        return None
    steepest_first = pairs.sort_values("ratio", ascending=False)
    candidates = []
    for turn in (VALLEY, PEAK):
        for _, with_middle in steepest_first.groupby(turn.middle):
            on_left = with_middle[with_middle[turn.side] < with_middle[turn.middle]]
            on_right = with_middle[with_middle[turn.side] > with_middle[turn.middle]]
            if len(on_left) and len(on_right):
                left = on_left.iloc[0]
                right = on_right.iloc[0]
                depth = min(left["ratio"], right["ratio"])
                candidates.append((depth, _describe_turn(turn, left, right, subject)))
    if not candidates:
        return None
    _, description = max(candidates)
    return description


def _describe_turn(turn: Turn, left: "pd.Series[Any]", right: "pd.Series[Any]", subject: str) -> str:
    """Describe a turn by two pairs of cells: its middle with a cell on its left, and with one on its right."""
    middle = left[f"{turn.middle}_name"]
    on_left = f"{number(left['ratio'])} times {turn.side_lies} at {left[f'{turn.side}_name']}"
    on_right = f"{number(right['ratio'])} times at {right[f'{turn.side}_name']}"
    return f"the curve {turn.shape}: against {middle}, {subject} is {on_left}, and {on_right}"
