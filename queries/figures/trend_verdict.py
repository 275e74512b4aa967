"""The verdict on a curve. It gives the trend, and then whatever one factor would hide: instances that go opposite ways,
a curve that turns, and a curve that a few instances bend against the average."""

from typing import Any

import numpy as np
import pandas as pd

from queries.figures.asking import ask_alike
from queries.figures.cells import Cells
from queries.figures.declaration import NOTHING, Answer
from queries.figures.directions import directions
from queries.figures.expressions import PLAIN, expressions, name_of_cell
from queries.figures.wording import (
    WORK,
    conditions,
    counted,
    counter_of,
    doubt,
    is_clear,
    number,
    on_each_solver,
    quoted,
    solid,
)
from queries.statistics.testing import LEVEL

LEAST_RATIO = 1.25  # between two cells; a long run can show smaller steps, but they are no turn of its curve
COUNTS = {"conflicts": "the number of conflicts", "used": "the use", "implied": "the number of implications"}
COUNTS |= {"cost": "the cost", "effort_cost": "the cost", "lead_props": "the work before conflicts"}
COUNTS |= dict.fromkeys(WORK, "the saving")


def of_curve(curve: Answer, **case: str) -> str:
    """Of `curve`, or of the case of it that these parameters describe."""
    return of_trend(ask_alike(curve, "trend", bands=None, **case), curve if curve.params["bands"] == "true" else None)


def of_trend_with(answer: Answer, **params: str) -> str:
    """Of a trend with these parameters, on the rows of another figure."""
    return ask_alike(answer, "trend", bands=None, **params).verdict


def of_trend(trend: Answer, curve: Answer | None = None) -> str:
    """`curve` is the trend's curve in bands, if that is at hand. With a fixed term there is no such curve."""
    if trend.table.empty:
        return NOTHING
    if curve is None and trend.params["fixed"] is None:
        with trend.reader.holding_messages():  # they speak of a table that is not shown
            curve = ask_alike(trend, _query_of_curve(trend), bands="true")
    start = conditions(trend.params)
    if any(expression.hindsight for expression in expressions(trend.request).values()):
        start = conditions(trend.params | {"at": "end"})
    return on_each_solver(trend.table, lambda row: _remark(trend, curve, row), start)


def _query_of_curve(trend: Answer) -> str:
    """by-glue and by-size are quicker than curve, and may have been asked already."""
    is_plain = trend.params["x"] in PLAIN and trend.params["y"] == "props"
    return f"by-{trend.params['x']}" if is_plain else "curve"


def _remark(trend: Answer, curve: Answer | None, row: "pd.Series[Any]") -> str:
    x, count = trend.params["x"], COUNTS[counter_of(trend.params)]
    if pd.isna(row["low"]):
        return f"there is too little data to tell how {count} depends on {x}"
    step = f"each {row['per']} of {x} multiplies {count} by {quoted(row, 'factor')}"
    bands = _solid_bands(curve, row["solver"]) if curve else pd.DataFrame()
    pairs = pd.DataFrame()
    if curve and (not is_clear(row, 1) or _may_turn(bands["relative"].to_numpy(float))):
        pairs = _clear_pairs(curve, bands, x)
    turn = _turn(pairs, count) if len(pairs) else None
    found = directions(trend.sums, "factor", row["solver"])
    if found.goes_down and found.goes_up:
        lowest, highest = (number(np.exp(effect)) for effect in found.instances["effect"].agg(["min", "max"]))
        sides = f"{count} falls with {x} on {row['falling']} of {counted(row['instances'], 'instance')}"
        sides = f"the direction depends on the formula: {sides} and rises on {row['rising']}"
        sides += f", with factors from {lowest} to {highest}"
        text = f"{step} on average. But {sides}" if is_clear(row, 1) else f"{sides}. On average, {step}"
        return f"{text}. Taken together, {turn}" if turn else text + _contrary_curve(bands, row, count)
    if turn:
        return f"{step}. But {turn}" if is_clear(row, 1) else f"{turn}. So one factor fits it poorly: {step}"
    if is_clear(row, 1):
        return step + _contrary_curve(bands, row, count)
    if found.goes_down or found.goes_up:
        way, instances = ("falls", row["falling"]) if found.goes_down else ("rises", row["rising"])
        where = f"{instances} of {counted(row['instances'], 'instance')}"
        return f"{count} {way} with {x} on {where}, but that is not shown for formulas in general: {step}"
    if len(pairs):
        pair = pairs.nsmallest(1, "p").iloc[0]
        return f"no steady trend is shown: {step}. But {count} at {_against(pair)}"
    return step + doubt(row, 1)


def _solid_bands(curve: Answer, solver: str) -> pd.DataFrame:
    """The well-filled cells of one solver's curve, from left to right. A plot joins these by its line."""
    assert isinstance(curve.query.estimator, Cells)
    (key,) = curve.query.estimator.keys
    table = curve.table[[key, "solver", "clauses", "support", "relative", "relative_instances"]]
    rows = solid(table[(table["solver"] == solver) & table[key].notna()], "relative")
    return rows[rows["relative"] > 0].sort_values(key)


def _contrary_curve(bands: pd.DataFrame, row: "pd.Series[Any]", count: str) -> str:
    """What to add to a clear average of several instances, if their common curve slopes the other way."""
    if row["instances"] < 2 or len(bands) < 2 or not is_clear(row, 1):
        return ""
    slope = np.polyfit(np.arange(len(bands)), np.log(bands["relative"].to_numpy(float)), 1)[0]
    if (slope > 0) == (row["factor"] > 1):
        return ""
    way = "rises" if slope > 0 else "falls"
    return f". The curve of all instances {way}, though: in each band, it follows those that have most of {count} there"


def _clear_pairs(curve: Answer, rows: pd.DataFrame, x: str) -> pd.DataFrame:
    """The pairs of these cells in which the `upper` clearly lies above the `lower`, given that there are many."""
    cells = curve.query.estimator
    assert isinstance(cells, Cells)
    (key,) = cells.keys
    if len(rows) < 2:
        return pd.DataFrame()
    pairs = cells.ratios(curve, rows)
    pairs = pairs[(pairs["p"] * len(pairs) / 2 < LEVEL) & (pairs["ratio"] >= LEAST_RATIO)]
    names = np.array([f"{x} {name_of_cell(curve.request, x, value)}" for value in rows[key]])
    return pairs.assign(upper_name=names[pairs["upper"]], lower_name=names[pairs["lower"]])


def _may_turn(values: np.ndarray) -> bool:
    """Whether some value lies far enough below, or above, one on each of its sides. Only then need a turn be tested."""
    for logs in (np.log(values), -np.log(values)):
        sides = np.minimum(np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1])
        if (sides - logs >= 0.99 * np.log(LEAST_RATIO)).any():
            return True
    return False


def _turn(pairs: pd.DataFrame, count: str) -> str | None:
    """Where a cell lies clearly below, or clearly above, one cell on each of its sides: the most marked such turn."""
    turns = []
    for middle, other, shape in (
        ("lower", "upper", "falls and then rises"),
        ("upper", "lower", "rises and then falls"),
    ):
        for _, legs in pairs.sort_values("ratio", ascending=False).groupby(middle):
            before, after = legs[legs[other] < legs[middle]], legs[legs[other] > legs[middle]]
            if len(before) and len(after):
                left, right = before.iloc[0], after.iloc[0]
                way = "higher" if middle == "lower" else "lower"
                text = (
                    f"the curve {shape}: against {left[f'{middle}_name']}, {count} is {number(left['ratio'])} times "
                    f"{way} at {left[f'{other}_name']}, and {number(right['ratio'])} times at {right[f'{other}_name']}"
                )
                turns.append((min(left["ratio"], right["ratio"]), text))
    return max(turns)[1] if turns else None


def _against(pair: "pd.Series[Any]") -> str:
    return f"{pair['upper_name']} is {quoted(pair, 'ratio')} times that at {pair['lower_name']}"
