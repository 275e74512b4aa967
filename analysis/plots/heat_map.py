"""The heat map of what a clause saves, by its glue and its size together."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.ticker import LogLocator

from analysis.plots.context import PlotContext
from analysis.plots.curves import WHEN
from analysis.plots.declaration import PER_SOLVER_IN_BANDS, plot_of
from analysis.plots.drawing import plain_number, require_rows
from analysis.plots.keeping import VALUE_PARAMETER, plotted_value
from analysis.plots.labels import EN_DASH, intervals_note, panel_title
from queries.figures.cells import supporting, well_supported
from queries.figures.wording import band

MOST_TICKS = 18


@plot_of("glue-vs-size", "heat-map", own=VALUE_PARAMETER, defaults=PER_SOLVER_IN_BANDS)
def heat_map(context: PlotContext) -> None:
    """What do glue and size each add to the other?

    Follow a row to see what size adds at one glue, and a column to see what glue adds at one size.
    """
    table = context.answer().table
    value = plotted_value(context, table)
    # Many clauses that saved nothing at all are a result, so a support of 0 must not count as too little.
    known = supporting(table, value.column).assign(support=table["support"].mask(table["support"] == 0))
    cells = well_supported(known, "clauses")
    positive = require_rows(cells[cells[value.column] > 0], "No clause saved anything")
    logs = positive[value.column].astype(float).map(math.log10)
    norm, colour_map = _colour_scale(logs, value.is_relative)

    glues = sorted(cells["glue"].unique())
    sizes = sorted(cells["size"].unique())
    bands = context.param("bands")
    when = WHEN[context.param("at")]
    solvers = cells["solver"].nunique()
    axes = context.panels(solvers, width=3.3 if solvers > 1 else 4.4, height=3)
    for ax, (solver, rows) in zip(axes, cells.groupby("solver", sort=False), strict=True):
        x = np.searchsorted(sizes, rows["size"])
        y = np.searchsorted(glues, rows["glue"])
        grid = np.full((len(glues), len(sizes)), np.nan)
        grid[y, x] = logs.reindex(rows.index)
        mesh = ax.pcolormesh(range(len(sizes)), range(len(glues)), grid, norm=norm, cmap=colour_map, shading="nearest")
        _mark_cells(context, ax, rows, value.column, x, y)
        ax.set_xticks(*_band_ticks(sizes, bands), rotation=90, size=7.5)
        ax.set_yticks(*_band_ticks(glues, bands), size=7.5)
        ax.set(title=panel_title(solver, solvers), xlabel=f"Size {when}", facecolor="0.82")
        ax.grid(False)
    for left_panel in axes[::2]:
        left_panel.set_ylabel(f"Glue {when}")
    _draw_colour_bar(context, mesh, norm, axes, value.label)
    context.notes.insert(0, intervals_note(cells))
    context.note("Grey: too little data.")


def _colour_scale(logs: pd.Series, is_relative: bool) -> tuple[Normalize, str]:
    """Return a scale that holds these logarithms, and its colours. A multiple of the mean is white at 1."""
    if is_relative:
        return TwoSlopeNorm(0, min(logs.min(), -0.35), max(logs.max(), 0.35)), "RdBu_r"
    return Normalize(logs.min(), max(logs.max(), logs.min() + 0.5)), "viridis"


def _mark_cells(context: PlotContext, ax: Axes, cells: pd.DataFrame, column: str, x: np.ndarray, y: np.ndarray) -> None:
    """Mark the cells that clearly differ from the mean, and those that saved nothing. They lie at `x` and `y`."""
    is_clear = ((cells["relative_low"] > 1) | (cells["relative_high"] < 1)).to_numpy(bool, na_value=False)
    is_zero = (cells[column] == 0).to_numpy(bool)
    ax.plot(x[is_clear], y[is_clear], "o", color="black", markersize=2.6, markeredgecolor="white", mew=0.4)
    ax.plot(x[is_zero], y[is_zero], "x", color="0.25", markersize=3, mew=0.7)
    if is_clear.any():
        context.note("A dot: the interval excludes the mean.")
    if is_zero.any():
        context.note("A cross: saved nothing.")


def _band_ticks(starts: Sequence[int], bands: str) -> tuple[range, list[str]]:
    """Return the places and the texts of the ticks along the bands that have these lowest values."""
    places = range(0, len(starts), math.ceil(len(starts) / MOST_TICKS))
    return places, [band(starts[place], bands, EN_DASH) for place in places]


def _draw_colour_bar(context: PlotContext, mesh: QuadMesh, norm: Normalize, axes: list[Axes], label: str) -> None:
    """Draw the key to the colours. They stand for logarithms, but its ticks give round values themselves."""
    bar = context.canvas.colorbar(mesh, ax=axes, label=label, aspect=30, pad=0.02)
    bar.ax.set_yscale("linear")
    low = 10 ** float(norm.vmin or 0)
    high = 10 ** float(norm.vmax or 0)
    steps = (1,) if high / low > 500 else (1, 2, 5)
    ticks = [tick for tick in LogLocator(subs=steps, numticks=20).tick_values(low, high) if low <= tick <= high]
    bar.set_ticks(np.log10(ticks).tolist(), labels=[plain_number(tick) for tick in ticks])
