"""Plots of stickiness and Sim."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from analysis.plots.drawing import COLOURS, GREY, Source, log_scale, panels, require, shorten
from analysis.similarity import comparable_groups, compare_runs, load_sticks, runs_to_compare, sim
from queries.errors import UsageError
from queries.reader import NoRowsError
from queries.store import find_runs

MOST_SHOWN = 1024  # variables of a heat map


def chosen_runs(source: Source) -> list[int]:
    """The runs asked for, or else the latest that can be compared."""
    source.allow()
    runs = source.reader.choose(source.runs, "sticky_vars")
    if source.runs is None or source.runs == "all":
        runs = ([[], *comparable_groups(source.reader, runs)])[-1]
    if len(runs) < 2:
        raise NoRowsError("This plot needs two runs with stickiness on one formula. Add one with another --seed.")
    return runs_to_compare(source.reader, runs)


def clustered(source: Source) -> Figure:
    source.allow()
    run, *others = source.reader.choose(source.runs, "sticky_vars", all_by_default=False)
    if others:
        raise UsageError("This plot shows one run. Choose it with --run.")
    sticks = load_sticks(source.reader, run)
    matrix = sticks.matrix + sticks.matrix.T
    weight = matrix.sum(0)
    shown = np.argsort(-weight, kind="stable")[: min(np.count_nonzero(weight), MOST_SHOWN)]
    require(pd.DataFrame(shown), "No two watched variables shared a level")
    grid = matrix[shown][:, shown].toarray() + np.eye(len(shown))
    order = leaves_list(linkage(squareform(1 - grid, checks=False), "average"))
    figure, (ax,) = panels(source.describe([run]), width=6.2, height=5.2)
    image = ax.imshow(grid[order][:, order], cmap="rocket_r", vmin=0, vmax=1, interpolation_stage="rgba")
    figure.colorbar(image, label="Stickiness", shrink=0.85)
    names = sticks.items[shown][order] if len(shown) <= 30 else []
    ax.set_xticks(range(len(names)), map(str, names), rotation=90)
    ax.set_yticks(range(len(names)), map(str, names))
    ax.set_xlabel(f"{len(shown):,} {sticks.run['sticky_by']}s, clustered. Watched: {sticks.coverage}")
    ax.grid(False)
    return figure


def sim_matrix(source: Source) -> Figure:
    runs = chosen_runs(source)
    pairs = compare_runs(source.reader, runs)
    grid = pd.DataFrame(np.nan, runs, runs)
    for a, b, value, baseline in pairs[["run_a", "run_b", "sim", "baseline"]].itertuples(index=False):
        grid.loc[b, a], grid.loc[a, b] = value, baseline
    rows = [find_runs(source.reader.connection, run_id=run)[0] for run in runs]
    seeds = ["" if row["seed"] is None else f", seed {row['seed']}" for row in rows]
    names = [f"{row['run_id']}: {shorten(row['solver'], 28)}{seed}" for row, seed in zip(rows, seeds, strict=True)]
    side = max(3.2, 0.42 * len(runs))
    figure, (ax,) = panels(source.describe(runs), width=side + 3, height=side + 0.6)
    sns.heatmap(grid, vmin=0, vmax=1, cmap="mako_r", annot=len(runs) <= 20, fmt=".2f", yticklabels=names, ax=ax)
    ax.collections[0].colorbar.set_label("Sim")  # type: ignore[union-attr]
    ax.set_xlabel(f"Below the diagonal: Sim. Above: names permuted.\nWatched: {pairs['coverage'].iloc[0]}")
    ax.tick_params(axis="y", rotation=0)
    ax.grid(False)
    return figure


def scatter(source: Source) -> Figure:
    runs = chosen_runs(source)
    if len(runs) > 2 and source.runs not in (None, "all"):
        raise UsageError("This plot shows two runs. Choose them with --run A,B.")
    a, b = (load_sticks(source.reader, run) for run in runs[-2:])
    both = (a.matrix + 1j * b.matrix).data  # one entry per pair that met in either run
    require(pd.DataFrame(both.real), "No two watched variables shared a level")
    figure, (ax,) = panels(source.describe(runs[-2:]), width=5.6, height=4.6)
    counts, edges, _ = np.histogram2d(both.imag, both.real, bins=50, range=[[0, 1], [0, 1]])
    mesh = ax.pcolormesh(edges, edges, counts, norm=LogNorm(1, max(counts.max(), 10)), cmap="viridis", rasterized=True)
    figure.colorbar(mesh, label="Pairs")
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    ax.set(xlabel=f"Stickiness in run {runs[-2]}", ylabel=f"Stickiness in run {runs[-1]}", aspect="equal")
    ax.set_title(f"Sim {sim(a.matrix, b.matrix):.2f}. Watched: {a.coverage}", size=9, color=GREY)
    return figure


def settling(source: Source) -> Figure:
    frame = source.rows("settling")
    runs = frame.attrs["runs"]
    frame = require(frame[(frame["conflicts"] > 0) & frame["sim_final"].notna()], "Sim is undefined")
    figure, (ax,) = panels(source.describe(runs))
    labels = {"sim_final": "Counts so far against the final counts", "sim_window": "Each window against the one before"}
    style = {"marker": "o", "markersize": 3.5} if len(runs) <= 3 else {"alpha": 0.35, "linewidth": 0.8}
    for number, (_, rows) in enumerate(frame.groupby("run_id")):
        for (column, label), colour in zip(labels.items(), COLOURS, strict=False):
            ax.plot(rows["conflicts"], rows[column], color=colour, label=None if number else label, **style)
    log_scale(ax, "x")
    ax.set(xlabel="Conflicts", ylabel="Sim", ylim=(0, 1.03))
    coverage = frame["coverage"] if frame["coverage"].nunique() == 1 else frame["coverage"].str.split().str[0]
    ax.set_title(f"Watched: {' or '.join(coverage.unique())}", size=9, color=GREY)
    ax.legend(loc="lower right", fontsize=8)
    return figure
