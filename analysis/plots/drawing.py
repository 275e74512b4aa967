"""What the plots share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from queries.catalog import named_query
from queries.errors import UsageError, suggestion
from queries.reader import NoRowsError, Reader, Runs

COLOURS = sns.color_palette("colorblind")
GREY = "0.45"
WORK = {"props": "Propagations", "bogoprops": "Bogoprops", "decisions": "Decisions"}
Z95 = 1.96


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
        return require(self.reader.named(query, self.runs, defaults | given), f"The query {query} gives no rows")

    def allow(self, *names: str) -> None:
        for name in self.params.keys() - set(names):
            raise UsageError(f"This plot has no parameter {name!r}. {suggestion(name, names)}")

    def describe(self, run_ids: Sequence[int]) -> str:
        return describe(self.reader, run_ids, shorten)


def describe(reader: Reader, run_ids: Sequence[int], fitted: Callable[[object], str] = str) -> str:
    sql = "SELECT count(DISTINCT coalesce(instance_hash, instance)), min(instance), list(DISTINCT solver) FROM runs"
    count, instance, solvers = reader.select(sql, run_ids).iloc[0]
    parts = [fitted(instance) if count == 1 else f"{count} instances"]
    parts += [fitted(solvers[0]) if len(solvers) == 1 else f"{len(solvers)} solvers"]
    return ", ".join([*parts, f"run {run_ids[0]}" if len(run_ids) == 1 else f"{len(run_ids)} runs"])


def require(frame: pd.DataFrame, cause: str) -> pd.DataFrame:
    if frame.empty:
        raise NoRowsError(f"{cause} for these runs, so there is nothing to plot.")
    return frame


def shorten(text: object, width: int = 48) -> str:
    """A user's text, fit for a plot: Matplotlib would read what lies between dollar signs as TeX."""
    line = " ".join(str(text).split())
    return (line if len(line) <= width else line[: width - 1] + "…").replace("$", r"\$")


@contextmanager
def house_style() -> Iterator[None]:
    style = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=1.1)}
    style |= {"axes.spines.top": False, "axes.spines.right": False, "axes.grid": True, "grid.color": "0.92"}
    style |= {"axes.prop_cycle": cycler(color=COLOURS), "legend.frameon": False, "figure.titlesize": 11}
    with mpl.rc_context(style | {"pdf.fonttype": 42, "savefig.dpi": 200}):
        yield


def panels(
    title: str, count: int = 1, width: float = 4.0, height: float = 3.4, **shared: Any
) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(width * columns, 6), height * rows + 0.3), layout="constrained")
    figure.suptitle(title)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def log_scale(ax: Axes, which: str) -> None:
    """With plain numbers, and more of them where the range is narrow. Call it after drawing."""
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = getattr(ax, f"{name}axis")
        low, high = getattr(ax, f"get_{name}lim")()
        decades = np.log10(high / low)
        wide = LogLocator(subs=(1,) if decades > 2.7 else (1, 2, 5))
        axis.set_major_locator(wide if decades > 0.6 else MaxNLocator(8, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 1000 else f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def line_with_band(ax: Axes, x: Any, y: Any, low: Any, high: Any, **style: Any) -> None:
    x, y, low, high = (np.asarray(values, float) for values in (x, y, low, high))
    (line,) = ax.plot(x, y, marker="o", markersize=3.5, linewidth=1.4, **style)
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def well_supported(frame: pd.DataFrame, count: str, least: int = 20) -> pd.DataFrame:
    """The rows with enough behind them; or all rows, where that would leave almost none."""
    enough = frame[frame[count] >= least]
    return enough if len(enough) >= 3 else frame
