"""Plots of Sim: how alike the stickiness of two runs is."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, NullLocator

from analysis.plots.context import Source
from analysis.plots.declaration import plot_of
from analysis.plots.dots import by_instance, one_panel
from analysis.plots.drawing import GREY, instance_name, intervals_note, label, plain_number, require, shorten
from analysis.similarity import comparable_groups
from queries.errors import NoRowsError
from queries.figures.choosing import described_runs
from queries.figures.similarity import is_across_formulas, load_sticks, mean_sim, of_different_searches, side_of

SIM_AND_CHANCE = {"sim": "Sim", "baseline": "Chance"}
SIM = "Sim: 1 is equal stickiness"
MOST_PAIRS = 15  # that each get a row
MOST_IN_A_MATRIX = 40  # runs, unless a matrix is asked for
MOST_WITH_FIGURES = 12  # rows of a matrix; in smaller cells, figures could not be read
NO_PAIR = "This plot needs two runs that watched the same variables of one formula. Add one with another --seed."


@plot_of("sim")
def sim(source: Source) -> None:
    """Do two searches on one formula find the same variables sticky?

    Read Sim beside what chance gives, which is Sim after one run's variables are permuted.
    """
    draw_pairs(source, _pairs(source))


@plot_of("sim", "sim-matrix")
def sim_matrix(source: Source) -> None:
    """Which solvers and seeds are most alike in their stickiness?

    Compare each cell with its mirror image above the diagonal, which is what chance gives.
    """
    pairs = _pairs(source)
    _show(source, pairs)
    _draw_matrix(source, pairs)


def _pairs(source: Source) -> pd.DataFrame:
    _comparable(source, source.reader.choose(source.runs, "sticky_vars"))
    return source.answer().table


def _comparable(source: Source, chosen: list[int]) -> list[list[int]]:
    if groups := comparable_groups(source.reader, chosen):
        return groups
    raise NoRowsError(NO_PAIR)


def _show(source: Source, pairs: pd.DataFrame) -> None:
    require(pairs.dropna(subset="sim"), "No two watched variables shared a level")
    source.drawn_runs = sorted({*pairs["run_a"], *pairs["run_b"]})
    source.verdicts = [mean_sim(source.reader, pairs)]
    if pairs["coverage"].nunique() == 1:
        source.note(f"Watched: {pairs['coverage'].iloc[0]}.")


def draw_pairs(source: Source, pairs: pd.DataFrame) -> None:
    """A table of `sim` or `compare`. Of many runs, each instance gets a row; else each pair gets a row or a cell."""
    _show(source, pairs)
    different = of_different_searches(source.reader, pairs).dropna(subset="sim")
    has_many_runs = len(different) and len({*pairs["run_a"], *pairs["run_b"]}) > MOST_IN_A_MATRIX
    if (different["formula"].nunique() > 1 or has_many_runs) and not is_across_formulas(source.reader, pairs):
        source.drawn_runs = sorted({*different["run_a"], *different["run_b"]})
        means = different.groupby(["family", "formula"], as_index=False)[list(SIM_AND_CHANCE)].mean()
        (ax,) = by_instance(source, means.assign(solver=""), SIM_AND_CHANCE, "share")
        source.note("A row is the mean over the pairs of an instance's runs.", len(means) < len(different))
    elif len(pairs) <= MOST_PAIRS:
        sides = _sides(source, pairs)
        names = [f"{sides[a]}\n{sides[b]}" for a, b in zip(pairs["run_a"], pairs["run_b"], strict=True)]
        rows = pairs.rename(columns={"low": "sim_low", "high": "sim_high"}).set_axis(names)
        ax = one_panel(source, rows, SIM_AND_CHANCE, row=0.34)
        source.note("95% intervals, for the sample of variables.", "low" in pairs and pairs["low"].notna().any())
    else:
        return _draw_matrix(source, pairs)
    ax.set(xlabel=SIM, xlim=(0, 1))


def _sides(source: Source, pairs: pd.DataFrame, numbered: bool = True) -> dict[int, str]:
    """Each run's solver and seed. If `numbered`, its number comes first, and then its file if there are several."""
    runs = described_runs(source.reader, sorted({*pairs["run_a"], *pairs["run_b"]}))
    files, sides = source.reader.instance_names(), {}
    for run in runs.to_dict("records"):
        text = shorten(side_of(run), 44)
        if numbered and runs["formula"].nunique() > 1:
            text = f"{instance_name(files[run['run_id']])}, {text}"
        sides[run["run_id"]] = f"{run['run_id']}: {text}" if numbered else text
    return sides


def _draw_matrix(source: Source, pairs: pd.DataFrame) -> None:
    """A row and a column for each run. Of several instances, for each solver and seed, with the mean over them."""
    runs = described_runs(source.reader, source.drawn_runs).sort_values(["solver", "seed", "shuffle", "run_id"])
    is_mean = runs["formula"].nunique() > 1 and not is_across_formulas(source.reader, pairs)
    sides = _sides(source, pairs, numbered=not is_mean)
    names = list(dict.fromkeys(sides[run] for run in runs["run_id"]))
    places = np.sort([pairs[run].map(sides).map(names.index) for run in ("run_a", "run_b")], axis=0)
    cells = pairs[["sim", "baseline"]].groupby(list(places)).mean()
    grid = np.full((len(names),) * 2, np.nan)
    for (first, second), value, chance in cells.itertuples():
        grid[first, second] = chance
        grid[second, first] = value
    source.note("A cell is the mean over the instances.", is_mean)
    longest = max(map(len, names))
    side = max(2.1, 0.27 * min(len(names), MOST_WITH_FIGURES), 0.13 * len(names))
    (ax,) = source.panels(width=side + 0.6 + 0.055 * longest, height=side + 0.5 + 0.035 * longest)
    has_figures = len(names) <= MOST_WITH_FIGURES
    figures = [[f"{value:.2f}".removeprefix("0") for value in row] for row in grid] if has_figures else False
    texts = {"annot": figures, "fmt": "", "annot_kws": {"size": 9 if len(names) <= 6 else 7}}
    labels = {"yticklabels": names, "xticklabels": names}
    sns.heatmap(grid, vmin=0, vmax=1, cmap="mako_r", cbar=not has_figures, ax=ax, **texts, **labels)
    ax.set_xticks(ax.get_xticks(), names, rotation=35, ha="right", rotation_mode="anchor")
    ax.set_xlabel("Below the diagonal: Sim. Above: chance.")
    ax.tick_params(labelsize=7.5, length=0)
    ax.tick_params(axis="y", rotation=0)
    ax.grid(False)


@plot_of("sim", "stickiness-scatter")
def scatter(source: Source) -> None:
    """Are the pairs that stick in one run sticky in another?

    If the two runs agreed fully, all pairs would lie on the diagonal.
    """
    runs = _two_runs(source)
    a, b = (load_sticks(source.reader, run).grid() for run in runs)
    met = (a > 0) | (b > 0)
    _show(source, source.answer().table)
    (ax,) = source.panels(height=2.9)
    bins = [np.minimum(values[met] * 25, 24).astype(int) for values in (b, a)]
    counts, edges = np.bincount(25 * bins[0] + bins[1], minlength=25**2).reshape(25, 25), np.linspace(0, 1, 26)
    mesh = ax.pcolormesh(edges, edges, counts, norm=LogNorm(1, max(counts.max(), 10)), cmap="mako_r", rasterized=True)
    bar = source.canvas.colorbar(mesh, ax.inset_axes((1.04, 0, 0.05, 1)), label="Pairs of variables")
    bar.ax.yaxis.set(major_formatter=FuncFormatter(plain_number), minor_locator=NullLocator())
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    x, y = (f"Stickiness in run {run}\n{shorten(side_of(source.reader.run_row(run)), 36)}" for run in runs)
    ax.set(xlabel=x, ylabel=y, aspect="equal")


def _two_runs(source: Source) -> list[int]:
    chosen = source.reader.choose(source.runs, "sticky_vars")
    runs = _comparable(source, chosen)[-1][-2:]
    source.narrow_to(runs, chosen, "the latest two that can be compared")
    return chosen if len(chosen) == 2 else runs  # in the order given


@plot_of("sim-by-solvers")
def sim_by_solvers(source: Source) -> None:
    """Is stickiness a property of the formula, or of the solver?

    If it is the formula's, two solvers agree as well as two seeds of one solver do.
    """
    answer = source.answer()
    table = require(answer.table.dropna(subset="sim"), "No two watched variables shared a level")
    source.drawn_runs = sorted(answer.sums["runs"].explode())
    pairs = zip(table["solver"], table["other"], strict=True)
    names = [f"{label(a)}\nwith {'itself' if a == b else label(b)}" for a, b in pairs]
    rows = table.rename(columns={"low": "sim_low", "high": "sim_high"}).set_axis(names)
    one_panel(source, rows, SIM_AND_CHANCE, row=0.34).set(xlabel=SIM, xlim=(0, 1))
    source.note(intervals_note(table))


@plot_of("sim-by-name")
def sim_by_name(source: Source) -> None:
    """Does stickiness survive a change of encoding?

    If the encoding had no effect, two formulas would agree as well as two seeds on one formula do.
    """
    answer = source.answer()
    table = require(answer.table.dropna(subset="sim"), "No two watched variables shared a level")
    source.drawn_runs = answer.request.counted.merge(table[["solver", "family"]].drop_duplicates())["run_id"].tolist()
    names = table["family"].map(shorten)
    if table["solver"].nunique() > 1:
        names += ", " + table["solver"].map(label)
    series = {"sim": "Two formulas", "baseline": "Chance", "seeds_sim": "Two seeds on one formula"}
    series = {column: name for column, name in series.items() if table[column].notna().any()}
    one_panel(source, table.set_axis(names), series).set(xlabel=SIM, xlim=(0, 1))
