"""The plot of `track race`."""

from textwrap import fill

import numpy as np
import pandas as pd

from analysis.plots.context import Source
from analysis.plots.declaration import plot_of
from analysis.plots.dots import MOST_INSTANCES, row_names
from analysis.plots.drawing import PAGE, height_of_rows, label, log_scale, marker, shorten
from analysis.plots.forests import UNCLEAR, Row, draw_forest, explain_colours, group_names
from analysis.racing import by_answer, duels, standings, tested
from analysis.reports.verdicts import race_verdict
from queries.choice import Runs, text_of
from queries.figures.choosing import WORK_COLUMNS
from queries.figures.declaration import Parameter
from queries.figures.splitting import for_each_group
from queries.figures.wording import counted

PARAMETERS = {
    "baseline": Parameter(("all",), "the solver to compare against; by default the first plain preset", str),
    "by": Parameter(tuple(WORK_COLUMNS), "the unit of work").starting_at("effort"),
    "status": Parameter(("all", "sat", "unsat"), "only the instances with this answer", str),
}
MOST_PANELS = 2  # of more solvers, each gets a row


@plot_of(None, "race", own=PARAMETERS, splits_into_rows=True)
def race(source: Source) -> None:
    """Does a solver need less work than the baseline, and is that more than noise?

    Left of 1 it needs less. Effort is counted, so it is the same on any machine.
    """
    pairs = _duels(source, source.runs, source["baseline"])
    table = standings(pairs)
    source.verdicts.append(race_verdict(table))
    decided = pairs.dropna(subset="log_ratio")
    if decided.empty:
        source.drawn_runs, source.is_blank = pairs.attrs["runs"], True
        panels = {"": [Row(f"{label(solver)}, undecided", np.nan) for solver in table["solver"]]}
    else:
        source.drawn_runs = sorted(set(decided["run_ids"].explode()))
        panels = _panels(source, table.dropna(subset="ratio"), decided)
    height = height_of_rows(max(map(len, panels.values())), 0.19 if "" not in panels else 0.3)
    axes = source.panels(len(panels), PAGE if len(panels) == 1 else 3.9, height + 0.2, sharex=True)
    for ax, (solver, rows) in zip(axes, panels.items(), strict=True):
        draw_forest(ax, rows, null=1)
        ax.set_title(label(solver))
    baseline = shorten(table["baseline"].iloc[0], 30)
    for ax in axes:
        log_scale(ax, "x", sparse=len(axes) > 1)
        ax.set_xlabel(f"{table.attrs['by'].capitalize()} against {baseline}; less is better")
    drawn = [row for rows in panels.values() for row in rows]
    explain_colours(source, drawn, 1, above="Needs more", below="Needs less")
    if any(row.is_bound for row in drawn):
        source.handles = [*source.handles, marker("A run was stopped", marker="x", linestyle="", color=UNCLEAR, mew=1)]
        source.note("Where a run was stopped, the true ratio may lie further from 1.")
    units = " or ".join(table["resampled"].dropna().unique())
    source.notes.insert(0, f"Geometric means, with 95% intervals over {units}." if units else "Geometric means.")
    source.note(f"Not drawn: {counted(len(pairs) - len(decided), 'undecided pair')}.", len(decided) < len(pairs))


def _duels(source: Source, runs: Runs, baseline: str | None) -> pd.DataFrame:
    return duels(source.reader, baseline, runs, source["by"], source["status"])


def _panels(source: Source, table: pd.DataFrame, decided: pd.DataFrame) -> dict[str, list[Row]]:
    """The rows under each title: a solver's, or none where all solvers share one panel."""
    lines = by_answer(table)
    if source.split is not None:
        return _by_value(source, table, source.split)
    if len(table) > MOST_PANELS:
        source.note("For each instance's ratio, choose up to two solvers and the baseline.")
        return {"": [_solver_row(line) for _, line in lines.iterrows()]}
    panels = {}
    for solver, own_lines in lines.groupby("solver", sort=False):
        own, rows = decided[decided["solver"] == solver], []
        for _, line in own_lines.iterrows():
            name = line["on"] if pd.notna(line["answer"]) else line["on"].capitalize()
            if len(own) > 1:
                rows.append(Row(name, line["ratio"], line["low"], line["high"], is_whole=True))
            if pd.notna(line["answer"]):
                rows += _members(source, own[own["answer"] == line["answer"]], len(own))
        panels[str(solver)] = rows + _members(source, own, len(own)) if len(own_lines) == 1 else rows
    return panels


def _solver_row(line: pd.Series) -> Row:
    is_all = pd.isna(line["answer"])
    name = f"{fill(shorten(line['solver'], 56), 28)}, {line['on']}" if is_all else line["on"]
    return Row(name, line["ratio"], line["low"], line["high"], is_whole=is_all)


def _members(source: Source, own: pd.DataFrame, of_all: int) -> list[Row]:
    """A row for each of these instances; or for each family, if the solver has too many instances."""
    groups, rows = dict(list(own.groupby("formula" if of_all <= MOST_INSTANCES else "family"))), []
    for name, members in zip(row_names(source, map(str, groups)), groups.values(), strict=True):
        found = tested(members)
        ticks = np.exp(members["log_ratio"]) if len(members) > 1 else ()
        source.note("A tick is one of a family's instances.", len(members) > 1)
        was_stopped = bool(members["unsolved"].any())
        rows.append(Row(name, found["ratio"], found["low"], found["high"], ticks, is_bound=was_stopped))
    return sorted(rows, key=lambda row: row.value)


def _by_value(source: Source, table: pd.DataFrame, split: str) -> dict[str, list[Row]]:
    baseline = table["baseline"].iloc[0]
    parts = for_each_group(source.reader, source.runs, split, lambda runs: standings(_duels(source, runs, baseline)))
    panels = {
        line["solver"]: [Row("All", line["ratio"], line["low"], line["high"], is_whole=True)]
        for _, line in table.iterrows()
    }
    for name, part in zip(group_names(source, split, map(text_of, parts)), parts.values(), strict=True):
        for _, line in part[part["solver"].isin(panels)].dropna(subset="ratio").iterrows():
            was_stopped = line["unsolved"] > line["undecided"]
            panels[line["solver"]].append(Row(name, line["ratio"], line["low"], line["high"], is_bound=was_stopped))
    return panels
