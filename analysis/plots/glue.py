"""Plots of glue and nonglue decisions."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from analysis.plots.context import Source
from analysis.plots.curves import as_share
from analysis.plots.declaration import plot_of
from analysis.plots.dots import by_instance, set_axis
from analysis.plots.drawing import GREY, THOUSANDS, label, marker, require, style_of
from queries.figures.glue_course import median_course

KINDS = {"glue": "Glue decisions", "nonglue": "Other decisions"}
VALUES = {"lr": "Conflicts per decision", "albd": "Mean LBD of the clauses learnt"}
COURSES = {
    "gf": "Glue variables' share of the variables",
    "glue_share": "Their share of the decisions",
    "lr_ratio": "Conflicts per decision: glue over other",
    "albd_ratio": "Mean LBD: glue over other",
}
MOST_MARKED = 15  # points of a curve


@plot_of("glue-by-instance", also=["learning-rate"])
def glue_by_instance(source: Source) -> None:
    """Do decisions on glue variables bring more conflicts than others?

    A row is an instance, with the mean over its seeds.
    """
    table, value = source.answer().table, source["value"]
    series = {f"{kind}_{value}": name for kind, name in KINDS.items()}
    rows = require(table.dropna(subset=list(series)), "There are not both kinds of decision")
    source.drew(rows)
    set_axis(by_instance(source, rows, series, "positive"), VALUES[value])


@plot_of("glue-by-instance", "albd", defaults={"value": "albd"})
def albd(source: Source) -> None:
    """Do decisions on glue variables bring clauses of lower glue?

    A row is an instance, with the mean over its seeds.
    """
    glue_by_instance(source)


@plot_of("glue-bias")
def bias(source: Source) -> None:
    """Does the solver prefer glue variables?

    It does where their share of the decisions exceeds their share of the variables.
    """
    answer = source.answer()
    rows = answer.request.counted[["run_id", "solver", "family", "formula"]].merge(answer.sums)
    rows = rows.assign(of_variables=rows["glue_share"] - rows["excess"])
    series = {"glue_share": "Of the decisions", "of_variables": "Of the variables"}
    set_axis(by_instance(source, rows, series, "share"), "Glue variables' share", "share")
    source.note("Eliminated variables do not count.")


@plot_of("glue-over-time")
def over_time(source: Source) -> None:
    """How do glue variables spread as the search goes on?

    In the lower panels, 1 means that a decision on a glue variable brings what any other brings.
    """
    answer = source.answer()
    course = require(median_course(answer), "There is no conflict")
    source.drawn_runs = course.attrs["runs"]
    solvers = list(course["solver"].unique())
    axes = source.panels(len(COURSES), width=2.9, height=1.8, sharex=True)
    for ax, (column, name) in zip(axes, COURSES.items(), strict=True):
        for solver, rows in course[course["column"] == column].groupby("solver"):
            x, y, low, high = rows[["conflicts", "value", "low", "high"]].to_numpy(float, na_value=np.nan).T
            style = style_of(solvers.index(solver))
            ax.plot(x, y, markersize=3 if len(x) <= MOST_MARKED else 0, linewidth=1.1, **style)
            ax.fill_between(x, low, high, color=style["color"], alpha=0.12, linewidth=0)
        ax.set(title=name, xlim=(0, 1.03 * course["conflicts"].max()))
        ax.xaxis.set(major_locator=MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]), major_formatter=THOUSANDS)
    for ax in axes[:2]:
        as_share(ax)
    for ax in axes[2:]:
        ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        lowest, highest = ax.get_ylim()
        ax.set(xlabel="Conflicts", ylim=(min(lowest, 0.75), max(highest, 1.25)))  # or noise would fill the panel
    source.note("Medians of the runs that got so far; a band holds their middle half.", course["runs"].max() > 1)
    if len(solvers) > 1:
        source.handles = [marker(label(solver), **style_of(number)) for number, solver in enumerate(solvers)]
