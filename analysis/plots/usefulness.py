"""Plots of what clauses saved by conflicting."""

from dataclasses import replace

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from analysis.plots.drawing import (
    COLOURS,
    GREY,
    WORK,
    Z95,
    Source,
    line_with_band,
    log_scale,
    panels,
    require,
    well_supported,
)


def measure_of(frame: pd.DataFrame) -> tuple[str, str, str]:
    """The column to draw, its standard error and its label. Over several instances only the scaled mean is fair."""
    work = WORK[frame.attrs["params"]["counter"]]
    if frame["instances"].max() > 1:
        return "relative", "relative_stderr", f"{work} saved,\nrelative to the run's mean"
    return "mean", "stderr", f"{work} saved\nper clause and round"


def title_of(source: Source, frame: pd.DataFrame) -> str:
    cleaning = frame.attrs["params"]["cleaning"]
    return source.describe(frame.attrs["runs"]) + ("" if cleaning is None else f", round {cleaning}")


def glue_vs_size(source: Source) -> Figure:
    frames = {"glue": source.rows("by-glue", bands=True)}
    frames["size"] = replace(source, runs=frames["glue"].attrs["runs"]).rows("by-size", bands=True)
    value, error, label = measure_of(frames["glue"])
    figure, axes = panels(title_of(source, frames["glue"]), 2, sharey=True)
    shown = {key: well_supported(frame[frame[value] > 0], "clauses") for key, frame in frames.items()}
    floor = require(pd.concat(shown.values()), "No clause saved anything")[value].min() / 2
    for ax, (key, frame), colour in zip(axes, shown.items(), COLOURS, strict=False):
        margin = Z95 * frame[error].fillna(0)
        low = np.maximum(frame[value] - margin, floor)
        line_with_band(ax, frame[key], frame[value], low, frame[value] + margin, color=colour)
        ax.set_xlabel(key.capitalize())
    for ax in axes:
        log_scale(ax, "xy")
    axes[0].set(ylabel=label, ylim=(floor, None))
    figure.supxlabel("Bands are 95% intervals. Groups that saved nothing lie off the log scale.", size=8, color=GREY)
    return figure


def heat_map(source: Source) -> Figure:
    frame = source.rows("glue-vs-size", bands=True)
    value, _, label = measure_of(frame)
    figure, (ax,) = panels(title_of(source, frame), width=7.5, height=4.6)
    grid = well_supported(frame, "clauses").pivot(index="glue", columns="size", values=value).astype(float)[::-1]
    positive = require(grid.stack()[lambda cells: cells > 0].to_frame(), "No clause saved anything").to_numpy()
    colours = sns.color_palette("viridis", as_cmap=True).with_extremes(under="0.85")
    bar = {"label": label, "format": FuncFormatter(lambda number, _: f"{number:g}")}
    norm = LogNorm(positive.min(), max(positive.max(), 2 * positive.min()))
    sns.heatmap(grid.clip(lower=positive.min() / 2), norm=norm, cmap=colours, linewidths=0.5, cbar_kws=bar, ax=ax)
    ax.set(xlabel="Size, from", ylabel="Glue, from")
    ax.tick_params(axis="y", rotation=0)
    ax.grid(False)
    figure.supxlabel("Grey: saved nothing. Blank: too few clauses.", size=8, color=GREY)
    return figure


def concentration(source: Source) -> Figure:
    frame = source.rows("concentration")
    figure, (ax,) = panels(title_of(source, frame))
    line_with_band(ax, frame["top_share"], frame["saving_share"], frame["low"], frame["high"], label="Measured")
    even = np.geomspace(frame["top_share"].min(), 1)
    ax.plot(even, even, color=GREY, linestyle="--", linewidth=1, label="If all saved the same")
    work = WORK[frame.attrs["params"]["counter"]].lower()
    ax.set(xscale="log", xlabel="Best share of the learnt clauses", ylabel=f"Share of all {work} saved", ylim=(0, 1.02))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="upper left")
    return figure
