"""Plots that compare solvers over many instances."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.plots.drawing import COLOURS, GREY, Source, log_scale, panels, require, shorten

DASHES = ("-", "--", ":", "-.")
QUICKEST = 1e-3  # seconds; a log scale has no room for less


def series(frame: pd.DataFrame, *names: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each solver or pair of solvers. Different time limits stay apart, and are named."""
    mixed = frame["time_limit"].nunique(dropna=False) > 1
    for _, rows in frame.groupby([*names, "time_limit"], dropna=False):
        limit = rows["time_limit"].iloc[0]
        suffix = (" (no limit)" if pd.isna(limit) else f" ({limit:g} s)") if mixed else ""
        yield " against ".join(shorten(rows[name].iloc[0], 36) for name in names) + suffix, rows


def end_of(frame: pd.DataFrame, rows: pd.DataFrame) -> float:
    return float(rows["time_limit"].fillna(frame["seconds"].max()).iloc[0])


def cactus(source: Source) -> Figure:
    frame = source.rows("cactus")
    figure, (ax,) = panels(source.describe(frame.attrs["runs"]), width=7.2, height=4)
    for number, (label, rows) in enumerate(series(frame, "solver")):
        seconds = np.maximum([*rows["seconds"], end_of(frame, rows)], QUICKEST)
        solved, low, high = ([*rows[column], rows[column].iloc[-1]] for column in ("solved", "low", "high"))
        colour = COLOURS[number % len(COLOURS)]
        ax.step(seconds, solved, where="post", label=label, color=colour, linestyle=DASHES[number // 10 % 4])
        ax.fill_between(seconds, low, high, step="post", color=colour, alpha=0.1, linewidth=0)
    log_scale(ax, "x")
    ax.set(xlabel="Seconds", ylabel="Instances solved", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.supxlabel("Mean over seeds. A band runs from solved by every seed to solved by any.", size=8, color=GREY)
    return figure


def solved_difference(source: Source) -> Figure:
    frame = source.rows("solved-difference")
    figure, (ax,) = panels(source.describe(frame.attrs["runs"]), width=6.5, height=4)
    for label, rows in series(frame, "solver", "baseline"):
        difference = [0, *rows["difference"], rows["difference"].iloc[-1]]
        ax.step([0, *rows["seconds"], end_of(frame, rows)], difference, where="post", label=label)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set(xlabel="Seconds", ylabel="More instances solved than the baseline", xlim=(0, None))
    figure.legend(loc="outside lower center", ncols=2, fontsize=8)
    return figure


def solver_scatter(source: Source) -> Figure:
    frame = source.rows("solver-scatter")
    title = source.describe(frame.attrs["runs"])
    frame = require(frame.dropna(subset=["baseline_seconds", "solver_seconds"]), "No instance has a time for both")
    duels = [rows for _, rows in series(frame, "solver", "baseline")]
    figure, axes = panels(title, len(duels), width=3.6, height=3.6)
    for ax, rows in zip(axes, duels, strict=True):
        times = rows.filter(regex="_(seconds|fastest|slowest)$").clip(lower=QUICKEST)
        ax.hlines(times["solver_seconds"], times["baseline_fastest"], times["baseline_slowest"], color="0.7", lw=0.8)
        ax.vlines(times["baseline_seconds"], times["solver_fastest"], times["solver_slowest"], color="0.7", lw=0.8)
        ax.plot(times["baseline_seconds"], times["solver_seconds"], "o", markersize=3.5)
        span = (times.min().min() / 1.5, times.max().max() * 1.5)
        ax.plot(span, span, color=GREY, linestyle="--", linewidth=1)
        ax.set(xlim=span, ylim=span, box_aspect=1)
        ax.set(xlabel=f"{shorten(rows['baseline'].iloc[0], 32)}, s", ylabel=f"{shorten(rows['solver'].iloc[0], 32)}, s")
        log_scale(ax, "xy")
    figure.supxlabel("Mean over seeds; bars span them. An unsolved run counts as twice the limit.", size=8, color=GREY)
    return figure
