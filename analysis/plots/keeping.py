"""What keeping a clause gains, by glue, by size or by any x; and why its round of birth is left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from analysis.plots.context import Source
from analysis.plots.curves import AT, Curves
from analysis.plots.declaration import APART, BANDED, plot_of
from analysis.plots.drawing import (
    GREY,
    MARKERS,
    clipped,
    intervals_note,
    label,
    log_scale,
    marker,
    require,
    shorten,
)
from queries.figures.declaration import Parameter
from queries.figures.expressions import PLAIN
from queries.figures.wording import COUNTED, WORK, band, counter_of, solid

DASH = "\N{EN DASH}"
WIDE = 30  # an x whose largest value is this many times its smallest gets a logarithmic scale, even with 0 in it
VALUE = {"value": Parameter(("relative", "mean"), "draw multiples of the round's mean, or plain means")}
CURVE: dict[str, Any] = {"own": VALUE, "defaults": BANDED}


def measure_of(source: Source, frame: pd.DataFrame, counter: str | None = None) -> tuple[str, str, str]:
    """The column to draw, the prefix of its interval, and its label.

    That is `relative`, which like the verdict compares within rounds. The plot's own `value=mean` asks for plain means.
    """
    params = frame.attrs["params"]
    value = source.params.get("value", "mean" if "per" in source.params else "relative")
    what = COUNTED[counter or counter_of(params)]
    if value == "relative":
        return value, "relative_", f"{what} per clause,\nas a multiple of the round's mean"
    return value, "", f"{what} per clause\nand {params.get('per', 'round')}"


def draw_curve(curves: Curves, ax: Axes, frame: pd.DataFrame, column: str, x: str, counter: str | None = None) -> None:
    """Any case of the query `curve`. `column` holds the values of the expression `x`."""
    value, interval, name = measure_of(curves.source, frame, counter)
    curves.source.note(f"Clauses whose {clipped(x)} is NULL are left out.", bool(frame[column].isna().any()))
    known = require(frame[np.isfinite(frame[column].astype(float))], f"{x} has no value")
    is_positive = (known[column] > 0).all()
    drawn = curves.draw(ax, known, column, value, interval, log="xy" if is_positive else "y")[column].astype(float)
    sizes = drawn.abs()[drawn != 0]
    if not is_positive and sizes.max() > WIDE * sizes.min():
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())), linscale=0.4)
        ax.xaxis.set(major_formatter=FuncFormatter(lambda number, _: f"{number:g}"), minor_locator=NullLocator())
    if is_positive and x not in PLAIN:
        log_scale(ax, "x")
    if value == "relative":
        ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    ax.set_xlabel(f"{x.capitalize()} {AT[frame.attrs['params']['at']]}" if x in PLAIN else shorten(x))
    if ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        ax.set_ylabel(name)


def _side_by_side(source: Source, xs: Sequence[str]) -> None:
    curves = Curves(source)
    frames = {x: curves.rows(f"by-{x}") for x in xs}
    for ax, (x, frame) in zip(source.panels(len(xs), 3.3, 2.8, sharey=True), frames.items(), strict=True):
        draw_curve(curves, ax, frame, x, x)
    curves.finish()


@plot_of("by-glue", **CURVE)
def by_glue(source: Source) -> None:
    """Do clauses of low glue save more?

    At 2, a clause saves twice as much as the mean clause of the same round.
    """
    _side_by_side(source, ["glue"])


@plot_of("by-size", **CURVE)
def by_size(source: Source) -> None:
    """Do short clauses save more?

    At 2, a clause saves twice as much as the mean clause of the same round.
    """
    _side_by_side(source, ["size"])


@plot_of("by-glue", "glue-vs-size", **CURVE)
def glue_vs_size(source: Source) -> None:
    """What does keeping a clause gain, by its glue and by its size?

    The steeper a curve, the better that feature tells clauses apart.
    """
    _side_by_side(source, PLAIN)


@plot_of("curve", **CURVE)
def curve(source: Source) -> None:
    """How does the saving, or any other counter, depend on an expression of your own?

    At 2, a clause has twice as much as the mean clause of the same round.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels(height=2.8)
    draw_curve(curves, ax, frame, "x", frame.attrs["params"]["x"])
    curves.finish()


@plot_of("use-by-size", **CURVE)
def use_by_size(source: Source) -> None:
    """Are short clauses used more in conflict analysis?

    It needs neither glue nor savings, so it reads imported proofs too.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels(height=2.8)
    draw_curve(curves, ax, frame, "size", "size", counter="used")
    curves.finish()


@plot_of("by-feature", own=VALUE, defaults=APART)
def by_feature(source: Source) -> None:
    """How does the saving depend on each of your own features?

    The steeper a curve, the better that feature tells clauses apart.
    """
    curves = Curves(source)
    frame = curves.rows()
    valued = require(frame.dropna(subset="value"), "No feature has a value")["feature"].unique()
    for ax, feature in zip(source.panels(len(valued), 3.3, 2.8, sharey=True), valued, strict=True):
        draw_curve(curves, ax, frame[frame["feature"] == feature], "value", feature)
    curves.finish()


@plot_of("by-age", defaults=APART)
def by_age(source: Source) -> None:
    """How does a clause's saving change as it ages?

    New clauses save in a burst, in which no cleaning has a say. So the other plots leave out the round of birth.
    """
    answer = source.answer()
    cells = solid(answer.table[answer.table["glue"] >= 2], "relative", "conflicts_lived")
    cells = require(cells[cells["relative"] > 0], "No clause saved anything")
    glues = sorted(cells["glue"].unique())
    colours = sns.color_palette("plasma", len(glues) + 1)  # in the order of the glues, and without the palest
    styles = {glue: {"color": colours[n], "marker": MARKERS[n % len(MARKERS)]} for n, glue in enumerate(glues)}
    solvers = cells["solver"].nunique()
    axes = source.panels(solvers, 3.3 if solvers > 1 else 4.6, 2.9, sharey=True)
    for ax, (solver, own) in zip(axes, cells.groupby("solver", sort=False), strict=True):
        for glue, rows in own.groupby("glue"):
            ages, values, low, high = rows[["age", "relative", "relative_low", "relative_high"]].to_numpy(float).T
            ax.plot(ages, values, markersize=2.6, linewidth=1.1, **styles[glue])
            ax.fill_between(ages, low, high, color=styles[glue]["color"], alpha=0.07, linewidth=0)
        ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        ax.set(title=label(solver) if solvers > 1 else "", xlabel="Age of the clause, in conflicts")
        ax.set(xlim=(0.8, 1.3 * cells["age"].max()), ylim=(cells["relative"].min() / 3, cells["relative"].max() * 3))
        log_scale(ax, "xy")
    for ax in axes[::2]:
        ax.set_ylabel(f"{WORK[source['counter']]} saved per conflict lived,\nas a multiple of the run's mean")
    names = {glue: band(glue, source["bands"], DASH) for glue in glues}
    source.handles = [marker(name, markersize=3, **styles[glue]) for glue, name in names.items()]
    source.handles = [marker("Glue at birth:", linestyle=""), *source.handles]
    source.note(f"{intervals_note(cells)} Points with little data, or at 0, are left out.")
