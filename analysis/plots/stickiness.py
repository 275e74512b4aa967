"""Plots of stickiness and Sim."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from analysis.plots.curves import Curves
from analysis.plots.drawing import COLOURS, COLUMN, GREY, log_scale, require, shorten, style_of
from analysis.plots.source import Source
from analysis.similarity import comparable_groups, compare_runs, coverage, runs_to_compare
from queries.errors import NoRowsError, UsageError
from queries.figures.cells import over_runs
from queries.figures.choosing import described_runs
from queries.figures.names import UNNAMED, names_and_groups, spelled, watched_in
from queries.figures.similarity import load_sticks, mean_sim
from queries.storage.store import Row

MOST_SHOWN = 1024  # variables of a heat map
MOST_LABELLED = 30
GROUP_COLOURS, OTHER_COLOUR = [COLOURS[number] for number in (0, 1, 2, 4, 9, 3, 8)], (0.85, 0.85, 0.85)
SETTLING = {"sim_final": "Counts so far against the final counts", "sim_window": "Each window against the one before"}


def chosen_runs(source: Source) -> list[int]:
    """The runs asked for, or else the latest that can be compared."""
    source.allow()
    runs = source.reader.choose(source.runs, "sticky_vars")
    if not isinstance(source.runs, list):
        runs = ([[], *comparable_groups(source.reader, runs)])[-1]
    if len(runs) < 2:
        raise NoRowsError("This plot needs two runs with stickiness on one formula. Add one with another --seed.")
    return runs_to_compare(source.reader, runs)


def side_name(run: Row, width: int) -> str:
    """What tells a run from others on its formula."""
    draws = [f"{name} {run[name]}" for name in ("seed", "shuffle") if run[name]]
    return ", ".join([shorten(run["solver"], width), *draws])


def one_run(source: Source, table: str) -> int:
    run, *others = source.reader.choose(source.runs, table, all_by_default=False)
    if others:
        raise UsageError("This plot shows one run. Choose it with --run or --where.")
    return run


def clustered(source: Source) -> None:
    source.allow()
    run = one_run(source, "sticky_vars")
    sticks, about = load_sticks(source.reader, run), source.reader.run_row(run)
    matrix = sticks.grid()
    matrix += matrix.T
    weight = matrix.sum(0)
    shown = np.argsort(-weight, kind="stable")[: min(np.count_nonzero(weight), MOST_SHOWN)]
    require(pd.DataFrame(shown), "No two watched variables shared a level")
    grid = matrix[np.ix_(shown, shown)] + np.eye(len(shown))
    order = leaves_list(linkage(squareform(1 - grid, checks=False), "average"))
    source.shows([run])
    items = sticks.items[shown][order].tolist()
    names, groups = names_and_groups(source.reader, run, watched_in(run))
    labels = [shorten(spelled(item, names), 18) for item in items] if len(items) <= MOST_LABELLED else []
    room = 0.7 if labels and names else 0
    (ax,) = source.panels(width=COLUMN + room, height=2.9 + room)
    image = ax.imshow(grid[order][:, order], cmap="rocket_r", vmin=0, vmax=1, interpolation_stage="rgba")
    source.canvas.colorbar(image, label="Stickiness", shrink=0.85)
    ax.set_xticks(range(len(labels)), labels, rotation=90, size=6)
    ax.set_yticks(range(len(labels)), labels, size=6)
    ax.set(xlabel=f"{len(shown):,} {about['sticky_by']}s, clustered", ylabel="The same, in the same order")
    ax.grid(False)
    note, handles = f"Watched: {coverage(about, sticks)}.", []
    if names and not labels:
        handles = _draw_groups(ax, pd.Series([groups.get(abs(item), UNNAMED) for item in items]))
        note += " The strip on top gives each one's group."
    source.footer(note, handles)


def _draw_groups(ax: Axes, groups: "pd.Series[str]") -> list[Patch]:
    """A strip above the heat map, with a colour for each of the largest groups. Gives its legend."""
    largest = groups.value_counts().index[: len(GROUP_COLOURS)]
    colours = dict(zip(largest, GROUP_COLOURS, strict=False))
    strip = ax.inset_axes((0, 1.01, 1, 0.05))
    strip.imshow([[colours.get(group, OTHER_COLOUR) for group in groups]], aspect="auto", interpolation="nearest")
    strip.set_axis_off()
    handles = [Patch(color=colour, label=shorten(group, 24)) for group, colour in colours.items()]
    return handles if groups.isin(largest).all() else [*handles, Patch(color=OTHER_COLOUR, label="Other groups")]


def sim_matrix(source: Source) -> None:
    runs = chosen_runs(source)
    pairs = compare_runs(source.reader, runs, intervals=False)
    about = [source.reader.run_row(run) for run in runs]
    about.sort(key=lambda row: (row["solver"], row["run_id"]))
    place = {row["run_id"]: number for number, row in enumerate(about)}
    grid = np.full((len(runs),) * 2, np.nan)
    for a, b, value, baseline in pairs[["run_a", "run_b", "sim", "baseline"]].itertuples(index=False):
        low, high = sorted((place[a], place[b]))
        grid[high, low], grid[low, high] = value, baseline
    side = max(2.1, 0.14 * len(runs))
    source.shows(runs)
    source.verdicts.append(mean_sim(source.reader, pairs))
    (ax,) = source.panels(width=side + 1.5, height=side + 0.5)
    # Figures in smaller cells could not be read; the colours remain.
    figures = [[f"{value:.2f}".removeprefix("0") for value in row] for row in grid] if len(runs) <= 9 else False
    text = {"annot": figures, "fmt": "", "annot_kws": {"size": 9 if len(runs) <= 6 else 7}}
    names = {"yticklabels": [f"{side_name(row, 18)} ({row['run_id']})" for row in about], "xticklabels": list(place)}
    sns.heatmap(grid, vmin=0, vmax=1, cmap="mako_r", cbar=not figures, ax=ax, **text, **names)
    ax.set_xlabel("Run")
    source.footer(f"Below the diagonal: Sim. Above: its baseline.\nWatched: {pairs['coverage'].iloc[0]}.")
    ax.tick_params(labelsize=8, length=0)
    ax.tick_params(axis="y", rotation=0)
    ax.grid(False)


def scatter(source: Source) -> None:
    runs = chosen_runs(source)
    if len(runs) > 2 and isinstance(source.runs, list):
        raise UsageError("This plot shows two runs. Choose them with --run A,B.")
    runs = runs[-2:]
    a, b = (load_sticks(source.reader, run).grid() for run in runs)
    met = (a > 0) | (b > 0)
    require(pd.DataFrame(a[met]), "No two watched variables shared a level")
    source.shows(runs)
    (ax,) = source.panels(height=2.7)
    counts, edges, _ = np.histogram2d(b[met], a[met], bins=50, range=[[0, 1], [0, 1]])
    mesh = ax.pcolormesh(edges, edges, counts, norm=LogNorm(1, max(counts.max(), 10)), cmap="viridis", rasterized=True)
    source.canvas.colorbar(mesh, ax.inset_axes((1.04, 0, 0.05, 1)), label="Pairs that met")
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    about = (source.reader.run_row(run) for run in runs)
    x, y = (f"Stickiness in run {row['run_id']}\n{side_name(row, 24)}" for row in about)
    ax.set(xlabel=x, ylabel=y, aspect="equal")
    pairs = compare_runs(source.reader, runs)
    source.verdicts.append(mean_sim(source.reader, pairs))
    pair = pairs.iloc[0]
    interval = "" if np.isnan(pair["low"]) else f" (95% interval {pair['low']:.2f} to {pair['high']:.2f})"
    source.footer(f"Sim {pair['sim']:.2f}{interval}, baseline {pair['baseline']:.2f}.\nWatched: {pair['coverage']}.")


def settling(source: Source) -> None:
    frame = source.rows("settling")
    frame = require(frame[(frame["conflicts"] > 0) & frame["sim_final"].notna()], "There is too little data for a Sim")
    if frame["run_id"].nunique() > 1:
        return settling_by_solver(source, frame)
    (ax,) = source.panels(height=2.3)
    for number, (column, label) in enumerate(SETTLING.items()):
        ax.plot(frame["conflicts"], frame[column], label=label, markersize=3.5, **style_of(number))
    log_scale(ax, "x")
    ax.set(xlabel="Conflicts", ylabel="Sim", ylim=(0, 1.03))
    source.footer(f"Watched: {frame['coverage'].iloc[0]}.", ax.lines)


def settling_by_solver(source: Source, frame: pd.DataFrame) -> None:
    curves, ends = Curves(source), frame.groupby("run_id")["conflicts"].transform("max")
    doublings = frame[frame["conflicts"].isin(frame["conflicts"][frame["conflicts"] < ends])]
    points = require(doublings, "No run is long enough to settle")
    points = points.merge(described_runs(source.reader, frame.attrs["runs"])[["run_id", "solver"]])
    shown = [column for column in SETTLING if points[column].notna().any()]
    axes = source.panels(len(shown), COLUMN, 1.8, columns=1, sharex=True)
    for ax, column in zip(axes, shown, strict=True):
        wide = points.pivot(index=["run_id", "solver"], columns="conflicts", values=column).rename(columns=str)
        wide.attrs.update(frame.attrs)
        means, _ = over_runs(source.reader, wide.reset_index(), list(wide.columns), "share")
        means = means.assign(conflicts=means["column"].astype(int)).sort_values("conflicts")
        curves.draw(ax, means, "conflicts", "value", log="", count=None)
        ax.set(title=SETTLING[column], ylabel="Mean Sim", ylim=(0, 1.03))
    log_scale(axes[-1], "x")
    axes[-1].set_xlabel("Conflicts")
    curves.remark("A run leaves the mean where it ends.", ends.nunique() > 1)
    curves.remark(f"Watched: {' or '.join(frame['coverage'].str.split().str[0].unique())}.")
    curves.finish()
