"""Plots that judge rules for keeping clauses."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from analysis.columns import PERFECT, RANDOM
from analysis.plots.drawing import COLOURS, GREY, Source, panels, shorten
from analysis.ranking import all_shares, summarise

WORTH = {"conflicts": "conflicts", "used": "uses", "implied": "implications", "core": "clauses of the core"}


def rank(source: Source) -> Figure:
    source.allow("counter", "feature")
    own = [source.params["feature"]] if "feature" in source.params else []
    frame = summarise(all_shares(source.reader, source.runs, own, source.params.get("counter", "props")))
    return draw_rank(frame, source.describe(frame.attrs["runs"]))


def draw_rank(frame: pd.DataFrame, title: str) -> Figure:
    order = frame.groupby("feature")["share"].mean().sort_values().index
    figure, axes = panels(title, frame["keep"].nunique(), width=2.3, height=1 + 0.2 * len(order), sharey=True)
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
    units = frame["resampled"].dropna()
    intervals = f", with 95% intervals over {units.mode().iloc[0]}" if len(units) else ""
    worth = WORTH.get(frame.attrs["counter"], "saving")
    figure.supxlabel(f"Share kept of the next round's {worth}{intervals}", size=10)
    return figure
