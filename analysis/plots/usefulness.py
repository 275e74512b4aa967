"""Plots of what clauses saved by conflicting: against their cost, and how few of them make it."""

import seaborn as sns
from matplotlib.ticker import NullLocator

from analysis.plots.context import PlotContext
from analysis.plots.curves import WHEN, Curves
from analysis.plots.declaration import PER_SOLVER, PER_SOLVER_IN_BANDS, plot_of
from analysis.plots.drawing import PERCENT, legend_entry, log_scale, mark_ratio_of_one, share_scale
from queries.figures.wording import WORK

DARK_GREY = "0.2"


@plot_of("rent", defaults=PER_SOLVER_IN_BANDS)
def rent(context: PlotContext) -> None:
    """Which clauses save more than they cost?

    Above the dashed line, a clause's conflicts alone pay for watching it.
    """
    curves = Curves(context)
    by = context.param("by")
    xs = ["glue", "size"] if by == "both" else [by]
    tables = [curves.ask(by=x) for x in xs]
    axes = context.panels(2 * len(xs), width=3.3, height=1.9, columns=len(xs), sharex="col", sharey="row")
    upper_panels = axes[: len(xs)]
    lower_panels = axes[len(xs) :]
    for upper, lower, x, table in zip(upper_panels, lower_panels, xs, tables, strict=True):
        shown = curves.draw(lower, table, x, "rent", log="xy")
        mark_ratio_of_one(lower)
        lower.set_xlabel(f"{x.capitalize()} {WHEN[context.param('at')]}")
        for solver, rows in shown.groupby("solver", sort=False):
            style = curves.style(str(solver))
            upper.plot(rows[x], rows["saving"], linestyle="-", markersize=3, linewidth=1.2, **style)
            upper.plot(rows[x], rows["cost"], linestyle=":", markersize=3, linewidth=1.2, **style)

    upper_left = upper_panels[0]
    log_scale(upper_left, "y")
    upper_left.set_ylabel("Bogoprops\nper clause and round")
    lower_left = lower_panels[0]
    bottom, top = lower_left.get_ylim()
    lower_left.set(ylabel="Saving over cost", ylim=(bottom, max(top, 1.3)))  # so that the dashed line is in view
    log_scale(lower_left, "y")
    context.note("What a clause saves by propagating is not counted.")
    curves.finish(legend_entry("Saved", color=DARK_GREY), legend_entry("Cost", color=DARK_GREY, linestyle=":"))


@plot_of("concentration", defaults=PER_SOLVER)
def concentration(context: PlotContext) -> None:
    """Do a few clauses make most of the saving?

    The best are picked with hindsight, so luck alone gives a steep curve. What counts is the gap to that of chance.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels()
    curves.draw(ax, table, "top_share", "saving_share", log="", count=None)
    for solver, rows in table.groupby("solver", sort=False):
        colour = curves.style(str(solver))["color"] if len(curves.solvers) > 1 else DARK_GREY
        darker = sns.set_hls_values(colour, l=0.25)
        ax.plot(rows["top_share"], rows["by_chance"], color=darker, linestyle="--", linewidth=1)
    work = WORK[context.param("counter")].lower()
    ax.set(xlabel="Best share of the clauses, with hindsight", ylabel=f"Share of all {work} saved")
    ax.set(xscale="log", xlim=(table["top_share"].min() / 1.3, 1.3))
    ax.xaxis.set(major_formatter=PERCENT, minor_locator=NullLocator())
    share_scale(ax)
    curves.finish(legend_entry("By chance", color=DARK_GREY, linestyle="--", linewidth=1))
