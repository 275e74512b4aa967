"""Plots that compare solvers over many instances."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from analysis.plots.curves import label
from analysis.plots.drawing import COLOURS, DASHES, GREY, PAGE, log_scale, shorten, wrapped
from analysis.plots.source import Source

SIDES = {"x": "baseline", "y": "solver"}


def series(frame: pd.DataFrame, *names: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The name, time limit and rows of each solver or pair of solvers. The limit is named only if there are several."""
    mixed = frame["time_limit"].nunique(dropna=False) > 1
    for _, rows in frame.groupby([*names, "time_limit"], dropna=False):
        limit = rows["time_limit"].iloc[0]
        suffix = (" (no limit)" if pd.isna(limit) else f" ({limit:g} s)") if mixed else ""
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


def cactus(source: Source) -> None:
    frame = source.rows("cactus")
    (ax,) = source.panels(height=2.9)
    for number, (name, limit, rows) in enumerate(series(frame, "solver")):
        work, style = steps_of(frame, rows), line_style(number)
        solved, low, high = ([*rows[column], rows[column].iloc[-1]] for column in ("solved", "low", "high"))
        ax.step(work, solved, where="post", label=name + limit, **style)
        ax.fill_between(work, low, high, step="post", color=COLOURS[number % len(COLOURS)], alpha=0.1, linewidth=0)
    log_scale(ax, "x")
    ax.set(xlabel=effort_of(frame)[0].capitalize(), ylabel="Instances solved", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    note = "Mean over seeds. A band runs from solved by every seed to solved by any."
    source.footer(note, ax.get_legend_handles_labels()[0])


def solved_difference(source: Source) -> None:
    frame = source.rows("solved-difference")
    (ax,) = source.panels(height=2.9)
    for number, (name, limit, rows) in enumerate(series(frame, "solver", "baseline")):
        work, difference = steps_of(frame, rows), [0, *rows["difference"], rows["difference"].iloc[-1]]
        ax.step([work[0], *work], difference, where="post", label=name + limit, **line_style(number))
    ax.axhline(0, color=GREY, linewidth=1)
    log_scale(ax, "x")
    ax.set(xlabel=effort_of(frame)[0].capitalize(), ylabel="More instances solved\nthan the baseline")
    source.footer("Mean over seeds. A race says whether a lead is noise.", ax.get_legend_handles_labels()[0])


def solver_scatter(source: Source) -> None:
    frame = source.rows("solver-scatter")
    (by, least), duels = effort_of(frame), list(series(frame, "solver", "baseline"))
    height = 3.4 if len(duels) == 1 else 2.9
    axes = source.panels(len(duels), PAGE / 2, height, columns=2)
    marks = {"Both solved it": ("o", COLOURS[0]), "A run did not": ("X", COLOURS[3])}
    for ax, (_, limit, rows) in zip(axes, duels, strict=True):
        work = rows.filter(regex="_(work|fastest|slowest)$").astype(float).fillna(least).clip(lower=least)
        x, y = work["baseline_work"], work["solver_work"]
        span = (work.min().min() / 1.5, work.max().max() * 1.5)
        ax.plot(span, span, color=GREY, linestyle="--", linewidth=1)
        ax.hlines(y, work["baseline_fastest"], work["baseline_slowest"], color="0.7", linewidth=0.8)
        ax.vlines(x, work["solver_fastest"], work["solver_slowest"], color="0.7", linewidth=0.8)
        solved = (rows["baseline_solved"] == 1) & (rows["solver_solved"] == 1)
        for chosen, (marker, colour) in zip((solved, ~solved), marks.values(), strict=True):
            ax.plot(x[chosen], y[chosen], marker, color=colour, markersize=4, mew=0)
        for point, count in pd.concat([x, y], axis=1).value_counts().loc[lambda counts: counts > 1].items():
            ax.annotate(str(count), point, xytext=(-3, 3), textcoords="offset points", ha="right", size=7)  # type: ignore[arg-type]
        names = {f"{axis}label": wrapped(f"{shorten(rows[side].iloc[0])}, {by}", 34) for axis, side in SIDES.items()}
        ax.set(xlim=span, ylim=span, **names)
        ax.set_title(
            f"{(y < x).sum()} below the diagonal, {(y > x).sum()} above, {(y == x).sum()} on it{limit}", size=8
        )
        log_scale(ax, "xy", sparse=True)
    handles = [Line2D([], [], ls="", marker=m, color=c, ms=4, mew=0, label=name) for name, (m, c) in marks.items()]
    charge = "its time limit" if by == "seconds" and frame["time_limit"].notna().all() else "the most spent there"
    note = f"Mean over seeds; bars span them. An unsolved run counts for twice {charge}."
    source.footer(f"{note} A number counts points that coincide.", handles)
