"""Draws a plot by its name, whole or once for each group of runs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.plots.catalog import PLOTS, named_plot
from analysis.plots.context import PlotContext
from analysis.plots.declaration import Plot
from analysis.plots.drawing import house_style
from analysis.plots.files import format_of, save, small_png
from analysis.plots.labels import clipped
from analysis.plots.layout import lay_out
from analysis.plots.similarity import draw_pairs
from queries.choice import plain_runs
from queries.errors import UsageError
from queries.figures.splitting import for_each_group, group_name, groups_of_runs
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.storage.paths import DEFAULT_DATABASE

MOST_GROUPS = 60  # that each get their own panels
NOTEBOOK_DPI = 110


@expanding_home("out", "db")
def plot(
    name: str,
    out: str | Path | None = None,
    db: str | Path = DEFAULT_DATABASE,
    *,
    runs: Runs = None,
    params: Mapping[str, Any] | None = None,
    split: str | None = None,
    title: bool = True,
) -> Figure:
    """Draw a plot of stored runs. Its title states the result, and its footer says what it rests on.

    Args:
        name: The plot's name, which is a key of `PLOTS`.
        out: A PNG, SVG or PDF file to save it to.
        db: The database file.
        runs: The runs to read, as in `queries.query`.
        params: Values for the plot's parameters: those of its query, and any of its own.
        split: A column of the runs, such as `family`. Each of its values gets a row, or panels of its own.
        title: False leaves out the title and the footer, for a paper.

    Returns:
        The Matplotlib figure, which a notebook shows. Its `get_label()` gives the title and the footer, as a caption.

    Raises:
        queries.UsageError: A parameter is not valid, or `out` ends in another format.
        queries.DatabaseError: There is no such plot, or the runs hold nothing for it to show.

    Example:
        >>> figure = analysis.plot("by-glue", "glue.png", runs=[1, 2, 3], params={"counter": "bogoprops"})
        >>> figure.axes[0].get_xlabel()
        "Glue at the round's start"
    """
    chosen = named_plot(name)
    if out:
        format_of(out)  # a wrong name is refused before the work begins
    with open_reader(db) as reader, house_style():
        figure = _draw(new_context(reader, chosen, runs, params), split, title)
    if out:
        save(figure, out, db)
    # By itself, a notebook draws only the figures of pyplot.
    vars(figure)["_repr_png_"] = partial(small_png, figure, dpi=NOTEBOOK_DPI)
    return figure


def plot_comparison(pairs: pd.DataFrame, out: Path, db: Path, titled: bool) -> Figure:
    """Draw a table of `compare` as the plot `sim` would, and save it."""
    with open_reader(db) as reader, house_style():
        context = new_context(reader, PLOTS["sim"], None)
        draw_pairs(context, pairs)
        figure = finish_figure(context, titled)
    save(figure, out, db)
    return figure


def new_context(reader: Reader, plot: Plot, runs: Runs, params: Mapping[str, Any] | None = None) -> PlotContext:
    """Return a context with a new figure as its canvas. Call this, and draw, in the `house_style`."""
    return PlotContext(reader, plot, plain_runs(runs), params or {}, Figure(layout="constrained"))


def finish_figure(context: PlotContext, titled: bool) -> Figure:
    """Lay out the figure of a plot that has been drawn, and return it. Its label holds the caption."""
    figure = context.canvas
    assert isinstance(figure, Figure)
    figure.set_size_inches(lay_out(context, titled))
    figure.set_label(context.caption)
    return figure


def _draw(context: PlotContext, split: str | None, titled: bool) -> Figure:
    if split is not None:
        if not context.plot.splits_into_rows:
            return _draw_each_group(context, split, titled)
        context = replace(context, split=split, runs=context.runs or "all")
    context.plot.function(context)
    return finish_figure(context, titled)


def _draw_each_group(whole: PlotContext, split: str, titled: bool) -> Figure:
    """Draw the plot once for each group of the runs, side by side in one figure."""
    figure = whole.canvas
    assert isinstance(figure, Figure)
    count = len(groups_of_runs(whole.reader, whole.runs, split))
    if count > MOST_GROUPS:
        raise UsageError(f"{split} has {count} values, and a plot takes {MOST_GROUPS}. Choose some with --where.")
    columns = max(math.isqrt(count), min(count, 2), 1)
    rows = max(math.ceil(count / columns), 1)
    grid = figure.add_gridspec(rows, columns)
    free_canvases = [figure.add_subfigure(grid[place]) for place in range(count)]

    def draw_group(runs: Runs) -> PlotContext:
        canvas = free_canvases[0]
        canvas.clear()  # a group that had nothing to plot may have begun here
        context = PlotContext(whole.reader, whole.plot, runs, whole.params, canvas)
        whole.plot.function(context)
        del free_canvases[0]
        return context

    drawn = for_each_group(whole.reader, whole.runs, split, draw_group)
    for unused in free_canvases:
        unused.clear()

    sizes = []
    captions = []
    for value, context in drawn.items():
        name = group_name(split, value)
        sizes.append(lay_out(context, titled, heading=clipped(name)))
        captions.append(f"{clipped(name, None)}: {context.caption}")
    widths, heights = zip(*sizes, strict=True)
    figure.set_size_inches(max(widths) * columns, max(heights) * rows)
    figure.set_label("\n".join(captions))
    return figure
