"""Plots of what clauses saved by conflicting."""

from collections.abc import Sequence

import numpy as np
import seaborn as sns
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from analysis.plots.curves import AT, Curves, label
from analysis.plots.drawing import (
    GREY,
    PERCENT,
    intervals_note,
    log_scale,
    require,
)
from analysis.plots.keeping import measure_of
from analysis.plots.source import Source
from queries.figures.cells import supporting, well_supported
from queries.figures.wording import WORK, band


def heat_map(source: Source) -> None:
    frame = source.rows("glue-vs-size", ["value"], bands=True, solvers="apart")
    value, _, name = measure_of(source, frame)
    # Many clauses that saved nothing at all are a result.
    known = supporting(frame, value).assign(support=frame["support"].mask(frame["support"] == 0))
    cells = well_supported(known, "clauses")
    positive = require(cells[cells[value] > 0], "No clause saved anything")[value]
    reach = max(float(np.quantile(positive, 0.97)), 2)  # one wild cell must not bleach the rest
    if value == "relative":
        norm, palette = LogNorm(1 / reach, reach), "RdBu_r"
    else:
        norm, palette = LogNorm(positive.min(), max(positive.max(), 2 * positive.min())), "viridis"
    colours = sns.color_palette(palette, as_cmap=True)
    glues, sizes = (sorted(cells[key].unique()) for key in ("glue", "size"))
    solvers, bands = cells["solver"].nunique(), frame.attrs["params"]["bands"]
    axes = source.panels(solvers, 3.0 if solvers > 1 else 4.2, 3.1, columns=2)
    for number, (ax, (solver, rows)) in enumerate(zip(axes, cells.groupby("solver", sort=False), strict=True)):
        x, y = np.searchsorted(sizes, rows["size"]), np.searchsorted(glues, rows["glue"])
        grid = np.full((len(glues), len(sizes)), np.nan)
        grid[y, x] = rows[value].clip(lower=norm.vmin)
        mesh = ax.pcolormesh(range(len(sizes)), range(len(glues)), grid, norm=norm, cmap=colours, shading="nearest")
        sure = ((rows["relative_low"] > 1) | (rows["relative_high"] < 1)).to_numpy(bool, na_value=False)
        nothing = (rows[value] == 0).to_numpy(bool)
        ax.plot(x[sure], y[sure], "o", color="black", markersize=2.4, markeredgecolor="white", mew=0.4)
        ax.plot(x[nothing], y[nothing], "x", color="0.7", markersize=3, mew=0.7)
        ax.set_xticks(*band_ticks(sizes, bands), rotation=90, size=7.5)
        ax.set_yticks(*band_ticks(glues, bands), size=7.5)
        at = AT[frame.attrs["params"]["at"]]
        ax.set(xlabel=f"Size {at}", ylabel="" if number % 2 else f"Glue {at}", facecolor="0.82")
        ax.set_title(label(solver) if solvers > 1 else "")
        ax.grid(False)
    beyond = (cells[value].min() < norm.vmin) + 2 * (cells[value].max() > norm.vmax)
    extend = ("neither", "min", "max", "both")[beyond]
    bar = source.canvas.colorbar(mesh, ax=axes, label=name, extend=extend, aspect=30, pad=0.02)
    bar.locator = LogLocator(subs=(1,) if np.log10(norm.vmax / norm.vmin) > 2.7 else (1, 2, 5))  # type: ignore[operator]
    bar.formatter = FuncFormatter(lambda number, _: f"{number:g}")
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    note = "A dot: the interval excludes the mean. A cross: saved nothing. Grey: too little data."
    source.footer(f"{intervals_note(cells)} {note}")


def band_ticks(starts: Sequence[int], bands: str) -> tuple[range, list[str]]:
    """At most 18 of them."""
    places = range(0, len(starts), -(-len(starts) // 18))
    return places, [band(starts[place], bands, "\N{EN DASH}") for place in places]


def rent(source: Source) -> None:
    """By glue and by size, whatever the parameter `by` says."""
    curves = Curves(source)
    frames = {key: curves.rows("rent", ["by"], by=key) for key in ("glue", "size")}
    axes = source.panels(4, height=2.1, sharex="col", sharey="row")
    for top, bottom, (key, frame) in zip(axes[:2], axes[2:], frames.items(), strict=True):
        shown = curves.draw(bottom, frame, key, "rent", log="xy")
        bottom.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        bottom.set_xlabel(f"{key.capitalize()} {AT[frame.attrs['params']['at']]}")
        for solver, rows in shown.groupby("solver", sort=False):
            for column, dashes in (("saving", "-"), ("cost", ":")):
                top.plot(rows[key], rows[column], linestyle=dashes, ms=3, lw=1.2, **curves.style(str(solver)))
    log_scale(axes[0], "y")
    axes[0].set_ylabel("Bogoprops\nper clause and round")
    axes[2].set(ylabel="Saving over cost", ylim=(axes[2].get_ylim()[0], max(axes[2].get_ylim()[1], 1.3)))
    log_scale(axes[2], "y")
    kinds = (Line2D([], [], color="0.2", ls=dashes, label=name) for name, dashes in (("Saved", "-"), ("Cost", ":")))
    curves.remark("What a clause saves by propagating is not counted.")
    curves.finish(*kinds)


def concentration(source: Source) -> None:
    curves = Curves(source)
    frame = source.rows("concentration", solvers="apart")
    (ax,) = source.panels()
    curves.draw(ax, frame, "top_share", "saving_share", log="", count=None)
    for solver, rows in frame.groupby("solver", sort=False):
        ax.plot(rows["top_share"], rows["by_chance"], color=curves.style(str(solver))["color"], ls=":", linewidth=1.2)
    even = np.geomspace(frame["top_share"].min(), 1)
    (line,) = ax.plot(even, even, color=GREY, linestyle="--", linewidth=1, label="If all saved the same")
    chance = Line2D([], [], color="0.2", linestyle=":", label="By chance")
    work = WORK[frame.attrs["params"]["counter"]].lower()
    ax.set(xlabel="Best share of the clauses, with hindsight", ylabel=f"Share of all {work} saved")
    ax.set(xscale="log", xlim=(even[0] / 1.3, 1.3), ylim=(0, 1.02))
    ax.xaxis.set_major_formatter(PERCENT)
    ax.yaxis.set_major_formatter(PERCENT)
    curves.finish(chance, line)
