"""Plots of what clauses saved by conflicting."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.ticker import LogLocator, NullLocator

from analysis.plots.context import Source
from analysis.plots.curves import AT, Curves, as_share
from analysis.plots.declaration import APART, BANDED, plot_of
from analysis.plots.drawing import GREY, PERCENT, intervals_note, label, log_scale, marker, plain_number, require
from analysis.plots.keeping import CURVE, DASH, measure_of
from queries.figures.cells import supporting, well_supported
from queries.figures.wording import WORK, band

MOST_TICKS = 18


@plot_of("glue-vs-size", "heat-map", **CURVE)
def heat_map(source: Source) -> None:
    """What do glue and size each add to the other?

    Follow a row to see what size adds at one glue, and a column to see what glue adds at one size.
    """
    frame = source.answer().table
    value, _, name = measure_of(source, frame)
    # Many clauses that saved nothing at all are a result.
    known = supporting(frame, value).assign(support=frame["support"].mask(frame["support"] == 0))
    cells = well_supported(known, "clauses")
    logs = require(cells[cells[value] > 0], "No clause saved anything")[value].astype(float).map(math.log10)
    norm, colours = _colour_scale(logs, is_relative=value == "relative")
    glues, sizes = (sorted(cells[key].unique()) for key in ("glue", "size"))
    solvers, bands, at = cells["solver"].nunique(), source["bands"], AT[source["at"]]
    axes = source.panels(solvers, 3.3 if solvers > 1 else 4.4, 3)
    for number, (ax, (solver, rows)) in enumerate(zip(axes, cells.groupby("solver", sort=False), strict=True)):
        x, y = np.searchsorted(sizes, rows["size"]), np.searchsorted(glues, rows["glue"])
        grid = np.full((len(glues), len(sizes)), np.nan)
        grid[y, x] = logs.reindex(rows.index)
        mesh = ax.pcolormesh(range(len(sizes)), range(len(glues)), grid, norm=norm, cmap=colours, shading="nearest")
        sure = ((rows["relative_low"] > 1) | (rows["relative_high"] < 1)).to_numpy(bool, na_value=False)
        nothing = (rows[value] == 0).to_numpy(bool)
        ax.plot(x[sure], y[sure], "o", color="black", markersize=2.6, markeredgecolor="white", mew=0.4)
        ax.plot(x[nothing], y[nothing], "x", color="0.25", markersize=3, mew=0.7)
        source.note("A dot: the interval excludes the mean.", sure.any())
        source.note("A cross: saved nothing.", nothing.any())
        ax.set_xticks(*_band_ticks(sizes, bands), rotation=90, size=7.5)
        ax.set_yticks(*_band_ticks(glues, bands), size=7.5)
        ax.set(xlabel=f"Size {at}", ylabel="" if number % 2 else f"Glue {at}", facecolor="0.82")
        ax.set_title(label(solver) if solvers > 1 else "")
        ax.grid(False)
    bar = source.canvas.colorbar(mesh, ax=axes, label=name, aspect=30, pad=0.02)
    bar.ax.set_yscale("linear")
    ticks = _round_values(10 ** float(norm.vmin or 0), 10 ** float(norm.vmax or 0))
    bar.set_ticks(np.log10(ticks).tolist(), labels=[plain_number(tick) for tick in ticks])
    source.notes.insert(0, intervals_note(cells))
    source.note("Grey: too little data.")


def _colour_scale(logs: pd.Series, is_relative: bool) -> tuple[Normalize, str]:
    """Over logarithms, and wide enough for every cell. A multiple of the mean is white at 1."""
    if is_relative:
        return TwoSlopeNorm(0, min(logs.min(), -0.35), max(logs.max(), 0.35)), "RdBu_r"
    return Normalize(logs.min(), max(logs.max(), logs.min() + 0.5)), "viridis"


def _round_values(low: float, high: float) -> list[float]:
    steps = (1,) if high / low > 500 else (1, 2, 5)
    return [value for value in LogLocator(subs=steps, numticks=20).tick_values(low, high) if low <= value <= high]


def _band_ticks(starts: Sequence[int], bands: str) -> tuple[range, list[str]]:
    places = range(0, len(starts), math.ceil(len(starts) / MOST_TICKS))
    return places, [band(starts[place], bands, DASH) for place in places]


@plot_of("rent", defaults=BANDED)
def rent(source: Source) -> None:
    """Which clauses save more than they cost?

    Above the dashed line, a clause's conflicts alone pay for watching it.
    """
    curves = Curves(source)
    keys = ["glue", "size"] if source["by"] == "both" else [source["by"]]
    frames = {key: curves.rows(by=key) for key in keys}
    axes = source.panels(2 * len(keys), 3.3, 1.9, columns=len(keys), sharex="col", sharey="row")
    tops, bottoms = axes[: len(keys)], axes[len(keys) :]
    for top, bottom, (key, frame) in zip(tops, bottoms, frames.items(), strict=True):
        shown = curves.draw(bottom, frame, key, "rent", log="xy")
        bottom.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        bottom.set_xlabel(f"{key.capitalize()} {AT[source['at']]}")
        for solver, rows in shown.groupby("solver", sort=False):
            for column, dashes in (("saving", "-"), ("cost", ":")):
                top.plot(rows[key], rows[column], linestyle=dashes, ms=3, lw=1.2, **curves.style(str(solver)))
    log_scale(tops[0], "y")
    tops[0].set_ylabel("Bogoprops\nper clause and round")
    lowest, highest = bottoms[0].get_ylim()
    bottoms[0].set(ylabel="Saving over cost", ylim=(lowest, max(highest, 1.3)))
    log_scale(bottoms[0], "y")
    source.note("What a clause saves by propagating is not counted.")
    curves.finish(marker("Saved", color="0.2"), marker("Cost", color="0.2", linestyle=":"))


@plot_of("concentration", defaults=APART)
def concentration(source: Source) -> None:
    """Do a few clauses make most of the saving?

    The best are picked with hindsight, so luck alone gives a steep curve. What counts is the gap to that of chance.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels()
    curves.draw(ax, frame, "top_share", "saving_share", log="", count=None)
    for solver, rows in frame.groupby("solver", sort=False):
        colour = curves.style(str(solver))["color"] if len(curves.solvers) > 1 else "0.2"
        ax.plot(rows["top_share"], rows["by_chance"], color=sns.set_hls_values(colour, l=0.25), ls="--", linewidth=1)
    work = WORK[source["counter"]].lower()
    ax.set(xlabel="Best share of the clauses, with hindsight", ylabel=f"Share of all {work} saved")
    ax.set(xscale="log", xlim=(frame["top_share"].min() / 1.3, 1.3))
    ax.xaxis.set(major_formatter=PERCENT, minor_locator=NullLocator())
    as_share(ax)
    curves.finish(marker("By chance", color="0.2", linestyle="--", linewidth=1))
