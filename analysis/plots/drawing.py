"""The house style, and the small pieces of drawing that plots share."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.ticker import EngFormatter, FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from queries.errors import NoRowsError

COLOURS = sns.color_palette("colorblind")
BLUE = COLOURS[0]
ORANGE = COLOURS[1]
RED = COLOURS[3]
LIGHT_BLUE = COLOURS[9]
GREY = "0.45"
MARKERS = "os^Dv<>P"
THOUSANDS = EngFormatter(sep="")
PERCENT = FuncFormatter(lambda share, _: f"{100 * share:g}%")
COLUMN_WIDTH = 3.6  # inches: a column of a two-column paper
PAGE_WIDTH = 5.8  # inches: the text of a one-column paper
TITLE_SIZE = 8.5  # points
NOTE_SIZE = 7
MOST_ROWS = 60  # that a plot names

# Where our style differs from seaborn's for papers.
STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titley": 1,
    "figure.titlesize": TITLE_SIZE,
    "grid.color": "0.92",
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "text.hinting": "no_hinting",  # at these resolutions it would only take time
    "text.usetex": False,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Give our style to all that is drawn within this context."""
    style = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=0.9), **STYLE}
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def require_rows(rows: pd.DataFrame, cause: str) -> pd.DataFrame:
    """Return the rows. If there are none, raise NoRowsError with a sentence that begins with the cause."""
    if rows.empty:
        raise NoRowsError(f"{cause} for these runs, so there is nothing to plot.")
    return rows


def series_style(number: int) -> dict[str, Any]:
    """Return the colour and the marker of a plot's series. Series differ in both, for print in grey."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def legend_entry(name: str, **style: Any) -> Line2D:
    style.setdefault("markersize", 4)
    return Line2D([], [], label=name, **style)


def mark_ratio_of_one(ax: Axes) -> None:
    """Draw a dashed line across the panel at the height 1."""
    ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)


# Panels with named rows. The rows lie at the heights 0, 1, 2...


def height_of_rows(count: int, row_height: float = 0.16) -> float:
    """Return the height in inches of a panel with so many rows, its axis included."""
    return 0.75 + row_height * min(max(count, 2), MOST_ROWS)


def name_rows(ax: Axes, names: Sequence[str], bold: Sequence[bool] = ()) -> None:
    """Name the rows on the left, from the top down. Of very many, only some are named."""
    step = math.ceil(len(names) / MOST_ROWS)
    places = range(0, len(names), step)
    ax.set_yticks(places, [names[place] for place in places], size=7.5)
    for place, text in zip(places, ax.get_yticklabels(), strict=False):
        is_bold = place < len(bold) and bold[place]
        text.set_fontweight("bold" if is_bold else "normal")
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def label_on_the_right(ax: Axes, labels: list[str], colour: Any = "0.15") -> None:
    """Write a text to the right of each row."""
    for place, text in enumerate(labels):
        ax.annotate(
            text,
            xy=(1, place),
            xycoords=ax.get_yaxis_transform(),
            xytext=(4, 0),
            textcoords="offset points",
            annotation_clip=False,
            size=7,
            color=colour,
            va="center",
        )


# Square matrices, drawn by seaborn's `heatmap`.


def cell_texts(grid: np.ndarray) -> list[list[str]]:
    """Return the values of a matrix as short texts, such as .25, to write in its cells."""
    return [[f"{value:.2f}".removeprefix("0") for value in row] for row in grid]


def style_matrix(ax: Axes, names: Sequence[str], rotation: float) -> None:
    """Slant the names of a matrix's columns, set those of its rows level, and remove the ticks and the grid."""
    ax.set_xticks(ax.get_xticks(), names, rotation=rotation, ha="right", rotation_mode="anchor")
    ax.tick_params(labelsize=7.5, length=0)
    ax.tick_params(axis="y", rotation=0)
    ax.grid(False)


# Scales and their ticks.


def plain_number(value: float, place: object = None) -> str:
    """Return a tick's text, such as 0.5 or 20k. A formatter passes the tick's `place`, which does not matter."""
    return THOUSANDS(value) if value >= 1000 else f"{value:g}"


def round_ticks(most_steps: int, integer: bool = False) -> Locator:
    """Return a locator whose ticks lie 1, 2 or 5 times a power of ten from each other."""
    return MaxNLocator(most_steps, steps=[1, 2, 5, 10], integer=integer)


def share_scale(ax: Axes) -> None:
    """Show the upright axis in percent, from 0. Call it after drawing."""
    _, top = ax.get_ylim()
    ax.set_ylim(0, min(1.05 * top, 1.03))
    ax.yaxis.set(major_locator=round_ticks(6), major_formatter=PERCENT)


def log_scale(ax: Axes, which: str, sparse: bool = False) -> None:
    """Make the axes in `which`, such as "x" or "xy", logarithmic, with plain numbers. Call it after drawing.

    A narrow panel should ask for `sparse` ticks.
    """
    if "x" in which:
        ax.set_xscale("log")
        _set_log_ticks(ax.xaxis, ax.get_xlim(), sparse)
    if "y" in which:
        ax.set_yscale("log")
        _set_log_ticks(ax.yaxis, ax.get_ylim(), sparse)


def _set_log_ticks(axis: Axis, limits: tuple[float, float], sparse: bool) -> None:
    low, high = limits
    axis.set_major_locator(_log_ticks(np.log10(high / low), sparse))
    axis.set_major_formatter(FuncFormatter(plain_number))
    axis.set_minor_locator(NullLocator())


def _log_ticks(decades: float, sparse: bool) -> Locator:
    """Return a locator for a logarithmic axis that spans so many powers of ten. The narrower, the finer its ticks."""
    if decades > (2.2 if sparse else 2.7):
        return LogLocator(subs=(1,))
    if decades > 0.6:
        return LogLocator(subs=(1, 2, 5))
    return round_ticks(4 if sparse else 6)
