"""The scatter plot of one solver's work against its baseline's, with a point for each instance."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from analysis.duels import least_work
from analysis.plots.context import PlotContext
from analysis.plots.declaration import plot_of
from analysis.plots.drawing import BLUE, GREY, RED, legend_entry, log_scale, plain_number
from analysis.plots.labels import instance_name, shorten
from analysis.plots.solvers import entrants, unit_of
from queries.figures.choosing import formula_names

# How an instance went for the side that solved it less often, and the style of its point.
ALWAYS_SOLVED = "Every seed solved it"
SOMETIMES_SOLVED = "Some seeds did"
UNSOLVED = "Unsolved"
OUTCOMES: dict[str, dict[str, Any]] = {
    ALWAYS_SOLVED: {"marker": "o", "color": BLUE, "mew": 0},
    SOMETIMES_SOLVED: {"marker": "o", "color": BLUE, "mfc": "white", "mew": 0.9},
    UNSOLVED: {"marker": "X", "color": RED, "mew": 0},
}
MARGIN = 0.09  # of an axis's range: the strip beyond it, in which the unsolved instances lie
MOST_NAMED = 6  # points
# Of a point's name, as shares of the panel.
LETTER_WIDTH = 0.019
LINE_HEIGHT = 0.04
GAP = 0.02  # to its point


@plot_of("solver-scatter")
def solver_scatter(context: PlotContext) -> None:
    """On which instances does one solver need less than another?

    Below the diagonal, the solver on the upright axis needs less. What a solver never solved lies in its margin.
    """
    table = context.answer().table
    names = formula_names(context.reader)
    unit = unit_of(table)
    both_sides = table.melt("formula", ["baseline", "solver"], value_name="who")
    context.count_only(both_sides.rename(columns={"who": "solver"}))

    pairings = entrants(table, "solver", "baseline")
    axes = context.panels(len(pairings), width=3.6 if len(pairings) == 1 else 3.2, height=3.3)
    outcomes = set()
    for ax, (_, limit, rows) in zip(axes, pairings, strict=True):
        outcomes |= _draw_scatter(ax, rows, rows["formula"].map(names), least_work(unit))
        ax.set_xlabel(fill(f"{shorten(rows['baseline'].iloc[0])}, {unit}", 34))
        ax.set_ylabel(fill(f"{shorten(rows['solver'].iloc[0])}, {unit}", 34))
        ax.set_title(limit.strip())
    context.handles = [legend_entry(name, linestyle="", **OUTCOMES[name]) for name in OUTCOMES if name in outcomes]
    if (table["solver_fastest"] < table["solver_slowest"]).any():
        context.note("Mean over seeds; bars span them.")
    if SOMETIMES_SOLVED in outcomes:
        context.note("In a mean, a seed that failed is charged as in PAR-2.")


def _draw_scatter(ax: Axes, rows: pd.DataFrame, names: pd.Series, least: float) -> set[str]:
    """Draw one solver against its baseline, and return the `OUTCOMES` that were drawn."""
    x_work = _work_of_side(rows, "baseline", least)
    y_work = _work_of_side(rows, "solver", least)
    low, high = _range_of(pd.concat([x_work, y_work]), least)
    margin_middle = high * (high / low) ** (0.5 * MARGIN)
    margin_end = high * (high / low) ** MARGIN
    x = x_work["mean"].fillna(margin_middle)
    y = y_work["mean"].fillna(margin_middle)
    by_neither = x_work["mean"].isna() & y_work["mean"].isna()  # these are counted, and not drawn
    solved = rows[["baseline_solved", "solver_solved"]].min(axis=1)  # a share of the seeds
    outcomes = pd.Series(np.select([solved == 1, solved > 0], [ALWAYS_SOLVED, SOMETIMES_SOLVED], UNSOLVED), rows.index)

    ax.plot([low, high], [low, high], color=GREY, linestyle="--", linewidth=1)
    ax.hlines(y, x_work["low"], x_work["high"], color="0.75", linewidth=0.8)
    ax.vlines(x, y_work["low"], y_work["high"], color="0.75", linewidth=0.8)
    for outcome, style in OUTCOMES.items():
        chosen = (outcomes == outcome) & ~by_neither
        ax.plot(x[chosen], y[chosen], linestyle="", markersize=4.5, **style)

    has_margin = (solved == 0).any()
    limits = (low, margin_end if has_margin else high)
    ax.set(xlim=limits, ylim=limits)
    log_scale(ax, "xy", sparse=True)
    ax.set_box_aspect(1)
    if has_margin:
        _draw_margins(ax, high, margin_middle, margin_end, int(by_neither.sum()))
    _name_furthest(ax, x[~by_neither], y[~by_neither], names)
    return set(outcomes[~by_neither])


def _work_of_side(rows: pd.DataFrame, side: str, least: float) -> pd.DataFrame:
    """Return the `mean`, `low` and `high` work of one side's seeds on each instance; NaN where none solved it."""
    work = rows[[f"{side}_work", f"{side}_fastest", f"{side}_slowest"]].set_axis(["mean", "low", "high"], axis=1)
    return work.astype(float).clip(lower=least).where(rows[f"{side}_solved"] > 0)


def _range_of(work: pd.DataFrame, least: float) -> tuple[float, float]:
    """Return the ends of an axis that holds all these values, with some room."""
    known = work.stack().dropna().to_numpy(float)
    if not len(known):
        return least, 10 * least
    return known.min() / 1.5, known.max() * 1.5


def _draw_margins(ax: Axes, start: float, middle: float, end: float, by_neither: int) -> None:
    """Shade and label the two strips for unsolved instances, and count in their corner those that neither solved."""
    ax.axvspan(start, end, color="0.93", linewidth=0, zorder=0.6)
    ax.axhspan(start, end, color="0.93", linewidth=0, zorder=0.6)
    last_tick = start / (end / start) ** 1.2  # a later one would run into the word "unsolved"
    for axis in (ax.xaxis, ax.yaxis):
        low, _ = axis.get_view_interval()
        ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= last_tick]
        axis.set_ticks([*ticks, middle], [*map(plain_number, ticks), "unsolved"])
    ax.get_yticklabels()[-1].set(rotation=90, va="center")
    if by_neither:
        ax.text(end, end, f"{by_neither:,} by neither", ha="right", va="bottom", size=7, color=RED)


def _name_furthest(ax: Axes, x: pd.Series, y: pd.Series, names: pd.Series) -> None:
    """Name the points furthest from the diagonal, as far as there is room beside them."""
    # From here on, places are shares of the panel.
    low, high = np.log(ax.get_xlim())
    across = (np.log(x) - low) / (high - low)
    up = (np.log(y) - low) / (high - low)
    taken = [Bbox.from_bounds(*point, 0, 0).padded(0.012) for point in zip(across, up, strict=True)]
    for point in (across - up).abs().nlargest(MOST_NAMED).index:
        text = instance_name(names[point], 24)
        for box in _places_beside(across[point], up[point], LETTER_WIDTH * len(text)):
            if not box.count_overlaps(taken):
                ax.text(box.x0, box.y0, text, transform=ax.transAxes, va="bottom", size=6.5, color="0.3")
                taken.append(box)
                break


def _places_beside(x: float, y: float, width: float) -> Iterator[Bbox]:
    """Yield the boxes to the right and the left of a point that lie within the panel, and clear of the diagonal."""
    for left in (x + GAP, x - GAP - width):
        box = Bbox.from_bounds(left, y - LINE_HEIGHT / 2, width, LINE_HEIGHT)
        is_within_panel = box.x0 > 0 and box.x1 < 1
        is_clear_of_diagonal = box.x0 > box.y1 or box.x1 < box.y0
        if is_within_panel and is_clear_of_diagonal:
            yield box
