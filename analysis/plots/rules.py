"""Plots that judge rules for keeping clauses."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from analysis.plots.drawing import COLOURS, GREY, PAGE, Source, footer, intervals_note, log_scale, panels, shorten
from analysis.racing import duels, standings
from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.ranking import all_shares, summarise
from analysis.rules.rounds import WORTH


def rank(source: Source) -> Figure:
    source.allow("counter", "feature")
    own = [source.params["feature"]] if "feature" in source.params else []
    frame = summarise(all_shares(source.reader, source.runs, own, source.params.get("counter", "props")))
    return draw_rank(frame, source.describe(frame.attrs["runs"]))


def draw_rank(frame: pd.DataFrame, title: str) -> Figure:
    order = frame.groupby("feature")["share"].mean().sort_values().index
    figure, axes = panels(title, frame["keep"].nunique(), width=PAGE / 3, height=1 + 0.17 * len(order), sharey=True)
    for ax, keep in zip(axes, frame["keep"].unique(), strict=True):
        rows = frame[frame["keep"] == keep].set_index("feature").reindex(order)
        colours = ["0.7" if name in (RANDOM, PERFECT) else COLOURS[0] for name in order]
        ax.barh(range(len(order)), rows["share"], color=colours, tick_label=[shorten(name, 28) for name in order])
        ax.hlines(range(len(order)), rows["low"], rows["high"], color="0.15", linewidth=1)
        ax.axvline(keep, color=GREY, linestyle="--", linewidth=1)
        ax.set(title=f"Keeping {keep:.0%}", xlim=(0, 1), xticks=(0, 0.25, 0.5, 0.75))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.grid(False, axis="y")
    axes[0].set_ylabel("Feature")
    worth = WORTH.get(frame.attrs["counter"], "saving")
    axes[len(axes) // 2].set_xlabel(fill(f"Share kept of the next round's {worth}", 26 * len(axes)))
    footer(figure, f"{intervals_note(frame)} The dashed line is chance.")
    return figure


def race(source: Source) -> Figure:
    source.allow("baseline", "by", "status")
    given = source.params.get
    return draw_race(duels(source.reader, given("baseline"), source.runs, given("by", "effort"), given("status")))


def draw_race(by_instance: pd.DataFrame) -> Figure:
    table = standings(by_instance)[::-1].reset_index(drop=True)
    instances = f"{by_instance['formula'].nunique()} {(table.attrs['status'] or '').upper()} instances"
    figure, (ax,) = panels(" ".join(instances.split()), width=PAGE, height=1.3 + 0.42 * len(table))
    row: Any
    for row in table.itertuples():
        own = by_instance[by_instance["solver"] == row.solver]
        for unsolved, marker in ((False, "|"), (True, "x")):
            ratios = np.exp(own.loc[own["unsolved"] == unsolved, "log_ratio"])
            ax.plot(ratios, np.full(len(ratios), row.Index - 0.25), marker, color="0.6", markersize=5)
        ax.hlines(row.Index, row.low, row.high, color=COLOURS[0], linewidth=2)
        ax.plot(row.ratio, row.Index, "D", color=COLOURS[0], markersize=5)
    ax.axvline(1, color=GREY, linestyle="--", linewidth=1)
    log_scale(ax, "x")
    against = f"{table.attrs['by'].capitalize()} against {shorten(table['baseline'].iloc[0], 30)}; less is better"
    ax.set(xlabel=against, ylabel="Solver", ylim=(-0.6, len(table) - 0.5))
    ax.set_yticks(table.index, [fill(shorten(name, 56), 28) for name in table["solver"]])
    ax.grid(False, axis="y")
    spelled = [
        f"{r:.2f}" + (f" ({lo:.2f} to {hi:.2f})" if lo > 0 else "")
        for r, lo, hi in table[["ratio", "low", "high"]].to_numpy()
    ]
    numbers = ax.secondary_yaxis("right")
    numbers.set_yticks(table.index, [text.replace("nan", "no result") for text in spelled])
    numbers.tick_params(length=0)
    numbers.spines["right"].set_visible(False)
    units = " or ".join(table["resampled"].dropna().unique())
    note = f"Geometric means, with 95% intervals over {units}." if units else "Geometric means."
    note += " A tick is an instance."
    if by_instance["unsolved"].any():
        note += " A cross is one where a run was stopped, so its true ratio lies further from 1."
    if undecided := table["undecided"].sum():
        note += f" Undecided pairs, not drawn: {undecided}."
    footer(figure, note)
    return figure
