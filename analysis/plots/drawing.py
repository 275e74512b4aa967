"""The house style, and the small pieces that plots share."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from queries.errors import NoRowsError
from queries.texts import printable

COLOURS = sns.color_palette("colorblind")
GREY = "0.45"
MARKERS = "os^Dv<>P"
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
THOUSANDS = EngFormatter(sep="")
PERCENT = FuncFormatter(lambda share, _: f"{100 * share:g}%")
COLUMN, PAGE = 3.6, 5.8  # inches: a column of a two-column paper, and the text of a one-column one


def require(frame: pd.DataFrame, cause: str) -> pd.DataFrame:
    if frame.empty:
        raise NoRowsError(f"{cause} for these runs, so there is nothing to plot.")
    return frame


def label_on_the_right(ax: Axes, labels: list[str], colour: Any = "0.15") -> None:
    """A text beside each of the rows 0, 1, 2..."""
    side = ax.secondary_yaxis("right")
    side.set_yticks(range(len(labels)), labels, size=7, color=colour)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)


def shorten(text: object, width: int | None = 48) -> str:
    """A user's text, fit for a plot: Matplotlib would read what lies between dollar signs as TeX."""
    line = printable(" ".join(str(text).split()))
    if width is not None and len(line) > width:  # Names that begin alike differ at their end, as by a solver's mark.
        tail = width // 2
        line = f"{line[: width - tail - 1]}…{line[-tail:]}"
    return line.replace("$", r"\$")


def instance_name(file: object, width: int = 24) -> str:
    """Without the endings, or the hash that the Global Benchmark Database puts in front."""
    return shorten(re.sub(r"^[0-9a-f]{32}-|(\.(cnf|dimacs|gz|xz|bz2|lzma|zst))+$", "", str(file)) or file, width)


@contextmanager
def house_style() -> Iterator[None]:
    style = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=0.95)}
    style |= {"axes.spines.top": False, "axes.spines.right": False, "axes.grid": True, "grid.color": "0.92"}
    style |= {"axes.prop_cycle": cycler(color=COLOURS), "legend.frameon": False, "figure.titlesize": 8.5}
    with mpl.rc_context(style | {"pdf.fonttype": 42, "text.usetex": False, "savefig.dpi": 200}):
        yield


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in text.splitlines())


def style_of(number: int) -> dict[str, Any]:
    """Series differ by marker as well as by colour, for print in grey."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def intervals_note(frame: pd.DataFrame) -> str:
    units = frame["resampled"].dropna().value_counts().index
    if not len(units):
        return "Too few units for an interval."
    spans = ["within a run" if unit == "clauses" else f"over {unit}" for unit in units]
    return f"95% intervals {' or '.join(spans)}."


def log_scale(ax: Axes, which: str, sparse: bool = False) -> None:
    """With plain numbers, and more of them where the range is narrow. Call it after drawing."""
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = getattr(ax, f"{name}axis")
        low, high = getattr(ax, f"get_{name}lim")()
        decades = np.log10(high / low)
        wide = LogLocator(subs=(1,) if decades > (1.8 if sparse else 2.7) else (1, 2, 5))
        axis.set_major_locator(wide if decades > 0.6 else MaxNLocator(4 if sparse else 6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: THOUSANDS(value) if value >= 1000 else f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
