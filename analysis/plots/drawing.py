"""What the plots share."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from queries.errors import NoRowsError, UsageError, suggestion
from queries.figures.asking import ask_named
from queries.figures.catalog import named_query
from queries.figures.wording import describe
from queries.reader import Reader, Runs

COLOURS = sns.color_palette("colorblind")
GREY = "0.45"
MARKERS = "os^Dv<>P"
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
THOUSANDS = EngFormatter(sep="")
PERCENT = FuncFormatter(lambda share, _: f"{100 * share:g}%")
COLUMN, PAGE = 3.6, 5.8  # inches: a column of a two-column paper, and the text of a one-column one


@dataclass
class Source:
    """The rows that a plot is asked to show."""

    reader: Reader
    runs: Runs
    params: Mapping[str, Any]

    def rows(self, query: str, own: Sequence[str] = (), **defaults: Any) -> pd.DataFrame:
        """A named query's result. `own` names parameters that are the plot's, not the query's."""
        self.allow(*named_query(query).parameters, *own)
        given = {name: value for name, value in self.params.items() if name not in own}
        return require(ask_named(self.reader, query, self.runs, defaults | given), f"The query {query} gives no rows")

    def allow(self, *names: str) -> None:
        for name in self.params.keys() - set(names):
            raise UsageError(f"This plot has no parameter {name!r}. {suggestion(name, names)}")

    def describe(self, run_ids: Sequence[int], params: Mapping[str, Any] | None = None) -> str:
        return describe(self.reader, run_ids, shorten, params)


def require(frame: pd.DataFrame, cause: str) -> pd.DataFrame:
    if frame.empty:
        raise NoRowsError(f"{cause} for these runs, so there is nothing to plot.")
    return frame


def shorten(text: object, width: int = 48) -> str:
    """A user's text, fit for a plot: Matplotlib would read what lies between dollar signs as TeX."""
    line = " ".join(str(text).split())
    return (line if len(line) <= width else line[: width - 1] + "…").replace("$", r"\$")


def instance_name(file: object, width: int = 24) -> str:
    """Without the endings, or the hash that the Global Benchmark Database puts in front."""
    return shorten(re.sub(r"^[0-9a-f]{32}-|(\.(cnf|dimacs|gz|xz|bz2|lzma|zst))+$", "", str(file)) or file, width)


@contextmanager
def house_style() -> Iterator[None]:
    style = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=0.95)}
    style |= {"axes.spines.top": False, "axes.spines.right": False, "axes.grid": True, "grid.color": "0.92"}
    style |= {"axes.prop_cycle": cycler(color=COLOURS), "legend.frameon": False, "figure.titlesize": 9.5}
    with mpl.rc_context(style | {"pdf.fonttype": 42, "text.usetex": False, "savefig.dpi": 200}):
        yield


def panels(
    title: str, count: int = 1, width: float = PAGE / 2, height: float = 2.6, columns: int | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns or (2 if count == 4 else 3))
    rows, width = -(-count // columns), max(width * columns, COLUMN)
    figure = Figure(figsize=(width, height * rows + 0.3), layout="constrained")
    figure.suptitle(wrapped(title, int(13 * width)))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())


def footer(figure: Figure, note: str = "", handles: Sequence[Artist] = ()) -> None:
    """A legend and a note below the panels. The figure grows by their height."""
    width, height = figure.get_size_inches()
    inches, used = figure.dpi_scale_trans, 0.04
    if note:
        style: dict[str, Any] = {"ha": "center", "va": "bottom", "size": 7.5, "color": "0.35", "transform": inches}
        text = figure.text(width / 2, used, wrapped(note, int(17 * width)), **style)
        used += text.get_window_extent().height / figure.dpi
    for columns in range(len(handles), 0, -1):
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (width / 2, used), "bbox_transform": inches}
        legend = figure.legend(handles=handles, ncols=columns, borderaxespad=0, columnspacing=1.2, **place)
        box = legend.get_window_extent()
        if columns == 1 or box.width / figure.dpi <= width:
            used += box.height / figure.dpi
            break
        legend.remove()
    figure.set_size_inches(width, height + used)
    figure.set_layout_engine(ConstrainedLayoutEngine(rect=(0, used / (height + used), 1, height / (height + used))))


def style_of(number: int) -> dict[str, Any]:
    """Series differ by marker as well as by colour, for print in grey."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def intervals_note(frame: pd.DataFrame) -> str:
    units = frame["resampled"].dropna().value_counts().index
    return f"95% intervals over {' or '.join(units)}." if len(units) else "Too few units for an interval."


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
