"""Plots that sum up stickiness: the largest sticky groups, how many pairs are sticky, and how soon that settles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.plots.context import PlotContext
from analysis.plots.curves import Curves
from analysis.plots.declaration import plot_of
from analysis.plots.drawing import (
    BLUE,
    PERCENT,
    height_of_rows,
    label_on_the_right,
    log_scale,
    name_rows,
    require_rows,
    series_style,
)
from analysis.plots.labels import shorten
from queries.figures.cells import over_runs
from queries.figures.choosing import described_runs
from queries.figures.names import in_brief, names_and_groups
from queries.figures.wording import counted, number

MOST_GROUPS = 20
SETTLING = {"sim_final": "Counts so far against the final counts", "sim_window": "Each window against the one before"}


def _draw_bars(ax: Axes, names: Sequence[str], lengths: pd.Series, figures: list[str]) -> None:
    ax.barh(range(len(names)), lengths, color=BLUE, linewidth=0)
    name_rows(ax, names)
    label_on_the_right(ax, figures)
    ax.grid(False, axis="y")


@plot_of("sticky-groups")
def sticky_groups(context: PlotContext) -> None:
    """Which are the largest groups of variables that are nearly always assigned together?

    A row names a group's first members. The query lists them all.
    """
    run_id = context.narrow_to_latest_run("runs.sticky_by")
    groups = context.answer().table
    shown = groups.head(MOST_GROUPS)
    unit = context.reader.run_row(run_id)["sticky_by"]
    names, _ = names_and_groups(context.reader, run_id)
    labels = []
    for listed in shown["members"]:
        members = [int(member) for member in listed.split(",")]
        labels.append(shorten(in_brief(members, names, 26), 48))

    (ax,) = context.panels(width=5, height=height_of_rows(len(shown)))
    _draw_bars(ax, labels, shown["size"], [f"{size:,}" for size in shown["size"]])
    ax.xaxis.get_major_locator().set_params(integer=True, nbins=5)  # type: ignore[call-arg]
    ax.set_xlabel(f"{unit.capitalize()}s in the group")
    if len(shown) < len(groups):
        context.note(f"The {len(shown)} largest groups.")
    context.note(f"In all groups: {counted(groups['size'].sum(), unit)}. Coverage: {groups['coverage'].iloc[0]}.")


@plot_of("stickiness-distribution")
def distribution(context: PlotContext) -> None:
    """How many pairs of variables are sticky?

    Each bar includes those below it. The scale is logarithmic, since most pairs hardly ever meet.
    """
    table = context.answer().table
    context.count_only(table)
    shares = _median_shares_above(table)
    positive = shares[shares > 0]
    require_rows(positive.to_frame(), "No two watched variables shared a level")
    (ax,) = context.panels(height=height_of_rows(len(shares)))
    names = [f"above {threshold:g}" for threshold in shares.index]
    _draw_bars(ax, names, shares, [number(share, percent=True) for share in shares])
    ax.set(xlabel="Share of the watched pairs", ylabel="Stickiness", xlim=(positive.min() / 3, 1))
    log_scale(ax, "x", sparse=True)
    ax.xaxis.set_major_formatter(PERCENT)
    if table["run_id"].nunique() > 1:
        context.note("Each bar is the median of the runs.")


def _median_shares_above(table: pd.DataFrame) -> pd.Series:
    """Return, for each stickiness 0, 0.1, ... 0.9, the share of the pairs that lie above it in the median run."""
    tenths = np.arange(11) / 10
    by_band_and_run = table.pivot(index="up_to", columns="run_id", values="share").astype(float)
    by_band_and_run = by_band_and_run.reindex(tenths).fillna(0)
    return pd.Series({threshold: by_band_and_run[tenths > threshold].sum().median() for threshold in tenths[:-1]})


@plot_of("settling")
def settling(context: PlotContext) -> None:
    """How soon does stickiness settle?

    The final counts include the earlier ones, which flatters that curve. Two windows share no level.
    """
    table = context.answer().table
    has_sim = (table["conflicts"] > 0) & table["sim_final"].notna()
    rows = require_rows(table[has_sim], "There is too little data for a Sim")
    if rows["run_id"].nunique() == 1:
        _draw_settling_of_run(context, rows)
    else:
        _draw_settling_by_solver(context, rows)


def _draw_settling_of_run(context: PlotContext, rows: pd.DataFrame) -> None:
    """Draw both curves of a single run in one panel."""
    context.count_only(rows)
    (ax,) = context.panels(height=2.3)
    for place, (column, name) in enumerate(SETTLING.items()):
        ax.plot(rows["conflicts"], rows[column], label=name, markersize=3.5, **series_style(place))
    log_scale(ax, "x")
    ax.set(xlabel="Conflicts", ylabel="Sim", ylim=(0, 1.03))
    context.handles = ax.lines
    context.note(f"Watched: {rows['coverage'].iloc[0]}.")


def _draw_settling_by_solver(context: PlotContext, rows: pd.DataFrame) -> None:
    """Draw a panel for each of the two curves, with the mean of each solver's runs."""
    # Runs share the points at which their conflicts have doubled. The point at a run's end is its own.
    end_of_run = rows.groupby("run_id")["conflicts"].transform("max")
    doublings = rows["conflicts"][rows["conflicts"] < end_of_run]
    points = require_rows(rows[rows["conflicts"].isin(doublings)], "No run is long enough to settle")
    context.count_only(points)
    solver_of_run = described_runs(context.reader, rows.attrs["runs"])[["run_id", "solver"]]
    points = points.merge(solver_of_run)

    curves = Curves(context)
    columns = [column for column in SETTLING if points[column].notna().any()]
    axes = context.panels(len(columns), width=3, height=2.3, sharey=True)
    for ax, column in zip(axes, columns, strict=True):
        by_run = points.pivot(index=["run_id", "solver"], columns="conflicts", values=column).rename(columns=str)
        by_run.attrs.update(rows.attrs)
        means, _ = over_runs(context.reader, by_run.reset_index(), list(by_run.columns), "share")
        means = means.assign(conflicts=means["column"].astype(int)).sort_values("conflicts")
        curves.draw(ax, means, "conflicts", "value", log="", count=None)
        ax.set(title=SETTLING[column], xlabel="Conflicts", ylim=(0, 1.03))
        log_scale(ax, "x")
    axes[0].set_ylabel("Mean Sim")
    if end_of_run.nunique() > 1:
        context.note("A run leaves the mean where it ends.")
    curves.finish()
