"""The picture that most plots share: a curve for each solver, with a band for its interval."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, LogLocator

from analysis.plots.context import PlotContext
from analysis.plots.drawing import legend_entry, log_scale, require_rows, series_style
from analysis.plots.labels import intervals_note, label
from queries.figures.cells import FEW, supporting, well_supported

# The values of the parameter `at`, for an axis's label.
WHEN = {"start": "at the round's start", "end": "at the round's end", "birth": "at birth"}
MOST_OVERHANG = 10  # a log scale ends at most this many times beyond the curves, which a band must not flatten
MOST_OWN_TICKS = 6  # up to so many values of x each get a tick


class Curves:
    """Draws the curves of one plot, and remembers what its legend and its footer must say."""

    def __init__(self, context: PlotContext) -> None:
        self.context = context
        self.solvers: list[str] = []  # in the order of their styles
        self.drawn: list[pd.DataFrame] = []

    def ask(self, query: str | None = None, **changed: Any) -> pd.DataFrame:
        """Return the table of `PlotContext.answer`. Later queries read the runs that the first one chose."""
        answer = self.context.answer(query, **changed)
        if not self.context.runs:
            self.context.runs = answer.runs
        return answer.table

    def draw(
        self,
        ax: Axes,
        table: pd.DataFrame,
        x: str,
        y: str,
        interval: str = "",
        log: str = "x",
        count: str | None = "clauses",
    ) -> pd.DataFrame:
        """Draw each solver's column `y` against its column `x`, and return the rows that were drawn.

        `interval` is the prefix of the columns low and high. `log` names the logarithmic axes. The column `count` says
        how much data stands behind a point.
        """
        bounds = [f"{interval}low", f"{interval}high"]
        shown = self._worth_drawing(table, y, count, only_positive="y" in log)
        shown = _without_unlike_intervals(shown, bounds)
        for solver, rows in shown.groupby("solver", sort=False):
            self._draw_curve(ax, rows[[x, y, *bounds]], rows[FEW].to_numpy(), self.style(str(solver)))

        if "y" in log:
            self._set_log_limits(ax, shown[y], shown.loc[~shown[FEW], bounds].astype(float))
        if "x" in log:
            positive = shown[x][shown[x] > 0].tolist() or [1]
            ax.set_xlim(min(positive) / 1.15, max(positive) * 1.15)
        log_scale(ax, log)
        if "x" in log:
            xs = shown[x].unique().astype(float).tolist()
            ax.xaxis.set_major_locator(FixedLocator(xs) if len(xs) <= MOST_OWN_TICKS else LogLocator(2, numticks=9))

        has_band = shown["resampled"].notna()
        if has_band.any() and not has_band.all():
            self.context.note("No band: under five runs.")
        self.drawn.append(shown)
        return shown

    def style(self, solver: str) -> dict[str, Any]:
        """Return a solver's colour and marker, which are the same in all panels."""
        if solver not in self.solvers:
            self.solvers.append(solver)
        return series_style(self.solvers.index(solver))

    def finish(self, *further_entries: Artist) -> None:
        """Explain the bands, and set the legend. A single solver needs none, unless there are further entries."""
        self.context.notes.insert(0, intervals_note(pd.concat(self.drawn)))
        if further_entries or len(self.solvers) > 1:
            entries = [legend_entry(label(solver), markersize=3.2, **self.style(solver)) for solver in self.solvers]
            self.context.handles = [*entries, *further_entries]

    def _worth_drawing(self, table: pd.DataFrame, y: str, count: str | None, only_positive: bool) -> pd.DataFrame:
        """Return the rows that have a value and enough data behind it. The footer tells of the others."""
        known = supporting(table, y)
        shown = well_supported(known, count)
        if len(shown) < len(known):
            self.context.note("Points with little data are left out.")
        if not only_positive:
            return require_rows(shown, "No group has a value")
        if (shown[y] <= 0).any():
            self.context.note("Points at 0 lie off the log scale.")
        return require_rows(shown[shown[y] > 0], "No group has a value above 0")

    def _draw_curve(self, ax: Axes, points: pd.DataFrame, is_few: np.ndarray, style: dict[str, Any]) -> None:
        """Draw one solver's points. `is_few` marks those that come from under half of the instances."""
        xs, ys, low, high = points.to_numpy(float, na_value=np.nan).T
        joined = ~is_few
        ax.plot(xs[joined], ys[joined], markersize=3.2, linewidth=1.2, **style)
        ax.fill_between(xs[joined], low[joined], high[joined], color=style["color"], alpha=0.15, linewidth=0)
        if is_few.any():  # they describe other instances than the curve does, so no line joins them to it
            ax.plot(xs[is_few], ys[is_few], markersize=3, linestyle="", mfc="white", mew=0.7, alpha=0.7, **style)
            self.context.note("Hollow: from under half of the instances.")

    def _set_log_limits(self, ax: Axes, values: pd.Series, bounds: pd.DataFrame) -> None:
        """Fit the upright axis to the curves, and to their bands as far as `MOST_OVERHANG` allows."""
        wanted = np.append(values.to_numpy(float), bounds.stack().dropna())
        visible = wanted.clip(values.min() / MOST_OVERHANG, values.max() * MOST_OVERHANG)
        if (visible != wanted).any():
            self.context.note("A band that reaches the edge goes on beyond it.")
        margin = 1.05 * (visible.max() / visible.min()) ** 0.02
        limits = [visible.min() / margin, visible.max() * margin]
        if not ax.get_autoscaley_on():  # another panel shares this axis
            limits += ax.get_ylim()
        ax.set_ylim(min(limits), max(limits))


def _without_unlike_intervals(rows: pd.DataFrame, bounds: list[str]) -> pd.DataFrame:
    """Remove the intervals over clauses from a curve that has others. Among those, they would look far too sure."""
    over_clauses = rows["resampled"] == "clauses"
    over_larger_units = rows["resampled"].notna() & ~over_clauses
    is_unlike = over_clauses & over_larger_units.groupby(rows["solver"]).transform("any")
    return rows.assign(**{name: rows[name].mask(is_unlike) for name in (*bounds, "resampled")})
