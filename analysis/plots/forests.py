"""Forest plots: a figure and its interval for each family, so that a reader sees where a result holds."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.plots.context import Source
from analysis.plots.declaration import APART, plot_of
from analysis.plots.dots import row_names
from analysis.plots.drawing import (
    COLOURS,
    GREY,
    height_of_rows,
    label,
    label_on_the_right,
    log_scale,
    marker,
    name_rows,
    require,
    shorten,
)
from queries.choice import text_of
from queries.figures.declaration import Answer
from queries.figures.wording import COUNTED, counter_of, number, points
from queries.statistics.estimating import mean_of_runs
from queries.statistics.jackknife import Scale

ABOVE, BELOW, UNCLEAR = COLOURS[0], COLOURS[3], "0.55"


class Row(NamedTuple):
    name: str
    value: float
    low: float = np.nan
    high: float = np.nan
    ticks: Any = ()  # its instances' values
    is_whole: bool = False  # it sums up other rows, or stands alone
    is_bound: bool = False  # the true value may lie further from that of no effect


def draw_forest(ax: Axes, rows: Sequence[Row], null: float, spelled: Callable[[float], str] = number) -> None:
    """From the top down, with the figures on the right. A row has a colour only if its interval leaves out `null`."""
    for place, row in enumerate(rows):
        colour = _colour(row, null)
        if len(row.ticks):
            ax.plot(row.ticks, np.full(len(row.ticks), place), "|", color="0.3", markersize=4.5, mew=0.6)
        ax.plot([row.low, row.high], [place, place], color=colour, linewidth=2.2 if row.is_whole else 1.4)
        shape = "D" if row.is_whole else "x" if row.is_bound else "o"
        ax.plot(row.value, place, shape, color=colour, markersize=5.5 if row.is_whole else 3.8, mew=1)
    ax.axvline(null, color=GREY, linestyle="--", linewidth=1)
    name_rows(ax, [row.name for row in rows], [row.is_whole for row in rows])
    label_on_the_right(ax, [_figure(row, spelled) for row in rows])


def _colour(row: Row, null: float) -> Any:
    if row.low > null:
        return ABOVE
    return BELOW if row.high < null else UNCLEAR


def explain_colours(source: Source, rows: Sequence[Row], null: float, above: str, below: str) -> None:
    """The legend names those that the rows have."""
    names = {ABOVE: above, BELOW: below, UNCLEAR: "No difference shown"}
    present = {_colour(row, null) for row in rows if pd.notna(row.value)}
    source.handles = [marker(name, color=colour, marker="o") for colour, name in names.items() if colour in present]


def _figure(row: Row, spelled: Callable[[float], str]) -> str:
    if pd.isna(row.value):
        return ""
    return spelled(row.value) + ("" if pd.isna(row.low) else f" ({spelled(row.low)} to {spelled(row.high)})")


@plot_of("glue-or-size", defaults=APART, splits_into_rows=True)
def glue_or_size(source: Source) -> None:
    """Does glue or size pick the better clauses?

    Each round keeps a quarter of its clauses, by glue or by size. Right of 0, glue's quarter holds more of the saving.
    """
    axes, rows = _by_group(source, _answer(source), "lead", "linear", null=0, spelled=points)
    for ax in axes:
        ax.xaxis.set(major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda lead, _: f"{round(100 * lead, 6):g}"))
        ax.set_xlabel("Glue's lead over size,\nin points of the saving")
    explain_colours(source, rows, 0, above="Glue wins", below="Size wins")


@plot_of("trend", defaults=APART, splits_into_rows=True)
def trend(source: Source) -> None:
    """In which families does the saving fall with glue, or with any x?

    Left of 1, clauses with a higher x save less.
    """
    answer = _answer(source)
    x, what = shorten(answer.params["x"], 30), COUNTED[counter_of(answer.params)]
    axes, rows = _by_group(source, answer, "factor", "geometric", null=1)
    for ax in axes:
        log_scale(ax, "x", sparse=True)
        ax.set_xlabel(f"{what}:\nfactor per {answer.table['per'].iloc[0]} of {x}")
    explain_colours(source, rows, 1, above=f"Rises with {x}", below=f"Falls with {x}")


def _answer(source: Source) -> Answer:
    """Each solver gets a panel, unless the rows already tell them apart."""
    if source.split in ("solver", "preset") and "solvers" not in source.params:
        return source.answer(solvers="pooled")
    return source.answer()


def _by_group(
    source: Source, answer: Answer, value: str, scale: Scale, null: float, spelled: Callable[[float], str] = number
) -> tuple[list[Axes], list[Row]]:
    """A panel for each solver: all its runs, and below them each group, in order of their values."""
    runs = require(answer.sums.dropna(subset=value), "No run has a figure")
    source.drew(runs)
    keys, names = _groups(source, runs)
    runs = runs.assign(group=keys)
    groups = mean_of_runs(runs, value, ["solver", "group"], scale=scale)
    instances = mean_of_runs(runs, value, ["solver", "group", "formula"], scale=scale)
    order = groups.groupby("group")[value].median().sort_values(ascending=False).index
    wholes, drawn = answer.table.dropna(subset=value), []
    height = 0.25 + height_of_rows(len(order) + 1)
    axes = source.panels(len(wholes), 5 if len(wholes) == 1 else 3.6, height, sharex=True, sharey=True)
    for ax, (_, whole) in zip(axes, wholes.iterrows(), strict=True):
        own = groups[groups["solver"] == whole["solver"]].set_index("group").reindex(order)
        members = instances[instances["solver"] == whole["solver"]].groupby("group")[value].agg(list)
        rows = [Row("All", whole[value], whole["low"], whole["high"], is_whole=True)] if len(order) > 1 else []
        for key, mean, low, high in own[[value, "low", "high"]].itertuples():
            ticks = members.get(key, [])
            rows.append(Row(names[key], mean, low, high, ticks if len(ticks) > 1 else (), is_whole=len(order) == 1))
        draw_forest(ax, rows, null, spelled)
        ax.set_title(label(whole["solver"]) if len(wholes) > 1 else "")
        drawn += rows
    of_all, of_a_row = (" or ".join(table["resampled"].dropna().unique()) for table in (wholes, groups))
    source.note(f"95% intervals over {of_all}.", bool(of_all))
    source.note(f"Those of single rows are over {of_a_row}.", bool(of_a_row) and of_a_row != of_all)
    source.note("A tick is an instance.", any(len(row.ticks) for row in drawn))
    source.note("No line: too little data for an interval.", bool(groups["low"].isna().any()))
    return axes, drawn


def _groups(source: Source, runs: pd.DataFrame) -> tuple["pd.Series[str]", dict[str, str]]:
    """Each run's group, and each group's name. Without --split the groups are the families, or the formulas of one."""
    column = source.split or ("family" if runs["family"].nunique() > 1 else "instance")
    values = source.reader.values_of("formula" if column == "instance" else column, runs["run_id"].tolist())
    keys = runs["run_id"].map({run: text_of(value) for run, value in values.items()})
    return keys, dict(zip(keys, group_names(source, column, keys), strict=True))


def group_names(source: Source, column: str, values: Iterable[str]) -> list[str]:
    """For the rows of these values of a run's column. A bare seed or limit would not explain itself."""
    if column in ("family", "formula", "instance", "solver"):
        return row_names(source, values)
    return [shorten(f"{column} {value or 'empty'}", 28) for value in values]
