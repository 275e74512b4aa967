"""The plot of `track race`."""

from textwrap import fill

import numpy as np
import pandas as pd

from analysis.duels import duels
from analysis.plots.context import PlotContext
from analysis.plots.declaration import plot_of
from analysis.plots.dots import MOST_INSTANCES
from analysis.plots.drawing import PAGE_WIDTH, height_of_rows, legend_entry, log_scale
from analysis.plots.forests import UNCLEAR, ForestRow, draw_forest, explain_colours
from analysis.plots.labels import group_names, label, resampled_units, row_names, shorten
from analysis.racing import standings, with_rows_by_answer
from analysis.reports.verdicts import race_verdict
from queries.choice import Runs, text_of
from queries.figures.choosing import WORK_COLUMNS
from queries.figures.parameters import Parameter
from queries.figures.splitting import for_each_group
from queries.figures.wording import counted
from queries.statistics.races import mean_ratio

PARAMETERS = {
    "baseline": Parameter(("all",), "the solver to compare against; by default the first plain preset", str),
    "by": Parameter(tuple(WORK_COLUMNS), "the unit of work").starting_at("effort"),
    "status": Parameter(("all", "sat", "unsat"), "only the instances with this answer", str),
}
MOST_PANELS = 2  # of more solvers, each gets a row
ALL_SOLVERS = ""  # the title of a panel that all solvers share

Panels = dict[str, list[ForestRow]]  # each panel's rows, under its solver's name or under `ALL_SOLVERS`


@plot_of(None, "race", own=PARAMETERS, splits_into_rows=True)
def race(context: PlotContext) -> None:
    """Does a solver need less work than the baseline, and is that more than noise?

    Left of 1 it needs less. Effort is counted, so it is the same on any machine.
    """
    all_duels = _duels(context, context.runs, context.param("baseline"))
    table = standings(all_duels)
    context.verdicts.append(race_verdict(table))
    decided = all_duels.dropna(subset="log_ratio")
    if decided.empty:
        context.drawn_runs = all_duels.attrs["runs"]
        context.is_blank = True
        panels = {ALL_SOLVERS: [ForestRow(f"{label(solver)}, undecided", np.nan) for solver in table["solver"]]}
    else:
        context.drawn_runs = sorted(set(decided["run_ids"].explode()))
        panels = _panels(context, table.dropna(subset="ratio"), decided)

    baseline = shorten(table["baseline"].iloc[0], 30)
    _draw_panels(context, panels, f"{table.attrs['by'].capitalize()} against {baseline}; less is better")
    units = resampled_units(table)
    context.notes.insert(0, f"Geometric means, with 95% intervals over {units}." if units else "Geometric means.")
    if undecided := len(all_duels) - len(decided):
        context.note(f"Not drawn: {counted(undecided, 'undecided pair')}.")


def _duels(context: PlotContext, runs: Runs, baseline: str | None) -> pd.DataFrame:
    return duels(context.reader, baseline, runs, context.param("by"), context.param("status"))


def _draw_panels(context: PlotContext, panels: Panels, axis_label: str) -> None:
    """Draw a forest in each panel, and explain its marks."""
    most_rows = max(len(rows) for rows in panels.values())
    row_height = 0.3 if ALL_SOLVERS in panels else 0.19  # a solver's name may take two lines
    width = PAGE_WIDTH if len(panels) == 1 else 3.9
    axes = context.panels(len(panels), width=width, height=height_of_rows(most_rows, row_height) + 0.2, sharex=True)
    for ax, (solver, rows) in zip(axes, panels.items(), strict=True):
        draw_forest(ax, rows, null=1)
        ax.set_title(label(solver))
    for ax in axes:  # the shared axis has its range only once all are drawn
        log_scale(ax, "x", sparse=len(axes) > 1)
        ax.set_xlabel(axis_label)

    drawn = [row for rows in panels.values() for row in rows]
    explain_colours(context, drawn, null=1, above="Needs more", below="Needs less")
    if any(row.is_bound for row in drawn):
        cross = legend_entry("A run was stopped", marker="x", linestyle="", color=UNCLEAR, mew=1)
        context.handles = [*context.handles, cross]
        context.note("Where a run was stopped, the true ratio may lie further from 1.")


def _panels(context: PlotContext, table: pd.DataFrame, decided: pd.DataFrame) -> Panels:
    """Return the rows to draw, from the standings and the decided duels."""
    if context.split is not None:
        return _panels_of_split(context, table, context.split)
    totals = with_rows_by_answer(table)
    if len(table) > MOST_PANELS:
        context.note("For each instance's ratio, choose up to two solvers and the baseline.")
        return {ALL_SOLVERS: [_row_among_solvers(total) for _, total in totals.iterrows()]}
    panels = {}
    for solver, own_totals in totals.groupby("solver", sort=False):
        panels[str(solver)] = _rows_of_solver(context, own_totals, decided[decided["solver"] == solver])
    return panels


def _ratio_row(name: str, figures: pd.Series, is_whole: bool = False, is_bound: bool = False) -> ForestRow:
    return ForestRow(name, figures["ratio"], figures["low"], figures["high"], is_whole=is_whole, is_bound=is_bound)


def _row_among_solvers(total: pd.Series) -> ForestRow:
    """Return the row for a solver's ratio on all instances, or on those of one answer, in the shared panel."""
    if pd.notna(total["answer"]):
        return _ratio_row(total["on"], total)
    solver = fill(shorten(total["solver"], 56), 28)
    return _ratio_row(f"{solver}, {total['on']}", total, is_whole=True)


def _rows_of_solver(context: PlotContext, totals: pd.DataFrame, own_duels: pd.DataFrame) -> list[ForestRow]:
    """Return the rows of one solver's panel: its totals, and under the total of each answer those instances."""
    unit = "formula" if len(own_duels) <= MOST_INSTANCES else "family"
    rows = []
    for _, total in totals.iterrows():
        is_of_one_answer = pd.notna(total["answer"])
        if len(own_duels) > 1:
            name = total["on"] if is_of_one_answer else total["on"].capitalize()
            rows.append(_ratio_row(name, total, is_whole=True))
        if is_of_one_answer:
            rows += _instance_rows(context, own_duels[own_duels["answer"] == total["answer"]], unit)
    if len(totals) == 1:  # it has no total for each answer
        rows += _instance_rows(context, own_duels, unit)
    return rows


def _instance_rows(context: PlotContext, own_duels: pd.DataFrame, unit: str) -> list[ForestRow]:
    """Return a row for each formula or each family, as `unit` says, with the lowest ratio first."""
    groups = {str(key): members for key, members in own_duels.groupby(unit)}
    rows = []
    for name, members in zip(row_names(context.reader, groups), groups.values(), strict=True):
        mean = mean_ratio(members)
        row = ForestRow(name, mean["ratio"], mean["low"], mean["high"], is_bound=bool(members["unsolved"].any()))
        if len(members) > 1:
            row = row._replace(ticks=np.exp(members["log_ratio"]))
            context.note("A tick is one of a family's instances.")
        rows.append(row)
    return sorted(rows, key=lambda row: row.value)


def _panels_of_split(context: PlotContext, table: pd.DataFrame, split: str) -> Panels:
    """Return a panel for each solver, with its ratio on all runs and then in each group of the split."""
    baseline = table["baseline"].iloc[0]
    groups = for_each_group(
        context.reader, context.runs, split, lambda runs: standings(_duels(context, runs, baseline))
    )
    names = group_names(context.reader, split, map(text_of, groups))
    panels = {total["solver"]: [_ratio_row("All", total, is_whole=True)] for _, total in table.iterrows()}
    for name, of_group in zip(names, groups.values(), strict=True):
        for _, figures in of_group.dropna(subset="ratio").iterrows():
            if figures["solver"] in panels:
                has_stopped_run = figures["unsolved"] > figures["undecided"]
                panels[figures["solver"]].append(_ratio_row(name, figures, is_bound=has_stopped_run))
    return panels
