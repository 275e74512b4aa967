"""Plots that compare solvers over many instances."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from analysis.plots.context import Source
from analysis.plots.declaration import plot_of
from analysis.plots.dots import one_panel, row_names, set_axis
from analysis.plots.drawing import (
    COLOURS,
    DASHES,
    GREY,
    instance_name,
    label,
    log_scale,
    marker,
    plain_number,
    require,
    shorten,
)
from queries.figures.choosing import formula_names
from queries.figures.competitions import VIRTUAL_BEST

SIDES = {"x": "baseline", "y": "solver"}
OUTCOMES: dict[str, dict[str, Any]] = {
    "Every seed solved it": {"marker": "o", "color": COLOURS[0], "mew": 0},
    "Some seeds did": {"marker": "o", "color": COLOURS[0], "mfc": "white", "mew": 0.9},
    "Unsolved": {"marker": "X", "color": COLOURS[3], "mew": 0},
}
MARGIN = 0.09  # of a scatter plot's range, for the unsolved instances
MOST_NAMED = 6  # points of a scatter plot
LETTER, LINE = 0.019, 0.04  # of such a name, as shares of the panel


def series(frame: pd.DataFrame, *names: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The name, time limit and rows of each solver or pair of solvers. The limit is named only if there are several."""
    mixed = frame["time_limit"].nunique(dropna=False) > 1
    for _, rows in frame.groupby([*names, "time_limit"], dropna=False):
        limit, suffix = rows["time_limit"].iloc[0], ""
        if mixed:
            suffix = " (no limit)" if pd.isna(limit) else f" ({limit:g} s)"
        yield " against ".join(label(rows[name].iloc[0]) for name in names), suffix, rows


def effort_of(frame: pd.DataFrame) -> tuple[str, float]:
    """The measure of effort, and the least of it that a log scale shows."""
    by = frame.attrs["params"]["by"]
    return by, 1e-3 if by == "seconds" else 1


def steps_of(frame: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """Where a curve steps, and where it ends."""
    by, least = effort_of(frame)
    limit = rows["time_limit"].iloc[0] if by == "seconds" else np.nan
    return np.maximum([*rows["work"], 1.3 * frame["work"].max() if pd.isna(limit) else limit], least)


def line_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.2}


@plot_of("cactus", defaults={"best": "true"})
def cactus(source: Source) -> None:
    """How many instances does each solver solve within each time, or amount of work?

    The higher and further left a curve, the better. The virtual best solver takes the best one for each instance.
    """
    frame = source.answer().table
    (ax,) = source.panels(height=2.8)
    is_best = frame["solver"] == VIRTUAL_BEST
    for number, (name, limit, rows) in enumerate(series(frame, "solver")):
        work = steps_of(frame, rows)
        solved, low, high = ([*rows[column], rows[column].iloc[-1]] for column in ("solved", "low", "high"))
        if is_best[rows.index].all():
            ax.step(work, solved, where="post", label=f"Virtual best{limit}", color="0.6", linewidth=2.2, zorder=1)
            continue
        style = line_style(number - frame["time_limit"][is_best].nunique(dropna=False))
        ax.step(work, solved, where="post", label=name + limit, **style)
        ax.fill_between(work, low, high, step="post", color=style["color"], alpha=0.1, linewidth=0)
    log_scale(ax, "x")
    ax.set(xlabel=effort_of(frame)[0].capitalize(), ylabel="Instances solved", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    source.handles = ax.get_legend_handles_labels()[0]
    has_bands = (frame["low"] < frame["high"]).any()
    source.note("Mean over seeds. A band runs from solved by every seed to solved by any.", has_bands)


@plot_of("solved-difference")
def solved_difference(source: Source) -> None:
    """How far is a solver ahead of its baseline, over time or work?

    Above 0 it has solved more instances. A race says whether a lead is more than noise.
    """
    answer = source.answer()
    frame, runs = answer.table, answer.request.counted
    source.drew(runs[runs["solver"].isin({*frame["solver"], *frame["baseline"]})])
    (ax,) = source.panels(height=2.6)
    for number, (name, limit, rows) in enumerate(series(frame, "solver", "baseline")):
        work, difference = steps_of(frame, rows), [0, *rows["difference"], rows["difference"].iloc[-1]]
        ax.step([work[0], *work], difference, where="post", label=name + limit, **line_style(number))
    ax.axhline(0, color=GREY, linewidth=1)
    log_scale(ax, "x")
    ax.set(xlabel=effort_of(frame)[0].capitalize(), ylabel="More instances solved\nthan the baseline")
    source.handles = ax.get_legend_handles_labels()[0]
    source.note("Mean over seeds. A race says whether a lead is noise.")


@plot_of("by-family")
def by_family(source: Source) -> None:
    """Which solver is best in which family?

    PAR-2 sums the work, with twice the limit for each instance unsolved. Further left is better.
    """
    frame = source.answer().table
    scored = require(frame.dropna(subset="par2"), "There is no PAR-2 without a time limit, or --param by=effort,")
    by, least = effort_of(frame)
    source.note("No dot: a run had neither an answer nor a time limit.", len(scored) < len(frame))
    columns = {name + limit: rows.set_index("family")["par2"] for name, limit, rows in series(frame, "solver")}
    table = pd.DataFrame(columns).astype(float).clip(lower=least)
    table.index = pd.Index(row_names(source, table.index.fillna("(no family)")))
    table = table.iloc[np.argsort(table.min(axis=1).to_numpy())]
    set_axis([one_panel(source, table, {name: name for name in columns})], f"PAR-2 in {by}; less is better", "log")


@plot_of("solver-scatter")
def solver_scatter(source: Source) -> None:
    """On which instances does one solver need less than another?

    Below the diagonal, the solver on the upright axis needs less. What a solver never solved lies in its margin.
    """
    frame, names = source.answer().table, formula_names(source.reader)
    source.drew(frame.melt("formula", list(SIDES.values()), value_name="who").rename(columns={"who": "solver"}))
    duels, outcomes = list(series(frame, "solver", "baseline")), set()
    axes = source.panels(len(duels), 3.6 if len(duels) == 1 else 3.2, 3.3)
    for ax, (_, limit, rows) in zip(axes, duels, strict=True):
        outcomes |= _draw_scatter(ax, rows.assign(name=rows["formula"].map(names)), effort_of(frame)[1])
        for axis, side in SIDES.items():
            ax.set(**{f"{axis}label": fill(f"{shorten(rows[side].iloc[0])}, {effort_of(frame)[0]}", 34)})
        ax.set_title(limit.strip())
    source.handles = [marker(name, linestyle="", **style) for name, style in OUTCOMES.items() if name in outcomes]
    source.note("Mean over seeds; bars span them.", bool((frame["solver_fastest"] < frame["solver_slowest"]).any()))
    source.note("In a mean, a seed that failed is charged as in PAR-2.", "Some seeds did" in outcomes)


def _draw_scatter(ax: Axes, rows: pd.DataFrame, least: float) -> set[str]:
    """Gives the `OUTCOMES` that it drew."""
    work = {}
    for axis, side in SIDES.items():
        own = rows[[f"{side}_work", f"{side}_fastest", f"{side}_slowest"]].set_axis(["mean", "low", "high"], axis=1)
        work[axis] = own.astype(float).clip(lower=least).where(rows[f"{side}_solved"] > 0)
    known = pd.concat(work.values()).stack().dropna().to_numpy(float)
    low, high = (known.min() / 1.5, known.max() * 1.5) if len(known) else (least, 10 * least)
    margin, end = (high * (high / low) ** (share * MARGIN) for share in (0.5, 1))
    x, y = (work[axis]["mean"].fillna(margin) for axis in SIDES)
    solved = rows[["baseline_solved", "solver_solved"]].min(axis=1)
    outcome = pd.Series(np.select([solved == 1, solved > 0], list(OUTCOMES)[:2], "Unsolved"), rows.index)
    ax.plot([low, high], [low, high], color=GREY, linestyle="--", linewidth=1)
    ax.hlines(y, work["x"]["low"], work["x"]["high"], color="0.75", linewidth=0.8)
    ax.vlines(x, work["y"]["low"], work["y"]["high"], color="0.75", linewidth=0.8)
    neither = (x == margin) & (y == margin)
    for name, style in OUTCOMES.items():
        chosen = (outcome == name) & ~neither
        ax.plot(x[chosen], y[chosen], linestyle="", markersize=4.5, **style)
    has_margin = (solved == 0).any()
    ax.set(xlim=(low, end if has_margin else high), ylim=(low, end if has_margin else high))
    log_scale(ax, "xy", sparse=True)
    ax.set_box_aspect(1)
    if has_margin:
        _draw_margins(ax, high, margin, end, int(neither.sum()))
    _name_furthest(ax, x[~neither], y[~neither], rows["name"])
    return set(outcome[~neither])


def _draw_margins(ax: Axes, start: float, middle: float, end: float, neither: int) -> None:
    ax.axvspan(start, end, color="0.93", linewidth=0, zorder=0.6)
    ax.axhspan(start, end, color="0.93", linewidth=0, zorder=0.6)
    for axis in (ax.xaxis, ax.yaxis):
        low = axis.get_view_interval()[0]
        ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= start / (end / start) ** 1.2]
        axis.set_ticks([*ticks, middle], [*map(plain_number, ticks), "unsolved"])
    ax.get_yticklabels()[-1].set(rotation=90, va="center")
    if neither:
        ax.text(end, end, f"{neither:,} by neither", ha="right", va="bottom", size=7, color=COLOURS[3])


def _name_furthest(ax: Axes, x: pd.Series, y: pd.Series, names: pd.Series) -> None:
    """The points furthest from the diagonal, as far as there is room beside them. Places are shares of the panel."""
    low, high = np.log(ax.get_xlim())
    across, up = ((np.log(values) - low) / (high - low) for values in (x, y))
    taken = [Bbox.from_bounds(*point, 0, 0).padded(0.012) for point in zip(across, up, strict=True)]
    for point in (across - up).abs().nlargest(MOST_NAMED).index:
        text = instance_name(names[point], 24)
        for box in _places_beside(across[point], up[point], LETTER * len(text)):
            if not box.count_overlaps(taken):
                ax.text(box.x0, box.y0, text, transform=ax.transAxes, va="bottom", size=6.5, color="0.3")
                taken.append(box)
                break


def _places_beside(x: float, y: float, width: float) -> Iterator[Bbox]:
    """For a text next to a point: within the panel, and clear of the diagonal."""
    for left in (x + 0.02, x - 0.02 - width):
        box = Bbox.from_bounds(left, y - LINE / 2, width, LINE)
        if box.x0 > 0 and box.x1 < 1 and (box.x0 > box.y1 or box.x1 < box.y0):
            yield box
