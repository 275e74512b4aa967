"""Plots of a formula's groups of variables: where the search goes, and which groups stick together."""

import re

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from analysis.plots.context import Source
from analysis.plots.declaration import APART, plot_of
from analysis.plots.drawing import COLOURS, PERCENT, intervals_note, label, label_on_the_right, name_rows, shorten
from queries.figures.choosing import described_runs
from queries.figures.declaration import Answer, Request
from queries.figures.names import share_a_group
from queries.figures.profile import SHARES, THE_REST
from queries.figures.wording import number

MOST_SHOWN = 16  # groups of a profile
BARS = {
    "variable_share": ("Variables", "0.7"),
    "decision_share": ("Decisions", COLOURS[9]),
    "learnt_share": ("Learnt literals", COLOURS[0]),
    "saved_share": ("Saving", COLOURS[3]),
}
BAR = 0.2  # of a group's row
NO_NAMES = "The formula has no names, so these are ranges of its variables. Give names with --names."


def _answer(source: Source, need: str) -> Answer:
    """Of unrelated formulas, on the latest alone: their groups have nothing to do with each other."""
    chosen = source.reader.choose(source.runs, need, all_by_default=False)
    runs = described_runs(source.reader, chosen)
    if share_a_group(source.reader, Request({"group": source["group"]}, runs)):
        source.runs = chosen
    else:
        latest = runs.loc[runs["formula"] == runs["formula"].iloc[-1], "run_id"].tolist()
        source.narrow_to(latest, chosen, "those on the latest formula, since the formulas share no group")
    answer = source.answer()
    source.note(NO_NAMES, answer.request.found["by_ranges"])
    return answer


@plot_of("profile", defaults=APART)
def profile(source: Source) -> None:
    """Where in the formula does the search go?

    A group that makes much more of the saving than its share of the variables is bold. There the solver learns most.
    """
    answer = _answer(source, "variable_profile")
    table, solvers = answer.table, answer.table["solver"].unique()
    groups = _shown_groups(table, answer.request.found["by_ranges"])
    names = [shorten(group, 30) for group in groups]
    width = (3.6 if len(solvers) == 1 else 2.6) + 0.06 * max(map(len, names))
    axes = source.panels(len(solvers), width, 0.55 + 0.28 * max(len(groups), 3), sharex=True)
    for ax, solver in zip(axes, solvers, strict=True):
        own = table[table["solver"] == solver].set_index("var_group")
        rows = own.reindex(groups)
        if THE_REST in groups:
            rows.loc[THE_REST, list(SHARES)] = own.drop(groups[:-1], errors="ignore")[list(SHARES)].sum(min_count=1)
        _draw_shares(ax, rows, names)
        ax.set_title(label(solver) if len(solvers) > 1 else "")
    source.note(intervals_note(table), table["resampled"].notna().any())
    source.handles = [Patch(color=colour, label=name) for name, colour in BARS.values()]


def _draw_shares(ax: Axes, rows: pd.DataFrame, names: list[str]) -> None:
    """Four bars for each group, and its saving in figures on the right. The groups that stand out are bold."""
    places = np.arange(len(rows))
    for order, (share, (_, colour)) in enumerate(BARS.items()):
        ax.hlines(places + (order - 1.5) * BAR, 0, rows[share].fillna(0), colour, linewidth=3.8, capstyle="butt")
    ax.hlines(places + 1.5 * BAR, rows["saved_low"], rows["saved_high"], color="0.15", linewidth=0.8)
    ax.set(xlabel="The group's share")
    ax.xaxis.set(major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]), major_formatter=PERCENT)
    ax.collections[0].sticky_edges.x.append(0)
    name_rows(ax, names, rows["stands_out"].eq(True).tolist())
    ax.grid(False, axis="y")
    label_on_the_right(ax, [_percent(share) for share in rows["saved_share"]], BARS["saved_share"][1])


def _percent(share: float) -> str:
    if pd.isna(share):
        return ""
    return "<0.1%" if 0 < share < 0.001 else number(share, percent=True)


def _shown_groups(table: pd.DataFrame, by_ranges: bool) -> list[str]:
    """Those with the largest shares of any kind, in the table's order; or ranges, in the formula's."""
    rows = table[table["var_group"] != THE_REST]
    largest = rows[list(SHARES)].max(axis=1).groupby(rows["var_group"]).max().nlargest(MOST_SHOWN).index
    groups = [group for group in rows["var_group"].unique() if group in largest]
    if by_ranges:
        groups.sort(key=_numbers_in_order)
    return [*groups, THE_REST] if len(groups) < table["var_group"].nunique() else groups


def _numbers_in_order(group: str) -> str:
    """So that 91-100 comes before 101-110."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), group)


@plot_of("group-stickiness", defaults=APART)
def group_stickiness(source: Source) -> None:
    """Which groups of variables stick together?

    The diagonal is within a group. A dark cell below it joins two groups.
    """
    answer = _answer(source, "sticky_vars")
    table, solvers = answer.table, answer.table["solver"].unique()
    groups = sorted({*table["var_group"], *table["other_group"]}, key=_numbers_in_order)
    names = [shorten(group, 24) for group in groups]
    side, margin = max(1.6, 0.25 * len(groups)), 0.06 * max(map(len, names))
    axes = source.panels(len(solvers), side + margin + 0.4, side + 0.7 * margin + 0.4)
    for ax, solver in zip(axes, solvers, strict=True):
        own = table[table["solver"] == solver].pivot(index="var_group", columns="other_group", values="mean_stick")
        grid = own.reindex(index=groups, columns=groups).to_numpy(float)
        grid = np.where(np.tri(len(groups), dtype=bool), np.fmax(grid, grid.T), np.nan)
        figures = [[f"{value:.2f}".removeprefix("0") for value in row] for row in grid]
        colours = {"vmin": 0, "vmax": max(table["mean_stick"].max(), 0.25), "cmap": "rocket_r"}
        texts = {"annot": figures, "fmt": "", "annot_kws": {"size": 6.5}, "xticklabels": names, "yticklabels": names}
        sns.heatmap(grid, ax=ax, linewidths=0.5, cbar=False, **colours, **texts)
        ax.set_xticks(ax.get_xticks(), names, rotation=40, ha="right", rotation_mode="anchor")
        ax.tick_params(labelsize=7.5, length=0)
        ax.tick_params(axis="y", rotation=0)
        ax.set_title(label(solver) if len(solvers) > 1 else "")
        ax.grid(False)
    source.note("A cell gives the mean stickiness. The diagonal is within a group.")
