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
from analysis.plots.context import Source
from analysis.plots.declaration import Plot
from analysis.plots.drawing import clipped, house_style
from analysis.plots.files import format_of, save, small_png
from analysis.plots.similarity import draw_pairs
from queries.choice import plain_runs
from queries.errors import UsageError
from queries.figures.splitting import for_each_group, group_name, groups_of_runs
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.storage.paths import DEFAULT_DATABASE

MOST_GROUPS = 60  # that each get their own panels


def new_source(reader: Reader, plot: Plot, runs: Runs, params: Mapping[str, Any] | None = None) -> Source:
    """On a canvas of its own. Call it, and draw, in the `house_style`."""
    return Source(reader, plot, plain_runs(runs), params or {}, Figure(layout="constrained"))


def finished(source: Source, titled: bool) -> Figure:
    """The figure's label holds its title and its footer, as a caption."""
    figure = source.canvas
    assert isinstance(figure, Figure)
    figure.set_size_inches(source.finish(titled))
    figure.set_label(source.caption)
    return figure


def draw(source: Source, split: str | None, titled: bool) -> Figure:
    if split is not None and not source.plot.splits_into_rows:
        return _draw_each_group(source, split, titled)
    if split is not None:
        source = replace(source, split=split, runs=source.runs or "all")
    source.plot.function(source)
    return finished(source, titled)


def _draw_each_group(whole: Source, split: str, titled: bool) -> Figure:
    """Side by side on one canvas."""
    figure, count = whole.canvas, len(groups_of_runs(whole.reader, whole.runs, split))
    assert isinstance(figure, Figure)
    if count > MOST_GROUPS:
        raise UsageError(f"{split} has {count} values, and a plot takes {MOST_GROUPS}. Choose some with --where.")
    columns = max(math.isqrt(count), min(count, 2), 1)
    grid = figure.add_gridspec(max(math.ceil(count / columns), 1), columns)
    free = [figure.add_subfigure(grid[place]) for place in range(count)]

    def draw_one(runs: Runs) -> Source:
        free[0].clear()  # a group that had nothing to plot may have begun here
        source = Source(whole.reader, whole.plot, runs, whole.params, free[0])
        whole.plot.function(source)
        del free[0]
        return source

    drawn = for_each_group(whole.reader, whole.runs, split, draw_one)
    for unused in free:
        unused.clear()
    sources = {group_name(split, value): source for value, source in drawn.items()}
    sizes = [source.finish(titled, clipped(name)) for name, source in sources.items()]
    width, height = (max(side) for side in zip(*sizes, strict=True))
    figure.set_size_inches(width * grid.ncols, height * grid.nrows)
    figure.set_label("\n".join(f"{clipped(name, None)}: {source.caption}" for name, source in sources.items()))
    return figure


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
    """Draw a plot, and save it if `out` names a PNG, SVG or PDF file. It takes the parameters of its query.

    `runs` and `split` are as in `queries.query`. Each group of a split gets a row, or panels of its own.
    `title=False` leaves out the title and the footer, for a paper. `figure.get_label()` gives both, as a caption.
    """
    chosen = named_plot(name)
    if out:
        format_of(out)
    with open_reader(db) as reader, house_style():
        figure = draw(new_source(reader, chosen, runs, params), split, title)
    if out:
        save(figure, out, db)
    vars(figure)["_repr_png_"] = partial(small_png, figure, dpi=110)  # a notebook draws only pyplot's figures by itself
    return figure


def plot_comparison(pairs: pd.DataFrame, out: Path, db: Path, titled: bool) -> Figure:
    """Saves the picture of the plot `sim` for a table of `compare`."""
    with open_reader(db) as reader, house_style():
        source = new_source(reader, PLOTS["sim"], None)
        draw_pairs(source, pairs)
        figure = finished(source, titled)
    save(figure, out, db)
    return figure
