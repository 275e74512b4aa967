"""The picture that most plots share: a curve for each solver, with a band for its interval."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator

from analysis.plots.context import Source
from analysis.plots.drawing import PERCENT, intervals_note, label, log_scale, marker, require, style_of
from queries.figures.cells import FEW, supporting, well_supported

AT = {"start": "at the round's start", "end": "at the round's end", "birth": "at birth"}
WIDEST = 10  # on a log scale, the axis ends at most this many times beyond the curves, which a band must not flatten


class Curves:
    """Draws the tables of one plot, and remembers what its legend and its footer must say."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.solvers: list[str] = []
        self.drawn: list[pd.DataFrame] = []

    def rows(self, query: str | None = None, **changed: Any) -> pd.DataFrame:
        """Later queries read the runs that the first one chose."""
        answer = self.source.answer(query, **changed)
        self.source.runs = self.source.runs or answer.runs
        return answer.table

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
        low, high = f"{interval}low", f"{interval}high"
        shown = self._worth_drawing(frame, y, [low, high], count, positive="y" in log)
        for solver, rows in shown.groupby("solver", sort=False):
            self._draw_curve(ax, rows[[x, y, low, high]], rows[FEW].to_numpy(), self.style(str(solver)))
        if "y" in log:
            self._fit_log_scale(ax, shown[y], shown.loc[~shown[FEW], [low, high]].astype(float))
        if "x" in log:
            positive = shown[x][shown[x] > 0].tolist() or [1]
            ax.set_xlim(min(positive) / 1.15, max(positive) * 1.15)
        log_scale(ax, log)
        if "x" in log:
            xs = shown[x].unique().astype(float)
            ax.xaxis.set_major_locator(FixedLocator(xs.tolist()) if len(xs) <= 6 else LogLocator(2, numticks=9))
        self.source.note("No band: under five runs.", shown["resampled"].isna().nunique() > 1)
        self.drawn.append(shown)
        return shown

    def _worth_drawing(
        self, frame: pd.DataFrame, y: str, bounds: list[str], count: str | None, positive: bool
    ) -> pd.DataFrame:
        known = supporting(frame, y)
        shown = well_supported(known, count)
        self.source.note("Points with little data are left out.", len(shown) < len(known))
        if positive:
            self.source.note("Points at 0 lie off the log scale.", bool((shown[y] <= 0).any()))
            shown = shown[shown[y] > 0]
        require(shown, "No group has a value above 0" if positive else "No group has a value")
        # Among intervals over instances, one over clauses would look far too sure.
        over_clauses = shown["resampled"] == "clauses"
        over_more = shown["resampled"].notna() & ~over_clauses
        unlike = over_clauses & over_more.groupby(shown["solver"]).transform("any")
        return shown.assign(**{name: shown[name].mask(unlike) for name in (*bounds, "resampled")})

    def _draw_curve(self, ax: Axes, points: pd.DataFrame, few: np.ndarray, style: dict[str, Any]) -> None:
        xs, ys, low, high = points.to_numpy(float, na_value=np.nan).T
        ax.plot(xs[~few], ys[~few], markersize=3.2, linewidth=1.2, **style)
        ax.fill_between(xs[~few], low[~few], high[~few], color=style["color"], alpha=0.15, linewidth=0)
        if few.any():  # they describe other instances than the curve does, so no line joins them to it
            ax.plot(xs[few], ys[few], markersize=3, linestyle="", mfc="white", mew=0.7, alpha=0.7, **style)
            self.source.note("Hollow: from under half of the instances.")

    def _fit_log_scale(self, ax: Axes, values: pd.Series, bounds: pd.DataFrame) -> None:
        ends = np.append(values.to_numpy(float), bounds.stack().dropna())
        within = ends.clip(values.min() / WIDEST, values.max() * WIDEST)
        self.source.note("A band that reaches the edge goes on beyond it.", bool((within != ends).any()))
        margin = 1.05 * (within.max() / within.min()) ** 0.02
        limits = [within.min() / margin, within.max() * margin]
        if not ax.get_autoscaley_on():  # another panel shares this axis
            limits += ax.get_ylim()
        ax.set_ylim(min(limits), max(limits))

    def style(self, solver: str) -> dict[str, Any]:
        if solver not in self.solvers:
            self.solvers.append(solver)
        return style_of(self.solvers.index(solver))

    def finish(self, *more: Artist) -> None:
        """A single solver needs no legend, unless there are `more` entries to tell it from."""
        self.source.notes.insert(0, intervals_note(pd.concat(self.drawn)))
        if more or len(self.solvers) > 1:
            handles = [marker(label(solver), markersize=3.2, **self.style(solver)) for solver in self.solvers]
            self.source.handles = [*handles, *more]


def as_share(ax: Axes) -> None:
    ax.set_ylim(0, min(1.05 * ax.get_ylim()[1], 1.03))
    ax.yaxis.set(major_locator=MaxNLocator(6, steps=[1, 2, 5, 10]), major_formatter=PERCENT)
