"""A picture that several plots share: a named row for each instance, with a dot for each of a few figures.

`series` is everywhere a mapping from the columns that get a dot to their names in the legend.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.plots.context import PlotContext
from analysis.plots.drawing import (
    BLUE,
    PERCENT,
    height_of_rows,
    label_on_the_right,
    legend_entry,
    log_scale,
    name_rows,
    require_rows,
    series_style,
)
from analysis.plots.labels import intervals_note, label, longest_line, panel_title, row_names
from queries.figures.wording import number
from queries.statistics.estimating import estimate
from queries.statistics.jackknife import Scale

MOST_INSTANCES = 40  # of more, each row is a family
DODGE = 0.2  # of a row's height, between the dots of a row that has several intervals


def dots_by_instance(context: PlotContext, rows: pd.DataFrame, series: Mapping[str, str], scale: Scale) -> list[Axes]:
    """Draw a panel for each solver: the mean of all instances, and below it each instance, or each family of many.

    `rows` has `solver`, `family`, `formula` and the columns of `series`. Of one instance, each column gets a row.
    """
    series = {column: name for column, name in series.items() if rows[column].notna().any()}
    columns = list(series)
    rows = require_rows(rows.dropna(subset=columns, how="all"), "No run has these figures")
    rows = rows.astype(dict.fromkeys(columns, float))
    means = _means_by_solver(rows, columns, scale)
    if means["resampled"].notna().any():
        context.note(intervals_note(means))
    instances = rows["formula"].nunique()
    if instances == 1:
        return [_draw_one_instance(context, means, series, is_share=scale == "share")]

    row_unit = "formula" if instances <= MOST_INSTANCES else "family"
    if row_unit == "family":
        context.note("A row is the mean of a family's instances.")
    of_instances = rows.groupby(["solver", "family", "formula"])[columns].mean()
    of_rows = of_instances.groupby(["solver", row_unit]).mean()
    order = of_rows[columns[0]].groupby(row_unit).mean().sort_values(ascending=False).index
    names = ["All", *row_names(context.reader, order)]

    solvers = means.index
    width = 4.4 if len(solvers) == 1 else 3.2
    axes = context.panels(len(solvers), width=width, height=height_of_rows(len(names)), sharex=True, sharey=True)
    for ax, solver in zip(axes, solvers, strict=True):
        table = pd.concat([means.loc[[solver]], of_rows.loc[solver].reindex(order)])
        _draw_dots(ax, table.set_axis(names), columns, bold=[True])
        ax.set_title(panel_title(solver, len(solvers)))
    context.handles = _legend_entries(series)
    return axes


def dots_in_one_panel(
    context: PlotContext, rows: pd.DataFrame, series: Mapping[str, str], row_height: float = 0.19
) -> Axes:
    """Draw these rows as they are, named by their index. A column has an interval where COLUMN_low and _high say so."""
    width = 2.9 + 0.055 * longest_line(rows.index)
    (ax,) = context.panels(width=width, height=height_of_rows(len(rows), row_height))
    _draw_dots(ax, rows, list(series))
    if len(series) > 1:
        context.handles = _legend_entries(series)
    return ax


def set_value_axis(axes: Sequence[Axes], name: str, kind: Literal["plain", "share", "log"] = "plain") -> None:
    """Name and scale the axis along the rows. Unless it is logarithmic, it reaches 0."""
    for ax in axes:
        ax.set_xlabel(name)
        if kind == "log":
            log_scale(ax, "x", sparse=len(axes) > 1)
            continue
        left, right = ax.dataLim.intervalx
        ax.update_datalim([(min(left, 0), 0), (max(right, 0), 0)], updatey=False)
        ax.autoscale_view(scaley=False)
        if kind == "share":
            ax.xaxis.set_major_formatter(PERCENT)


def _draw_dots(ax: Axes, rows: pd.DataFrame, columns: list[str], bold: Sequence[bool] = ()) -> None:
    """Draw a row's dots on one grey line; or one above the other, if their intervals would hide each other."""
    places = np.arange(len(rows))
    values = rows[columns].astype(float)
    bound_columns = [f"{column}_{end}" for column in columns for end in ("low", "high")]
    bounds = rows.reindex(columns=bound_columns).astype(float)
    is_crowded = bounds.count(axis=1).to_numpy() > 2
    on_a_line = ~is_crowded
    ax.hlines(places[on_a_line], values.min(axis=1)[on_a_line], values.max(axis=1)[on_a_line], "0.8", lw=0.8)

    middle = (len(columns) - 1) / 2
    for position, column in enumerate(columns):
        heights = np.where(is_crowded, places + DODGE * (position - middle), places)
        style = series_style(position)
        size = 5 if position == 0 else 3.6  # so that a later dot does not hide the first
        ax.hlines(heights, bounds[f"{column}_low"], bounds[f"{column}_high"], style["color"], linewidth=1.3)
        ax.plot(values[column], heights, linestyle="", markersize=size, mew=0, clip_on=False, **style)
    name_rows(ax, list(rows.index), bold)
    ax.grid(False, axis="y")


def _legend_entries(series: Mapping[str, str]) -> list[Line2D]:
    names = series.values()
    return [legend_entry(name, linestyle="", mew=0, **series_style(position)) for position, name in enumerate(names)]


def _means_by_solver(rows: pd.DataFrame, columns: list[str], scale: Scale) -> pd.DataFrame:
    """Return a row for each solver, with the mean of each column and its interval."""
    means = pd.DataFrame({"resampled": None}, rows["solver"].unique())
    for column in columns:
        estimates = estimate(rows.dropna(subset=column), column, ["solver"], scale=scale).set_index("solver")
        means[[column, f"{column}_low", f"{column}_high"]] = estimates[[column, "low", "high"]].astype(float)
        means["resampled"] = means["resampled"].fillna(estimates["resampled"])
    return means


def _draw_one_instance(context: PlotContext, means: pd.DataFrame, series: Mapping[str, str], is_share: bool) -> Axes:
    """Draw a row for each of the series, with a dot for each solver. A single solver gets bars and figures too."""
    table = pd.DataFrame(index=list(series.values()))
    solver_series = {}
    for position, (solver, own) in enumerate(means.iterrows()):
        key = f"solver {position}"
        solver_series[key] = label(solver)
        for suffix in ("", "_low", "_high"):
            table[key + suffix] = [own[column + suffix] for column in series]
    ax = dots_in_one_panel(context, table, solver_series, row_height=0.3)
    if len(solver_series) == 1:
        values = table.iloc[:, 0]
        ax.hlines(range(len(table)), 0, values, BLUE, linewidth=7, alpha=0.3)
        label_on_the_right(ax, [number(value, percent=is_share) for value in values])
    return ax
