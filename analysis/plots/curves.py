"""Figures by glue or size, with one curve per solver."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from analysis.plots.drawing import intervals_note, log_scale, require, shorten, style_of
from analysis.plots.source import Source
from queries.figures.cells import FEW, supporting, well_supported

AT = {"start": "at the round's start", "end": "at the round's end", "birth": "at birth"}


class Curves:
    """Draws the frames of one figure, and remembers what its legend and its note must say."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.solvers: list[str] = []
        self.drawn: list[pd.DataFrame] = []
        self.remarks: dict[str, None] = {}

    def rows(self, query: str, own: Sequence[str] = (), **defaults: Any) -> pd.DataFrame:
        """Later queries read the runs that the first one chose."""
        frame = self.source.rows(query, own, **{"bands": True, "solvers": "apart"} | defaults)
        self.source.runs = frame.attrs["runs"]
        return frame

    def draw(
        self,
        ax: Axes,
        frame: pd.DataFrame,
        x: str,
        y: str,
        interval: str = "",
        log: str = "x",
        count: str | None = "clauses",
    ) -> pd.DataFrame:
        """`interval` is the prefix of the columns low and high. Returns the rows that were drawn."""
        known = supporting(frame, y)
        shown = well_supported(known, count)
        self.remark("Groups with little data are left out.", len(shown) < len(known))
        if "y" in log:
            self.remark("Groups at 0 lie off the log scale.", bool((shown[y] <= 0).any()))
            shown = shown[shown[y] > 0]
        over_clauses = shown["resampled"] == "clauses"
        unlike = over_clauses & (shown["resampled"].notna() & ~over_clauses).groupby(shown["solver"]).transform("any")
        shown = shown.assign(
            **{name: shown[name].mask(unlike) for name in (f"{interval}low", f"{interval}high", "resampled")}
        )
        require(shown, "No group has a value above 0" if "y" in log else "No group has a value")
        for solver, rows in shown.groupby("solver", sort=False):
            style = self.style(str(solver))
            xs, ys, low, high = rows[[x, y, f"{interval}low", f"{interval}high"]].to_numpy(float, na_value=np.nan).T
            few = rows[FEW].to_numpy()
            ax.plot(xs[~few], ys[~few], markersize=3.2, linewidth=1.2, **style)
            ax.fill_between(xs[~few], low[~few], high[~few], color=style["color"], alpha=0.17, linewidth=0)
            if few.any():  # they describe other instances than the curve does, so no line joins them to it
                ax.vlines(xs[few], low[few], high[few], color=style["color"], alpha=0.3, linewidth=0.8)
                ax.plot(xs[few], ys[few], markersize=3, linestyle="", mfc="white", mew=0.7, alpha=0.7, **style)
                self.remark("Hollow: from under half of the instances.")
        if "y" in log:  # one wide band must not flatten the curves
            lowest, highest = shown[y].min(), shown[y].max()
            bounds = shown[[y, f"{interval}low", f"{interval}high"]].astype(float).clip(lowest / 2, highest * 2)
            shared = () if ax.get_autoscaley_on() else ax.get_ylim()  # set for a panel that shares this axis
            limits = [bounds.min().min() / 1.1, bounds.max().max() * 1.1, *shared]
            ax.set_ylim(min(limits), max(limits))
        if "x" in log:
            positive = shown[x][shown[x] > 0].tolist() or [1]
            ax.set_xlim(min(positive) / 1.15, max(positive) * 1.15)
        log_scale(ax, log)
        if "x" in log:
            ax.xaxis.set(major_locator=LogLocator(2, numticks=9), minor_locator=NullLocator())
        self.remark("No band: under five runs.", shown["resampled"].isna().nunique() > 1)
        self.drawn.append(shown)
        return shown

    def style(self, solver: str) -> dict[str, Any]:
        if solver not in self.solvers:
            self.solvers.append(solver)
        return style_of(self.solvers.index(solver))

    def remark(self, text: str, applies: bool = True) -> None:
        if applies:
            self.remarks[text] = None

    def finish(self, *more: Artist) -> None:
        handles = [Line2D([], [], markersize=3.2, label=label(solver), **self.style(solver)) for solver in self.solvers]
        self.source.footer(" ".join([intervals_note(pd.concat(self.drawn)), *self.remarks]), [*handles, *more])


def label(solver: object) -> str:
    """Matplotlib leaves a label that begins with an underscore out of the legend."""
    text = shorten(solver, 40)
    return " " + text if text.startswith("_") else text
