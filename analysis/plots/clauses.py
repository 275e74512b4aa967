"""Plots of the other views on a clause: propagation, quality, activation, proof and stickiness."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analysis.plots.drawing import COLOURS, GREY, WORK, Z95, Source, line_with_band, panels, require, well_supported


def against_glue(source: Source, query: str, count: str) -> tuple[Figure, Axes, pd.DataFrame]:
    frame = source.rows(query)
    figure, (ax,) = panels(source.describe(frame.attrs["runs"]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("Glue at birth")
    return figure, ax, well_supported(frame, count)


def draw_means(ax: Axes, frame: pd.DataFrame) -> None:
    margin = Z95 * frame["stderr"].fillna(0)
    line_with_band(ax, frame["glue"], frame["mean"], frame["mean"] - margin, frame["mean"] + margin)


def propagation(source: Source) -> Figure:
    figure, ax, frame = against_glue(source, "propagation-by-glue", "samples")
    draw_means(ax, frame)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set(xlabel="Glue", ylabel=f"{WORK[frame.attrs['params']['counter']]} saved\neach time that a clause propagates")
    return figure


def activation(source: Source) -> Figure:
    figure, ax, frame = against_glue(source, "activation", "clauses")
    line_with_band(
        ax, frame["glue"], frame["median"], frame["p10"], frame["p90"], label="Median, and 10th to 90th percentile"
    )
    ax.plot(frame["glue"], frame["glue"] - 1, color=GREY, linestyle="--", linewidth=1, label="Glue less 1")
    ax.set(ylabel="Activation number (upper bound)", ylim=(0, None))
    ax.legend(loc="upper left")
    return figure


def proof(source: Source) -> Figure:
    figure, ax, frame = against_glue(source, "proof-by-glue", "clauses")
    ax.plot(frame["glue"], frame["share_in_core"], marker="o", markersize=3.5)
    ax.set(ylabel="Clauses in the core of the refutation", ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def clause_stickiness(source: Source) -> Figure:
    figure, ax, frame = against_glue(source, "clause-stickiness", "clauses")
    draw_means(ax, frame)
    ax.set(ylabel="Mean stickiness within a clause", ylim=(0, None))
    ax.set_title(f"Over {frame['coverage'].min()}", size=9, color=GREY)
    return figure


def quality(source: Source) -> Figure:
    savings = source.rows("saving-distribution")
    lessons = require(source.reader.named("quality", savings.attrs["runs"]), "No probe taught a clause")
    figure, (left, right) = panels(source.describe(savings.attrs["runs"]), 2)
    left.bar(["Lower", "The same", "Higher"], lessons[["real_better", "same", "real_worse"]].mean(), color=COLOURS[0])
    left.set(xlabel="Glue of the real lesson, against the substitute's", ylabel="Share of probes")
    right.bar(range(len(savings)), savings["share_of_probes"], color=COLOURS[1], tick_label=savings["at_least"])
    right.set_xlabel(f"{WORK[savings.attrs['params']['counter']]} saved by one conflict, from")
    right.tick_params(axis="x", rotation=90)
    for ax in (left, right):
        ax.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.grid(False, axis="x")
    return figure


def agreement(source: Source) -> Figure:
    frame = source.rows("agreement")
    names = {"saving_use": "Saving and use", "saving_proof": "Saving and proof", "use_proof": "Use and proof"}
    known = require(frame[list(names)].dropna(axis=1, how="all"), "No correlation is defined")
    figure, (ax,) = panels(source.describe(frame.attrs["runs"]), height=2.2)
    ax.barh([names[column] for column in known.columns], known.mean(), color=COLOURS[0], height=0.6)
    for place, column in enumerate(known.columns if len(known) > 1 else ()):
        ax.plot(known[column], [place] * len(known), "o", color="0.15", markersize=2.5)
    ax.set(xlabel="Rank correlation over a run's clauses", xlim=(min(known.min().min(), 0), 1))
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    return figure
