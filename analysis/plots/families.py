"""Plots that show in which families a result holds: a forest with a row for each family, or each group of a split."""

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from analysis.plots.context import PlotContext
from analysis.plots.declaration import PER_SOLVER, plot_of
from analysis.plots.drawing import height_of_rows, log_scale, require_rows, round_ticks
from analysis.plots.forests import ForestRow, draw_forest, explain_colours
from analysis.plots.labels import group_names, panel_title, resampled_units, shorten
from queries.choice import text_of
from queries.figures.declaration import Answer
from queries.figures.wording import COUNTED, counter_of, number, points
from queries.statistics.estimating import mean_of_runs
from queries.statistics.jackknife import Scale


@plot_of("glue-or-size", defaults=PER_SOLVER, splits_into_rows=True)
def glue_or_size(context: PlotContext) -> None:
    """Does glue or size pick the better clauses?

    Each round keeps a quarter of its clauses, by glue or by size. Right of 0, glue's quarter holds more of the saving.
    """
    axes, rows = _draw_groups(context, _answer(context), "lead", "linear", null=0, as_text=points)
    for ax in axes:
        ax.xaxis.set_major_locator(round_ticks(5))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda lead, _: f"{round(100 * lead, 6):g}"))
        ax.set_xlabel("Glue's lead over size,\nin points of the saving")
    explain_colours(context, rows, null=0, above="Glue wins", below="Size wins")


@plot_of("trend", defaults=PER_SOLVER, splits_into_rows=True)
def trend(context: PlotContext) -> None:
    """In which families does the saving fall with glue, or with any x?

    Left of 1, clauses with a higher x save less.
    """
    answer = _answer(context)
    x = shorten(answer.params["x"], 30)
    counted = COUNTED[counter_of(answer.params)]
    step = answer.table["per"].iloc[0]
    axes, rows = _draw_groups(context, answer, "factor", "geometric", null=1)
    for ax in axes:
        log_scale(ax, "x", sparse=True)
        ax.set_xlabel(f"{counted}:\nfactor per {step} of {x}")
    explain_colours(context, rows, null=1, above=f"Rises with {x}", below=f"Falls with {x}")


def _answer(context: PlotContext) -> Answer:
    """Ask the plot's query for each solver; or for all solvers together, if the split already gives each a row."""
    if context.split in ("solver", "preset") and "solvers" not in context.params:
        return context.answer(solvers="pooled")
    return context.answer()


def _draw_groups(
    context: PlotContext,
    answer: Answer,
    value: str,
    scale: Scale,
    null: float,
    as_text: Callable[[float], str] = number,
) -> tuple[list[Axes], list[ForestRow]]:
    """Draw a panel for each solver: the `value` of all its runs, and below it that of each group, the highest first.

    Return the panels, and the rows of them all.
    """
    runs = require_rows(answer.sums.dropna(subset=value), "No run has a figure")
    context.count_only(runs)
    group_of_run, names = _groups(context, runs)
    runs = runs.assign(group=group_of_run)
    solvers = answer.table.dropna(subset=value)
    groups = mean_of_runs(runs, value, ["solver", "group"], scale=scale)
    instances = mean_of_runs(runs, value, ["solver", "group", "formula"], scale=scale)
    order = groups.groupby("group")[value].median().sort_values(ascending=False).index

    width = 5 if len(solvers) == 1 else 3.6
    height = 0.25 + height_of_rows(len(order) + 1)
    axes = context.panels(len(solvers), width=width, height=height, sharex=True, sharey=True)
    drawn = []
    for ax, (_, whole) in zip(axes, solvers.iterrows(), strict=True):
        solver = whole["solver"]
        own_groups = groups[groups["solver"] == solver].set_index("group").reindex(order)
        rows = _group_rows(own_groups, instances[instances["solver"] == solver], value, names)
        if len(rows) > 1:
            rows.insert(0, ForestRow("All", whole[value], whole["low"], whole["high"], is_whole=True))
        draw_forest(ax, rows, null, as_text)
        ax.set_title(panel_title(solver, len(solvers)))
        drawn += rows
    _explain_marks(context, solvers, groups, drawn)
    return axes, drawn


def _groups(context: PlotContext, runs: pd.DataFrame) -> tuple["pd.Series[str]", dict[str, str]]:
    """Return each run's group, and each group's name.

    Without a split the groups are the families, or the formulas if there is only one family.
    """
    if context.split:
        column = context.split
    elif runs["family"].nunique() > 1:
        column = "family"
    else:
        column = "instance"
    if column == "instance":  # two files of one name are two instances
        column = "formula"
    values = context.reader.values_of(column, runs["run_id"].tolist())
    groups = runs["run_id"].map({run_id: text_of(value) for run_id, value in values.items()})
    return groups, dict(zip(groups, group_names(context.reader, column, groups), strict=True))


def _group_rows(groups: pd.DataFrame, instances: pd.DataFrame, value: str, names: dict[str, str]) -> list[ForestRow]:
    """Return a row for each of one solver's groups, with a tick for each of its instances if it has several."""
    values_in = instances.groupby("group")[value].agg(list)
    rows = []
    for group, mean, low, high in groups[[value, "low", "high"]].itertuples():
        values = values_in.get(group, [])
        ticks = values if len(values) > 1 else ()
        rows.append(ForestRow(names[group], mean, low, high, ticks, is_whole=len(groups) == 1))
    return rows


def _explain_marks(context: PlotContext, solvers: pd.DataFrame, groups: pd.DataFrame, rows: list[ForestRow]) -> None:
    units_of_all = resampled_units(solvers)
    units_of_groups = resampled_units(groups)
    if units_of_all:
        context.note(f"95% intervals over {units_of_all}.")
    if units_of_groups and units_of_groups != units_of_all:
        context.note(f"Those of single rows are over {units_of_groups}.")
    if any(len(row.ticks) for row in rows):
        context.note("A tick is an instance.")
    if groups["low"].isna().any():
        context.note("No line: too little data for an interval.")
