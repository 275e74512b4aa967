"""A picture that several plots share: a named row for each instance, with a dot for each of a few figures."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.plots.context import Source
from analysis.plots.drawing import (
    PERCENT,
    height_of_rows,
    instance_name,
    intervals_note,
    label,
    label_on_the_right,
    log_scale,
    marker,
    name_rows,
    require,
    shorten,
    style_of,
)
from queries.figures.choosing import formula_names
from queries.figures.wording import number
from queries.statistics.estimating import estimate
from queries.statistics.jackknife import Scale

MOST_INSTANCES = 40  # of more, each row is a family
DODGE = 0.2  # of a row, between the dots of one that has intervals


def draw_dots(ax: Axes, rows: pd.DataFrame, columns: Sequence[str], bold: Sequence[bool] = ()) -> None:
    """The index names the rows. A column has an interval where COLUMN_low and COLUMN_high give one."""
    places, values = np.arange(len(rows)), rows[list(columns)].astype(float)
    bounds = rows.reindex(columns=[f"{column}_{end}" for column in columns for end in ("low", "high")]).astype(float)
    is_crowded = bounds.count(axis=1).to_numpy() > 2
    ax.hlines(places[~is_crowded], values.min(axis=1)[~is_crowded], values.max(axis=1)[~is_crowded], "0.8", lw=0.8)
    for order, column in enumerate(columns):
        heights, style = places + is_crowded * DODGE * (order - (len(columns) - 1) / 2), style_of(order)
        ax.hlines(heights, bounds[f"{column}_low"], bounds[f"{column}_high"], style["color"], linewidth=1.3)
        ax.plot(values[column], heights, linestyle="", markersize=3.6 if order else 5, mew=0, clip_on=False, **style)
    name_rows(ax, list(rows.index), bold)
    ax.grid(False, axis="y")


def one_panel(source: Source, rows: pd.DataFrame, series: Mapping[str, str], row: float = 0.19) -> Axes:
    """`series` gives each column's name for the legend."""
    longest = max(len(line) for name in rows.index for line in name.splitlines() or [""])
    (ax,) = source.panels(width=2.9 + 0.055 * longest, height=height_of_rows(len(rows), row))
    draw_dots(ax, rows, list(series))
    if len(series) > 1:
        source.handles = legend_of(series)
    return ax


def legend_of(series: Mapping[str, str]) -> list[Line2D]:
    return [marker(name, linestyle="", mew=0, **style_of(order)) for order, name in enumerate(series.values())]


def by_instance(source: Source, rows: pd.DataFrame, series: Mapping[str, str], scale: Scale) -> list[Axes]:
    """A panel for each solver: the mean of all instances, and below it each instance, or each family of many.

    `rows` has `solver`, `family`, `formula` and the columns of `series`. Of one instance, each column gets a row.
    """
    series = {column: name for column, name in series.items() if rows[column].notna().any()}
    rows = require(rows.dropna(subset=list(series), how="all"), "No run has these figures")
    rows = rows.astype(dict.fromkeys(series, float))
    means = _means(rows, list(series), scale)
    if means["resampled"].notna().any():
        source.note(intervals_note(means))
    if rows["formula"].nunique() == 1:
        return [_by_solver(source, means, series, scale == "share")]
    unit = "formula" if rows["formula"].nunique() <= MOST_INSTANCES else "family"
    source.note("A row is the mean of a family's instances.", unit == "family")
    instances = rows.groupby(["solver", "family", "formula"])[list(series)].mean()
    members = instances.groupby(["solver", unit]).mean()
    order = members[next(iter(series))].groupby(unit).mean().sort_values(ascending=False).index
    names = ["All", *row_names(source, order)]
    width = 4.4 if len(means) == 1 else 3.2
    axes = source.panels(len(means), width, height_of_rows(len(names)), sharex=True, sharey=True)
    for ax, solver in zip(axes, means.index, strict=True):
        table = pd.concat([means.loc[[solver]], members.loc[solver].reindex(order)]).set_axis(names)
        draw_dots(ax, table, list(series), bold=[True])
        ax.set_title(label(solver) if len(means) > 1 else "")
    source.handles = legend_of(series)
    return axes


def _means(rows: pd.DataFrame, columns: list[str], scale: Scale) -> pd.DataFrame:
    """A row for each solver, as `draw_dots` reads it."""
    means = pd.DataFrame({"resampled": None}, rows["solver"].unique())
    for column in columns:
        found = estimate(rows.dropna(subset=column), column, ["solver"], scale=scale).set_index("solver")
        means[[column, f"{column}_low", f"{column}_high"]] = found[[column, "low", "high"]].astype(float)
        means["resampled"] = means["resampled"].fillna(found["resampled"])
    return means


def _by_solver(source: Source, means: pd.DataFrame, series: Mapping[str, str], is_share: bool) -> Axes:
    table = pd.DataFrame(index=list(series.values()))
    solvers = {f"solver {place}": label(solver) for place, solver in enumerate(means.index)}
    for key, (_, row) in zip(solvers, means.iterrows(), strict=True):
        for end in ("", "_low", "_high"):
            table[key + end] = [row[column + end] for column in series]
    ax = one_panel(source, table, solvers, row=0.3)
    if len(solvers) == 1:
        values = table[next(iter(solvers))]
        ax.hlines(range(len(table)), 0, values, style_of(0)["color"], linewidth=7, alpha=0.3)
        label_on_the_right(ax, [number(value, percent=is_share) for value in values])
    return ax


def row_names(source: Source, keys: Iterable[str]) -> list[str]:
    """Of formulas or families. A formula without a family is a family of its own."""
    files = formula_names(source.reader)
    return [instance_name(files[key]) if key in files else shorten(key, 26) for key in keys]


def set_axis(axes: Sequence[Axes], name: str, kind: str = "plain") -> None:
    """The axis along the rows: `plain` or `share`, which both reach 0, or `log`."""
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
