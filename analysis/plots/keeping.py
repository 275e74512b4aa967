"""What keeping a clause gains, by glue, by size or by any x; and why its round of birth is left out."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from analysis.plots.curves import AT, Curves, label
from analysis.plots.drawing import GREY, MARKERS, PAGE, intervals_note, log_scale, require, shorten
from analysis.plots.source import Source
from queries.errors import UsageError
from queries.figures.expressions import PLAIN
from queries.figures.wording import COUNTED, WORK, band, counter_of, solid

DASH = "\N{EN DASH}"
WIDE = 30  # an x whose largest value is this many times its smallest gets a logarithmic scale, even with 0 in it


def measure_of(source: Source, frame: pd.DataFrame, counter: str | None = None) -> tuple[str, str, str]:
    """The column to draw, the prefix of its interval, and its label.

    That is `relative`, which like the verdict compares within rounds. The plot's own `value=mean` asks for plain means.
    """
    params = frame.attrs["params"]
    value = source.params.get("value", "mean" if "per" in source.params else "relative")
    what = COUNTED[counter or counter_of(params)]
    if value == "relative":
        return value, "relative_", f"{what} per clause,\nas a multiple of the round's mean"
    if value == "mean":
        return value, "", f"{what} per clause\nand {params.get('per', 'round')}"
    raise UsageError(f"Parameter value cannot be {value!r}. Choose from: relative, mean.")


def draw_curve(curves: Curves, ax: Axes, frame: pd.DataFrame, column: str, x: str, counter: str | None = None) -> None:
    """Any case of the query `curve`. `column` holds the values of the expression `x`."""
    value, interval, name = measure_of(curves.source, frame, counter)
    curves.remark(f"Clauses whose {shorten(x)} is NULL are left out.", bool(frame[column].isna().any()))
    known = require(frame[np.isfinite(frame[column].astype(float))], f"{x} has no value")
    is_positive = (known[column] > 0).all()
    drawn = curves.draw(ax, known, column, value, interval, log="xy" if is_positive else "y")[column].astype(float)
    sizes = drawn.abs()[drawn != 0]
    if not is_positive and sizes.max() > WIDE * sizes.min():
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())), linscale=0.4)
        ax.xaxis.set_major_formatter(FuncFormatter(lambda number, _: f"{number:g}"))
    if is_positive and x not in PLAIN:
        log_scale(ax, "x")
    if value == "relative":
        ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    ax.set_xlabel(f"{x.capitalize()} {AT[frame.attrs['params']['at']]}" if x in PLAIN else shorten(x))
    if ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        ax.set_ylabel(name)


def curve(source: Source) -> None:
    curves = Curves(source)
    frame = curves.rows("curve", ["value"])
    (ax,) = source.panels(width=4.6, height=3)
    draw_curve(curves, ax, frame, "x", frame.attrs["params"]["x"])
    curves.finish()


def glue_vs_size(source: Source) -> None:
    curves = Curves(source)
    frames = {x: curves.rows(f"by-{x}", ["value"]) for x in PLAIN}
    for ax, (x, frame) in zip(source.panels(2, width=3.3, height=3, sharey=True), frames.items(), strict=True):
        draw_curve(curves, ax, frame, x, x)
    curves.finish()


def use_by_size(source: Source) -> None:
    curves = Curves(source)
    frame = curves.rows("use-by-size", ["value"])
    (ax,) = source.panels(height=3)
    draw_curve(curves, ax, frame, "size", "size", counter="used")
    curves.finish()


def by_feature(source: Source) -> None:
    curves = Curves(source)
    frame = source.rows("by-feature", ["value"], solvers="apart")
    valued = require(frame.dropna(subset="value"), "No feature has a value")["feature"].unique()
    axes = source.panels(len(valued), width=PAGE / 2 if len(valued) > 1 else 4.6, columns=2, sharey=True)
    for ax, feature in zip(axes, valued, strict=True):
        draw_curve(curves, ax, frame[frame["feature"] == feature], "value", feature)
    curves.finish()


def by_age(source: Source) -> None:
    frame = source.rows("by-age", solvers="apart")
    params = frame.attrs["params"]
    cells = solid(frame[frame["glue"] >= 2], "relative", "conflicts_lived")
    cells = require(cells[cells["relative"] > 0], "No clause saved anything")
    glues = sorted(cells["glue"].unique())
    colours = dict(zip(glues, sns.color_palette("turbo", len(glues)), strict=False))
    styles = {glue: {"color": colours[glue], "marker": MARKERS[n % len(MARKERS)]} for n, glue in enumerate(glues)}
    solvers = cells["solver"].nunique()
    axes = source.panels(solvers, 3.3 if solvers > 1 else 5, 3.1, 2, sharey=True)
    for ax, (solver, own) in zip(axes, cells.groupby("solver", sort=False), strict=True):
        for glue, rows in own.groupby("glue"):
            ages, values, low, high = rows[["age", "relative", "relative_low", "relative_high"]].to_numpy(float).T
            ax.plot(ages, values, markersize=2.6, linewidth=1.1, **styles[glue])
            ax.fill_between(ages, low, high, color=colours[glue], alpha=0.1, linewidth=0)
        ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        ax.set(title=label(solver), xlabel="Age of the clause, in conflicts")
        ax.set(xlim=(0.8, 1.3 * cells["age"].max()), ylim=(cells["relative"].min() / 2, cells["relative"].max() * 2))
        log_scale(ax, "xy")
    for ax in axes[::2]:
        ax.set_ylabel(f"{WORK[params['counter']]} saved per conflict lived,\nas a multiple of the run's mean")
    names = {glue: band(glue, params["bands"], DASH) for glue in glues}
    names[glues[0]] = f"Glue at birth: {names[glues[0]]}"
    handles = [Line2D([], [], markersize=3, label=names[glue], **styles[glue]) for glue in glues]
    note = f"{intervals_note(cells)} Sparse groups and zeros are left out."
    source.footer(note, handles)
