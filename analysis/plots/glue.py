"""Plots of glue and nonglue decisions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.plots.context import PlotContext
from analysis.plots.declaration import plot_of
from analysis.plots.dots import dots_by_instance, set_value_axis
from analysis.plots.drawing import (
    THOUSANDS,
    legend_entry,
    mark_ratio_of_one,
    require_rows,
    round_ticks,
    series_style,
    share_scale,
)
from analysis.plots.labels import label
from queries.figures.glue_course import median_course

DECISIONS = {"glue": "Glue decisions", "nonglue": "Other decisions"}
VALUES = {"lr": "Conflicts per decision", "albd": "Mean LBD of the clauses learnt"}
# The panels of glue-over-time: the upper two, and the lower two.
SHARES = {"gf": "Glue variables' share of the variables", "glue_share": "Their share of the decisions"}
RATIOS = {"lr_ratio": "Conflicts per decision: glue over other", "albd_ratio": "Mean LBD: glue over other"}
MOST_MARKED = 15  # points of a curve


@plot_of("glue-by-instance", also=["learning-rate"])
def glue_by_instance(context: PlotContext) -> None:
    """Do decisions on glue variables bring more conflicts than others?

    A row is an instance, with the mean over its seeds.
    """
    table = context.answer().table
    value = context.param("value")
    series = {f"{kind}_{value}": name for kind, name in DECISIONS.items()}
    rows = require_rows(table.dropna(subset=list(series)), "There are not both kinds of decision")
    context.count_only(rows)
    axes = dots_by_instance(context, rows, series, "positive")
    set_value_axis(axes, VALUES[value])


@plot_of("glue-by-instance", "albd", defaults={"value": "albd"})
def albd(context: PlotContext) -> None:
    """Do decisions on glue variables bring clauses of lower glue?

    A row is an instance, with the mean over its seeds.
    """
    glue_by_instance(context)


@plot_of("glue-bias")
def bias(context: PlotContext) -> None:
    """Does the solver prefer glue variables?

    It does where their share of the decisions exceeds their share of the variables.
    """
    answer = context.answer()
    rows = answer.request.counted[["run_id", "solver", "family", "formula"]].merge(answer.sums)
    rows = rows.assign(of_variables=rows["glue_share"] - rows["excess"])
    series = {"glue_share": "Of the decisions", "of_variables": "Of the variables"}
    axes = dots_by_instance(context, rows, series, "share")
    set_value_axis(axes, "Glue variables' share", "share")
    context.note("Eliminated variables do not count.")


@plot_of("glue-over-time")
def over_time(context: PlotContext) -> None:
    """How do glue variables spread as the search goes on?

    In the lower panels, 1 means that a decision on a glue variable brings what any other brings.
    """
    course = require_rows(median_course(context.answer()), "There is no conflict")
    context.drawn_runs = course.attrs["runs"]
    solvers = list(course["solver"].unique())
    titles = SHARES | RATIOS
    axes = context.panels(len(titles), width=2.9, height=1.8, sharex=True)
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        _draw_medians(ax, course[course["column"] == column], solvers)
        ax.set(title=title, xlim=(0, 1.03 * course["conflicts"].max()))
        ax.xaxis.set(major_locator=round_ticks(5, integer=True), major_formatter=THOUSANDS)
    for ax in axes[: len(SHARES)]:
        share_scale(ax)
    for ax in axes[len(SHARES) :]:
        mark_ratio_of_one(ax)
        bottom, top = ax.get_ylim()
        ax.set(xlabel="Conflicts", ylim=(min(bottom, 0.75), max(top, 1.25)))  # or noise would fill the panel
    if course["runs"].max() > 1:
        context.note("Medians of the runs that got so far; a band holds their middle half.")
    if len(solvers) > 1:
        context.handles = [legend_entry(label(name), **series_style(number)) for number, name in enumerate(solvers)]


def _draw_medians(ax: Axes, rows: pd.DataFrame, solvers: list[str]) -> None:
    """Draw each solver's curve and band, from the rows of `median_course` for one figure."""
    for solver, own in rows.groupby("solver"):
        x, y, low, high = own[["conflicts", "value", "low", "high"]].to_numpy(float, na_value=np.nan).T
        style = series_style(solvers.index(str(solver)))
        ax.plot(x, y, markersize=3 if len(x) <= MOST_MARKED else 0, linewidth=1.1, **style)
        ax.fill_between(x, low, high, color=style["color"], alpha=0.12, linewidth=0)
