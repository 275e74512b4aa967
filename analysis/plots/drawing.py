"""The house style, and the small pieces that plots share."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.textpath import text_to_path
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from queries.errors import NoRowsError
from queries.texts import printable

COLOURS = sns.color_palette("colorblind")
GREY = "0.45"
MARKERS = "os^Dv<>P"
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
THOUSANDS = EngFormatter(sep="")
PERCENT = FuncFormatter(lambda share, _: f"{100 * share:g}%")
COLUMN, PAGE = 3.6, 5.8  # inches: a column of a two-column paper, and the text of a one-column one
HASH_OR_ENDINGS = re.compile(r"(?<![^/])[0-9a-f]{32}-|(\.(cnf|dimacs|gz|xz|bz2|lzma|zst))+(?= |$)")
TITLE_SIZE, NOTE_SIZE = 8.5, 7  # points
MOST_ROWS = 60  # that a plot names
NARROW_LETTER = 0.51  # of the font's size: the mean width of a letter, in a line of narrow ones
HINTING = 1.03  # text on pixels can be this much wider than its outline


def require(frame: pd.DataFrame, cause: str) -> pd.DataFrame:
    if frame.empty:
        raise NoRowsError(f"{cause} for these runs, so there is nothing to plot.")
    return frame


def label_on_the_right(ax: Axes, labels: list[str], colour: Any = "0.15") -> None:
    """A text beside each of the rows 0, 1, 2..."""
    beside: dict[str, Any] = {"xycoords": ax.get_yaxis_transform(), "xytext": (4, 0), "textcoords": "offset points"}
    for place, text in enumerate(labels):
        ax.annotate(text, (1, place), size=7, color=colour, va="center", annotation_clip=False, **beside)


def name_rows(ax: Axes, names: Sequence[str], bold: Sequence[bool] = ()) -> None:
    """The rows 0, 1, 2... from the top down. Of very many, only some are named."""
    places = range(0, len(names), math.ceil(len(names) / MOST_ROWS))
    ax.set_yticks(places, [names[place] for place in places], size=7.5)
    for place, text in zip(places, ax.get_yticklabels(), strict=False):
        text.set_fontweight("bold" if place < len(bold) and bold[place] else "normal")
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def height_of_rows(count: int, row: float = 0.16) -> float:
    """Of a panel, in inches, with its axis."""
    return 0.75 + row * min(max(count, 2), MOST_ROWS)


def marker(name: str, **style: Any) -> Line2D:
    """An entry of a legend."""
    style.setdefault("markersize", 4)
    return Line2D([], [], label=name, **style)


def plain_number(value: float, place: object = None) -> str:
    return THOUSANDS(value) if value >= 1000 else f"{value:g}"


def clipped(text: object, width: int | None = 48) -> str:
    """A user's text on one line, of at most this many letters."""
    line = printable(" ".join(str(text).split()))
    if width is not None and len(line) > width:  # Names that begin alike differ at their end, as by a solver's mark.
        tail = width // 2
        line = f"{line[: width - tail - 1]}…{line[-tail:]}"
    return line


def shorten(text: object, width: int | None = 48) -> str:
    """A user's text, fit for a plot: Matplotlib would read what lies between dollar signs as TeX."""
    return clipped(text, width).replace("$", r"\$")


def label(solver: object) -> str:
    """Matplotlib leaves a label that begins with an underscore out of the legend."""
    text = shorten(solver, 40)
    return " " + text if text.startswith("_") else text


def instance_name(file: object, width: int = 26) -> str:
    """Without the endings, or the hash that the Global Benchmark Database puts in front."""
    return shorten(HASH_OR_ENDINGS.sub("", str(file)) or file, width)


@contextmanager
def house_style() -> Iterator[None]:
    style = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=0.9)}
    style |= {"axes.spines.top": False, "axes.spines.right": False, "axes.grid": True, "grid.color": "0.92"}
    style |= {"axes.prop_cycle": cycler(color=COLOURS), "legend.frameon": False, "figure.titlesize": TITLE_SIZE}
    style |= {"axes.axisbelow": True, "axes.titley": 1, "xtick.major.size": 3, "ytick.major.size": 3}
    style |= {"legend.columnspacing": 1.2, "pdf.fonttype": 42, "text.usetex": False, "savefig.dpi": 200}
    style |= {"text.hinting": "no_hinting"}  # at these resolutions it would only take time
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def wrapped(text: str, inches: float, size: float) -> list[str]:
    """In lines that fit this width, in a font of this size."""
    font, lines = FontProperties(size=size), []

    def fits(line: str) -> bool:
        return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] <= 72 * inches / HINTING

    for paragraph in text.splitlines():
        letters = int(72 * inches / (NARROW_LETTER * size))
        while not all(map(fits, own := textwrap.wrap(paragraph, letters, break_on_hyphens=False))):
            letters = min(letters, max(map(len, own))) * 24 // 25
        lines += own
    return lines


def style_of(number: int) -> dict[str, Any]:
    """Series differ by marker as well as by colour, for print in grey."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def intervals_note(frame: pd.DataFrame) -> str:
    units = frame["resampled"].dropna().value_counts().index
    if not len(units):
        return "Too few units for an interval."
    return f"95% intervals over {' or '.join(units)}."


def log_scale(ax: Axes, which: str, sparse: bool = False) -> None:
    """With plain numbers, and more of them where the range is narrow. Call it after drawing."""
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = getattr(ax, f"{name}axis")
        low, high = getattr(ax, f"get_{name}lim")()
        decades = np.log10(high / low)
        wide = LogLocator(subs=(1,) if decades > (2.2 if sparse else 2.7) else (1, 2, 5))
        axis.set_major_locator(wide if decades > 0.6 else MaxNLocator(4 if sparse else 6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(plain_number))
        axis.set_minor_locator(NullLocator())
