"""Plots of a formula's groups of variables: where the search goes, and which groups stick together."""

import re

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from analysis.plots.context import PlotContext
from analysis.plots.declaration import PER_SOLVER, plot_of
from analysis.plots.drawing import (
    BLUE,
    LIGHT_BLUE,
    PERCENT,
    RED,
    cell_texts,
    label_on_the_right,
    name_rows,
    round_ticks,
    style_matrix,
)
from analysis.plots.labels import intervals_note, longest_line, panel_title, shorten
from queries.figures.choosing import described_runs
from queries.figures.declaration import Answer
from queries.figures.names import share_a_group
from queries.figures.profile import SHARES, THE_REST
from queries.figures.request import Request
from queries.figures.wording import number

MOST_SHOWN = 16  # groups of a profile
SAVING_COLOUR = RED
# A group's bars from the top down: each one's column, name and colour.
BARS = {
    "variable_share": ("Variables", "0.7"),
    "decision_share": ("Decisions", LIGHT_BLUE),
    "learnt_share": ("Learnt literals", BLUE),
    "saved_share": ("Saving", SAVING_COLOUR),
}
BAR_HEIGHT = 0.2  # of a group's row


def _answer(context: PlotContext, need: str) -> Answer:
    """Ask the plot's query. Of unrelated formulas, ask about the latest alone: their groups have nothing in common."""
    chosen = context.reader.choose(context.runs, need, all_by_default=False)
    runs = described_runs(context.reader, chosen)
    if share_a_group(context.reader, Request({"group": context.param("group")}, runs)):
        context.runs = chosen
    else:
        latest_formula = runs["formula"].iloc[-1]
        on_latest = runs.loc[runs["formula"] == latest_formula, "run_id"].tolist()
        context.narrow_to(on_latest, chosen, "those on the latest formula, since the formulas share no group")
    answer = context.answer()
    if answer.request.found["by_ranges"]:
        context.note("The formula has no names, so these are ranges of its variables. Give names with --names.")
    return answer


@plot_of("profile", defaults=PER_SOLVER)
def profile(context: PlotContext) -> None:
    """Where in the formula does the search go?

    A group that makes much more of the saving than its share of the variables is bold. There the solver learns most.
    """
    answer = _answer(context, "variable_profile")
    table = answer.table
    solvers = table["solver"].unique()
    groups = _shown_groups(table, answer.request.found["by_ranges"])
    names = [shorten(group, 30) for group in groups]
    width_of_bars = 3.6 if len(solvers) == 1 else 2.6
    width = width_of_bars + 0.06 * longest_line(names)
    height = 0.55 + 0.28 * max(len(groups), 3)
    axes = context.panels(len(solvers), width=width, height=height, sharex=True)
    for ax, solver in zip(axes, solvers, strict=True):
        _draw_shares(ax, _rows_of_groups(table[table["solver"] == solver], groups), names)
        ax.set_title(panel_title(solver, len(solvers)))
    if table["resampled"].notna().any():
        context.note(intervals_note(table))
    context.handles = [Patch(color=colour, label=name) for name, colour in BARS.values()]


def _shown_groups(table: pd.DataFrame, by_ranges: bool) -> list[str]:
    """Return the groups with the largest shares of any kind, and last `THE_REST` if that leaves some out.

    They come in the table's order; or, if they are ranges of variables, in the formula's.
    """
    rows = table[table["var_group"] != THE_REST]
    largest_share = rows[list(SHARES)].max(axis=1).groupby(rows["var_group"]).max()
    largest = largest_share.nlargest(MOST_SHOWN).index
    groups = [group for group in rows["var_group"].unique() if group in largest]
    if by_ranges:
        groups.sort(key=_natural_order)
    if len(groups) < table["var_group"].nunique():
        groups.append(THE_REST)
    return groups


def _natural_order(group: str) -> str:
    """Return a key that sorts the numbers in names by their value, so that 91-100 comes before 101-110."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), group)


def _rows_of_groups(table: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    """Return one solver's row for each of the shown groups. That of `THE_REST` adds up all the other groups."""
    table = table.set_index("var_group")
    rows = table.reindex(groups)
    if THE_REST in groups:
        others = table.drop(groups[:-1], errors="ignore")
        rows.loc[THE_REST, list(SHARES)] = others[list(SHARES)].sum(min_count=1)
    return rows


def _draw_shares(ax: Axes, rows: pd.DataFrame, names: list[str]) -> None:
    """Draw four bars for each group, and its saving in figures on the right. The groups that stand out are bold."""
    middle = (len(BARS) - 1) / 2
    heights = {share: np.arange(len(rows)) + (position - middle) * BAR_HEIGHT for position, share in enumerate(BARS)}
    for share, (_, colour) in BARS.items():
        ax.hlines(heights[share], 0, rows[share].fillna(0), colour, linewidth=3.8, capstyle="butt")
    ax.hlines(heights["saved_share"], rows["saved_low"], rows["saved_high"], color="0.15", linewidth=0.8)
    ax.set_xlabel("The group's share")
    ax.xaxis.set(major_locator=round_ticks(5), major_formatter=PERCENT)
    ax.collections[0].sticky_edges.x.append(0)  # so that no margin lies between the axis and the bars
    name_rows(ax, names, bold=rows["stands_out"].eq(True).tolist())
    ax.grid(False, axis="y")
    label_on_the_right(ax, [_percent(share) for share in rows["saved_share"]], SAVING_COLOUR)


def _percent(share: float) -> str:
    if pd.isna(share):
        return ""
    if 0 < share < 0.001:
        return "<0.1%"
    return number(share, percent=True)


@plot_of("group-stickiness", defaults=PER_SOLVER)
def group_stickiness(context: PlotContext) -> None:
    """Which groups of variables stick together?

    The diagonal is within a group. A dark cell below it joins two groups.
    """
    table = _answer(context, "sticky_vars").table
    solvers = table["solver"].unique()
    groups = sorted({*table["var_group"], *table["other_group"]}, key=_natural_order)
    names = [shorten(group, 24) for group in groups]
    side = max(1.6, 0.25 * len(groups))
    room_for_names = 0.06 * longest_line(names)
    axes = context.panels(len(solvers), width=side + room_for_names + 0.4, height=side + 0.7 * room_for_names + 0.4)
    for ax, solver in zip(axes, solvers, strict=True):
        grid = _lower_triangle(table[table["solver"] == solver], groups)
        sns.heatmap(
            grid,
            ax=ax,
            vmin=0,
            vmax=max(table["mean_stick"].max(), 0.25),
            cmap="rocket_r",
            cbar=False,
            linewidths=0.5,
            annot=cell_texts(grid),
            fmt="",
            annot_kws={"size": 6.5},
            xticklabels=names,
            yticklabels=names,
        )
        style_matrix(ax, names, rotation=40)
        ax.set_title(panel_title(solver, len(solvers)))
    context.note("A cell gives the mean stickiness. The diagonal is within a group.")


def _lower_triangle(rows: pd.DataFrame, groups: list[str]) -> np.ndarray:
    """Return one solver's mean stickiness of each two groups, as a matrix that is NaN above its diagonal."""
    pairs = rows.pivot(index="var_group", columns="other_group", values="mean_stick")
    grid = pairs.reindex(index=groups, columns=groups).to_numpy(float)
    symmetric = np.fmax(grid, grid.T)  # the table has each pair one way round
    return np.where(np.tri(len(groups), dtype=bool), symmetric, np.nan)
