"""Plots of what keeping a clause gains, by glue, by size or by any x; and of why its round of birth is left out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from analysis.plots.context import PlotContext
from analysis.plots.curves import WHEN, Curves
from analysis.plots.declaration import PER_SOLVER, PER_SOLVER_IN_BANDS, plot_of
from analysis.plots.drawing import MARKERS, legend_entry, log_scale, mark_ratio_of_one, require_rows
from analysis.plots.labels import EN_DASH, clipped, intervals_note, panel_title, shorten
from queries.figures.expressions import PLAIN
from queries.figures.parameters import Parameter
from queries.figures.wording import COUNTED, WORK, band, counter_of, well_filled_cells

WIDE_RANGE = 30  # an x whose largest value is this many times its smallest gets a logarithmic scale, even with 0 in it
VALUE_PARAMETER = {"value": Parameter(("relative", "mean"), "draw multiples of the round's mean, or plain means")}


class PlottedValue(NamedTuple):
    """The column of a query's table that a plot shows."""

    column: str
    interval: str  # the prefix of its columns low and high
    label: str

    @property
    def is_relative(self) -> bool:
        return self.column == "relative"


def plotted_value(context: PlotContext, table: pd.DataFrame, counter: str | None = None) -> PlottedValue:
    """Choose the column to draw: by default `relative`, which like the verdict compares within rounds.

    The parameter `value=mean` asks for plain means, and so does a value for `per`.
    """
    params = table.attrs["params"]
    default = "mean" if "per" in context.params else "relative"
    column = context.params.get("value", default)
    counted = COUNTED[counter or counter_of(params)]
    if column == "relative":
        return PlottedValue(column, "relative_", f"{counted} per clause,\nas a multiple of the round's mean")
    return PlottedValue(column, "", f"{counted} per clause\nand {params.get('per', 'round')}")


def _draw_curve(curves: Curves, ax: Axes, table: pd.DataFrame, column: str, x: str, counter: str | None = None) -> None:
    """Draw the table of any case of the query `curve`. Its `column` holds the values of the expression `x`."""
    value = plotted_value(curves.context, table, counter)
    if table[column].isna().any():
        curves.context.note(f"Clauses whose {clipped(x)} is NULL are left out.")
    known = require_rows(table[np.isfinite(table[column].astype(float))], f"{x} has no value")
    is_positive = (known[column] > 0).all()
    shown = curves.draw(ax, known, column, value.column, value.interval, log="xy" if is_positive else "y")
    if not is_positive:
        _symmetric_log_if_wide(ax, shown[column].astype(float))
    elif x not in PLAIN:  # the ticks at powers of 2 suit only glue and size
        log_scale(ax, "x")
    if value.is_relative:
        mark_ratio_of_one(ax)

    if x in PLAIN:
        ax.set_xlabel(f"{x.capitalize()} {WHEN[table.attrs['params']['at']]}")
    else:
        ax.set_xlabel(shorten(x))
    if ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        ax.set_ylabel(value.label)


def _symmetric_log_if_wide(ax: Axes, xs: pd.Series) -> None:
    """Give these values a scale that is logarithmic on both sides of 0, if their range is wide."""
    sizes = xs.abs()[xs != 0]
    if sizes.max() > WIDE_RANGE * sizes.min():
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())), linscale=0.4)
        ax.xaxis.set(major_formatter=FuncFormatter(lambda number, _: f"{number:g}"), minor_locator=NullLocator())


def _draw_side_by_side(context: PlotContext, xs: Sequence[str]) -> None:
    """Draw a panel for each x, from the query by-X."""
    curves = Curves(context)
    tables = [curves.ask(f"by-{x}") for x in xs]
    axes = context.panels(len(xs), width=3.3, height=2.8, sharey=True)
    for ax, x, table in zip(axes, xs, tables, strict=True):
        _draw_curve(curves, ax, table, column=x, x=x)
    curves.finish()


@plot_of("by-glue", own=VALUE_PARAMETER, defaults=PER_SOLVER_IN_BANDS)
def by_glue(context: PlotContext) -> None:
    """Do clauses of low glue save more?

    At 2, a clause saves twice as much as the mean clause of the same round.
    """
    _draw_side_by_side(context, ["glue"])


@plot_of("by-size", own=VALUE_PARAMETER, defaults=PER_SOLVER_IN_BANDS)
def by_size(context: PlotContext) -> None:
    """Do short clauses save more?

    At 2, a clause saves twice as much as the mean clause of the same round.
    """
    _draw_side_by_side(context, ["size"])


@plot_of("by-glue", "glue-vs-size", own=VALUE_PARAMETER, defaults=PER_SOLVER_IN_BANDS)
def glue_vs_size(context: PlotContext) -> None:
    """What does keeping a clause gain, by its glue and by its size?

    The steeper a curve, the better that feature tells clauses apart.
    """
    _draw_side_by_side(context, PLAIN)


@plot_of("curve", own=VALUE_PARAMETER, defaults=PER_SOLVER_IN_BANDS)
def curve(context: PlotContext) -> None:
    """How does the saving, or any other counter, depend on an expression of your own?

    At 2, a clause has twice as much as the mean clause of the same round.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels(height=2.8)
    _draw_curve(curves, ax, table, column="x", x=table.attrs["params"]["x"])
    curves.finish()


@plot_of("use-by-size", own=VALUE_PARAMETER, defaults=PER_SOLVER_IN_BANDS)
def use_by_size(context: PlotContext) -> None:
    """Are short clauses used more in conflict analysis?

    It needs neither glue nor savings, so it reads imported proofs too.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels(height=2.8)
    _draw_curve(curves, ax, table, column="size", x="size", counter="used")
    curves.finish()


@plot_of("by-feature", own=VALUE_PARAMETER, defaults=PER_SOLVER)
def by_feature(context: PlotContext) -> None:
    """How does the saving depend on each of your own features?

    The steeper a curve, the better that feature tells clauses apart.
    """
    curves = Curves(context)
    table = curves.ask()
    features = require_rows(table.dropna(subset="value"), "No feature has a value")["feature"].unique()
    axes = context.panels(len(features), width=3.3, height=2.8, sharey=True)
    for ax, feature in zip(axes, features, strict=True):
        _draw_curve(curves, ax, table[table["feature"] == feature], column="value", x=feature)
    curves.finish()


@plot_of("by-age", defaults=PER_SOLVER)
def by_age(context: PlotContext) -> None:
    """How does a clause's saving change as it ages?

    New clauses save in a burst, in which no cleaning has a say. So the other plots leave out the round of birth.
    """
    table = context.answer().table
    cells = well_filled_cells(table[table["glue"] >= 2], "relative", "conflicts_lived")
    cells = require_rows(cells[cells["relative"] > 0], "No clause saved anything")
    styles = _styles_by_glue(sorted(cells["glue"].unique()))
    solvers = cells["solver"].nunique()
    axes = context.panels(solvers, width=3.3 if solvers > 1 else 4.6, height=2.9, sharey=True)
    for ax, (solver, own) in zip(axes, cells.groupby("solver", sort=False), strict=True):
        for glue, rows in own.groupby("glue"):
            ages, values, low, high = rows[["age", "relative", "relative_low", "relative_high"]].to_numpy(float).T
            ax.plot(ages, values, markersize=2.6, linewidth=1.1, **styles[glue])
            ax.fill_between(ages, low, high, color=styles[glue]["color"], alpha=0.07, linewidth=0)
        mark_ratio_of_one(ax)
        ax.set(title=panel_title(solver, solvers), xlabel="Age of the clause, in conflicts")
        ax.set_xlim(0.8, 1.3 * cells["age"].max())
        ax.set_ylim(cells["relative"].min() / 3, cells["relative"].max() * 3)
        log_scale(ax, "xy")

    work = WORK[context.param("counter")]
    for left_panel in axes[::2]:
        left_panel.set_ylabel(f"{work} saved per conflict lived,\nas a multiple of the run's mean")
    entries = [legend_entry("Glue at birth:", linestyle="")]
    for glue, style in styles.items():
        entries.append(legend_entry(band(glue, context.param("bands"), EN_DASH), markersize=3, **style))
    context.handles = entries
    context.note(f"{intervals_note(cells)} Points with little data, or at 0, are left out.")


def _styles_by_glue(glues: list[int]) -> dict[Any, dict[str, Any]]:
    """Return a colour and a marker for each of these rising glues. The colours go from dark to light."""
    colours = sns.color_palette("plasma", len(glues) + 1)  # the palest is not used
    return {glue: {"color": colours[n], "marker": MARKERS[n % len(MARKERS)]} for n, glue in enumerate(glues)}
