"""The picture of a forest plot: a figure and its interval in each row, so that a reader sees where a result holds.

`null` is everywhere the value that stands for no effect: 0 for a difference, and 1 for a ratio.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.plots.context import PlotContext
from analysis.plots.drawing import BLUE, GREY, RED, label_on_the_right, legend_entry, name_rows
from queries.figures.wording import number

# The colour of a row whose interval lies above the null, below it, or on neither side.
ABOVE = BLUE
BELOW = RED
UNCLEAR = "0.55"


class ForestRow(NamedTuple):
    """A named figure with its interval."""

    name: str
    value: float
    low: float = np.nan
    high: float = np.nan
    ticks: Any = ()  # its instances' values
    is_whole: bool = False  # it sums up other rows, or stands alone
    is_bound: bool = False  # the true value may lie further from the null


def draw_forest(ax: Axes, rows: Sequence[ForestRow], null: float, as_text: Callable[[float], str] = number) -> None:
    """Draw the rows from the top down, with their figures on the right."""
    for place, row in enumerate(rows):
        colour = _colour(row, null)
        if len(row.ticks):
            ax.plot(row.ticks, np.full(len(row.ticks), place), "|", color="0.3", markersize=4.5, mew=0.6)
        ax.plot([row.low, row.high], [place, place], color=colour, linewidth=2.2 if row.is_whole else 1.4)
        ax.plot(row.value, place, _marker(row), color=colour, markersize=5.5 if row.is_whole else 3.8, mew=1)
    ax.axvline(null, color=GREY, linestyle="--", linewidth=1)
    name_rows(ax, [row.name for row in rows], bold=[row.is_whole for row in rows])
    label_on_the_right(ax, [_figures(row, as_text) for row in rows])


def explain_colours(context: PlotContext, rows: Sequence[ForestRow], null: float, above: str, below: str) -> None:
    """Set a legend that says what each of the colours among these rows means."""
    meanings = {ABOVE: above, BELOW: below, UNCLEAR: "No difference shown"}
    present = {_colour(row, null) for row in rows if pd.notna(row.value)}
    context.handles = [
        legend_entry(meaning, color=colour, marker="o") for colour, meaning in meanings.items() if colour in present
    ]


def _colour(row: ForestRow, null: float) -> Any:
    if row.low > null:
        return ABOVE
    if row.high < null:
        return BELOW
    return UNCLEAR


def _marker(row: ForestRow) -> str:
    if row.is_whole:
        return "D"
    if row.is_bound:
        return "x"
    return "o"


def _figures(row: ForestRow, as_text: Callable[[float], str]) -> str:
    """Return a row's value and its interval as text, as far as it has them."""
    if pd.isna(row.value):
        return ""
    if pd.isna(row.low):
        return as_text(row.value)
    return f"{as_text(row.value)} ({as_text(row.low)} to {as_text(row.high)})"
