"""Plots of Sim: how alike the stickiness of two runs is."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, NullLocator

from analysis.pairs import runs_in
from analysis.plots.context import PlotContext
from analysis.plots.declaration import plot_of
from analysis.plots.dots import dots_by_instance, dots_in_one_panel
from analysis.plots.drawing import GREY, cell_texts, plain_number, require_rows, style_matrix
from analysis.plots.labels import instance_name, intervals_note, label, longest_line, shorten
from analysis.similarity import comparable_groups
from queries.errors import NoRowsError
from queries.figures.choosing import described_runs
from queries.figures.similarity import describe_run, is_across_formulas, load_sticks, mean_sim, of_different_searches

SIM_AND_CHANCE = {"sim": "Sim", "baseline": "Chance"}
MOST_PAIRS = 15  # that each get a row
MOST_IN_A_MATRIX = 40  # runs, unless a matrix is asked for
MOST_WITH_FIGURES = 12  # rows of a matrix; in smaller cells, figures could not be read
SCATTER_BINS = 25  # along each axis


@plot_of("sim")
def sim(context: PlotContext) -> None:
    """Do two searches on one formula find the same variables sticky?

    Read Sim beside what chance gives, which is Sim after one run's variables are permuted.
    """
    draw_pairs(context, _ask_for_pairs(context))


@plot_of("sim", "sim-matrix")
def sim_matrix(context: PlotContext) -> None:
    """Which solvers and seeds are most alike in their stickiness?

    Compare each cell with its mirror image above the diagonal, which is what chance gives.
    """
    pairs = _ask_for_pairs(context)
    _describe_pairs(context, pairs)
    _draw_matrix(context, pairs)


def draw_pairs(context: PlotContext, pairs: pd.DataFrame) -> None:
    """Draw a table of `sim` or `compare`. Of many runs, each instance gets a row; else each pair a row or a cell."""
    _describe_pairs(context, pairs)
    different = of_different_searches(context.reader, pairs).dropna(subset="sim")
    has_several_instances = different["formula"].nunique() > 1
    has_many_runs = len(different) > 0 and len(runs_in(pairs)) > MOST_IN_A_MATRIX
    if (has_several_instances or has_many_runs) and not is_across_formulas(context.reader, pairs):
        _draw_instances(context, different)
    elif len(pairs) <= MOST_PAIRS:
        _draw_each_pair(context, pairs)
    else:
        _draw_matrix(context, pairs)


def _ask_for_pairs(context: PlotContext) -> pd.DataFrame:
    """Return the table of the query `sim`, once it is known that two of the runs can be compared."""
    _require_comparable_groups(context, context.reader.choose(context.runs, "sticky_vars"))
    return context.answer().table


def _require_comparable_groups(context: PlotContext, run_ids: list[int]) -> list[list[int]]:
    groups = comparable_groups(context.reader, run_ids)
    if not groups:
        raise NoRowsError(
            "This plot needs two runs that watched the same variables of one formula. Add one with another --seed."
        )
    return groups


def _rows_with_sim(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have a Sim. Some must have one."""
    return require_rows(table.dropna(subset="sim"), "No two watched variables shared a level")


def _describe_pairs(context: PlotContext, pairs: pd.DataFrame) -> None:
    """Set the title and the footer for a table of pairs."""
    _rows_with_sim(pairs)
    context.drawn_runs = runs_in(pairs)
    context.verdicts = [mean_sim(context.reader, pairs)]
    if pairs["coverage"].nunique() == 1:
        context.note(f"Watched: {pairs['coverage'].iloc[0]}.")


def _set_sim_axis(ax: Axes) -> None:
    ax.set(xlabel="Sim: 1 is equal stickiness", xlim=(0, 1))


def _draw_sim_and_chance(context: PlotContext, table: pd.DataFrame, names: list[str]) -> None:
    """Draw each row's Sim with its interval, beside chance. Each name has two lines."""
    rows = table.rename(columns={"low": "sim_low", "high": "sim_high"}).set_axis(names)
    _set_sim_axis(dots_in_one_panel(context, rows, SIM_AND_CHANCE, row_height=0.34))


def _draw_instances(context: PlotContext, pairs: pd.DataFrame) -> None:
    context.drawn_runs = runs_in(pairs)
    means = pairs.groupby(["family", "formula"], as_index=False)[list(SIM_AND_CHANCE)].mean()
    (ax,) = dots_by_instance(context, means.assign(solver=""), SIM_AND_CHANCE, "share")
    _set_sim_axis(ax)
    if len(means) < len(pairs):
        context.note("A row is the mean over the pairs of an instance's runs.")


def _draw_each_pair(context: PlotContext, pairs: pd.DataFrame) -> None:
    run_names = _run_names(context, pairs, numbered=True)
    names = [f"{run_names[a]}\n{run_names[b]}" for a, b in zip(pairs["run_a"], pairs["run_b"], strict=True)]
    _draw_sim_and_chance(context, pairs, names)
    if "low" in pairs and pairs["low"].notna().any():
        context.note("95% intervals, for the sample of variables.")


def _run_names(context: PlotContext, pairs: pd.DataFrame, numbered: bool) -> dict[int, str]:
    """Name each run by its solver and seed. If `numbered`, its number comes first, and its file if files differ."""
    runs = described_runs(context.reader, runs_in(pairs))
    files = context.reader.instance_names()
    has_several_files = runs["formula"].nunique() > 1
    names = {}
    for run in runs.to_dict("records"):
        run_id = run["run_id"]
        name = shorten(describe_run(run), 44)
        if numbered and has_several_files:
            name = f"{instance_name(files[run_id])}, {name}"
        names[run_id] = f"{run_id}: {name}" if numbered else name
    return names


def _draw_matrix(context: PlotContext, pairs: pd.DataFrame) -> None:
    """Draw a row and a column for each run; or of several instances, for each solver and seed, with their mean."""
    runs = described_runs(context.reader, context.drawn_runs).sort_values(["solver", "seed", "shuffle", "run_id"])
    is_mean = runs["formula"].nunique() > 1 and not is_across_formulas(context.reader, pairs)
    if is_mean:
        context.note("A cell is the mean over the instances.")
    run_names = _run_names(context, pairs, numbered=not is_mean)
    names = list(dict.fromkeys(run_names[run_id] for run_id in runs["run_id"]))
    place_of_run = {run_id: names.index(name) for run_id, name in run_names.items()}
    grid = _sim_and_chance_grid(pairs, place_of_run, len(names))

    longest = longest_line(names)
    side = max(2.1, 0.27 * min(len(names), MOST_WITH_FIGURES), 0.13 * len(names))
    (ax,) = context.panels(width=side + 0.6 + 0.055 * longest, height=side + 0.5 + 0.035 * longest)
    has_figures = len(names) <= MOST_WITH_FIGURES
    font_size = 9 if len(names) <= 6 else 7
    sns.heatmap(
        grid,
        ax=ax,
        vmin=0,
        vmax=1,
        cmap="mako_r",
        cbar=not has_figures,
        annot=cell_texts(grid) if has_figures else False,
        fmt="",
        annot_kws={"size": font_size},
        xticklabels=names,
        yticklabels=names,
    )
    style_matrix(ax, names, rotation=35)
    ax.set_xlabel("Below the diagonal: Sim. Above: chance.")


def _sim_and_chance_grid(pairs: pd.DataFrame, place_of_run: dict[int, int], size: int) -> np.ndarray:
    """Return a square matrix with the mean Sim of each two places below its diagonal, and chance above."""
    places = [pairs["run_a"].map(place_of_run), pairs["run_b"].map(place_of_run)]
    earlier, later = np.sort(places, axis=0)
    means = pairs[["sim", "baseline"]].groupby([earlier, later]).mean()
    grid = np.full((size, size), np.nan)
    for (first, second), value, chance in means.itertuples():
        grid[first, second] = chance
        grid[second, first] = value
    return grid


@plot_of("sim", "stickiness-scatter")
def scatter(context: PlotContext) -> None:
    """Are the pairs that stick in one run sticky in another?

    If the two runs agreed fully, all pairs would lie on the diagonal.
    """
    x_run, y_run = _narrow_to_two_runs(context)
    counts = _count_in_bins(load_sticks(context.reader, x_run).grid(), load_sticks(context.reader, y_run).grid())
    _describe_pairs(context, context.answer().table)
    (ax,) = context.panels(height=2.9)
    edges = np.linspace(0, 1, SCATTER_BINS + 1)
    mesh = ax.pcolormesh(edges, edges, counts, norm=LogNorm(1, max(counts.max(), 10)), cmap="mako_r", rasterized=True)
    bar = context.canvas.colorbar(mesh, ax.inset_axes((1.04, 0, 0.05, 1)), label="Pairs of variables")
    bar.ax.yaxis.set(major_formatter=FuncFormatter(plain_number), minor_locator=NullLocator())
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    ax.set(xlabel=_axis_label(context, x_run), ylabel=_axis_label(context, y_run), aspect="equal")


def _narrow_to_two_runs(context: PlotContext) -> list[int]:
    """Show only the latest two runs that can be compared, and return them. Two that were chosen keep their order."""
    chosen = context.reader.choose(context.runs, "sticky_vars")
    latest_group = _require_comparable_groups(context, chosen)[-1]
    latest_two = latest_group[-2:]
    context.narrow_to(latest_two, chosen, "the latest two that can be compared")
    return chosen if len(chosen) == 2 else latest_two


def _count_in_bins(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Count the pairs of variables by their stickiness in two runs: a row per bin of `y`, and a column per bin of `x`.

    Pairs that met in neither run are left out.
    """
    met = (x > 0) | (y > 0)
    columns = np.minimum(x[met] * SCATTER_BINS, SCATTER_BINS - 1).astype(int)
    rows = np.minimum(y[met] * SCATTER_BINS, SCATTER_BINS - 1).astype(int)
    counts = np.bincount(SCATTER_BINS * rows + columns, minlength=SCATTER_BINS**2)
    return counts.reshape(SCATTER_BINS, SCATTER_BINS)


def _axis_label(context: PlotContext, run_id: int) -> str:
    solver_and_seed = describe_run(context.reader.run_row(run_id))
    return f"Stickiness in run {run_id}\n{shorten(solver_and_seed, 36)}"


@plot_of("sim-by-solvers")
def sim_by_solvers(context: PlotContext) -> None:
    """Is stickiness a property of the formula, or of the solver?

    If it is the formula's, two solvers agree as well as two seeds of one solver do.
    """
    answer = context.answer()
    table = _rows_with_sim(answer.table)
    context.drawn_runs = sorted(answer.sums["runs"].explode())
    names = []
    for solver, other in zip(table["solver"], table["other"], strict=True):
        partner = "itself" if other == solver else label(other)
        names.append(f"{label(solver)}\nwith {partner}")
    _draw_sim_and_chance(context, table, names)
    context.note(intervals_note(table))


@plot_of("sim-by-name")
def sim_by_name(context: PlotContext) -> None:
    """Does stickiness survive a change of encoding?

    If the encoding had no effect, two formulas would agree as well as two seeds on one formula do.
    """
    answer = context.answer()
    table = _rows_with_sim(answer.table)
    drawn = answer.request.counted.merge(table[["solver", "family"]].drop_duplicates())
    context.drawn_runs = drawn["run_id"].tolist()
    names = table["family"].map(shorten)
    if table["solver"].nunique() > 1:
        names += ", " + table["solver"].map(label)
    series = {"sim": "Two formulas", "baseline": "Chance", "seeds_sim": "Two seeds on one formula"}
    series = {column: name for column, name in series.items() if table[column].notna().any()}
    _set_sim_axis(dots_in_one_panel(context, table.set_axis(names), series))
