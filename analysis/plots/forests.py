"""Forest plots: a figure and its interval for each family, so that a reader sees where a result holds."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from analysis.plots.curves import label
from analysis.plots.drawing import COLOURS, GREY, instance_name, label_on_the_right, log_scale, require, shorten
from analysis.plots.source import Source
from queries.choice import text_of
from queries.figures.declaration import Answer
from queries.figures.wording import COUNTED, counter_of, number, points
from queries.statistics.estimating import mean_of_runs
from queries.statistics.jackknife import Scale

ABOVE, BELOW, UNCLEAR = COLOURS[0], COLOURS[3], "0.55"
ROW_HEIGHT = 0.17  # inches


class Row(NamedTuple):
    name: str
    value: float
    low: float
    high: float
    ticks: Any = ()  # its instances' values
    crosses: Any = ()
    is_whole: bool = True  # it sums up other rows, or stands alone


def draw_forest(ax: Axes, rows: Sequence[Row], null: float, spelled: Callable[[float], str] = number) -> None:
    """From the top down, with the figures on the right. A row has a colour only if its interval leaves out `null`."""
    for place, row in enumerate(rows):
        colour = ABOVE if row.low > null else BELOW if row.high < null else UNCLEAR
        for marker, values in (("|", row.ticks), ("x", row.crosses)):
            ax.plot(values, np.full(len(values), place), marker, color="0.3", markersize=4.5, mew=0.6)
        ax.hlines(place, row.low, row.high, color=colour, linewidth=2.2 if row.is_whole else 1.4)
        ax.plot(row.value, place, "D" if row.is_whole else "o", color=colour, markersize=5.5 if row.is_whole else 3.6)
    ax.axvline(null, color=GREY, linestyle="--", linewidth=1)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_yticks(range(len(rows)), [row.name for row in rows], size=7.5)
    for name, row in zip(ax.get_yticklabels(), rows, strict=False):
        name.set_fontweight("bold" if row.is_whole else "normal")
    ax.tick_params(axis="y", length=0)
    label_on_the_right(ax, [_figure(row, spelled) for row in rows])


def _figure(row: Row, spelled: Callable[[float], str]) -> str:
    if pd.isna(row.value):
        return ""
    return spelled(row.value) + ("" if pd.isna(row.low) else f" ({spelled(row.low)} to {spelled(row.high)})")


def glue_or_size(source: Source) -> None:
    axes = _by_group(source, _answer(source, "glue-or-size"), "lead", "linear", null=0, spelled=points)
    for ax in axes:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda lead, _: f"{100 * lead:g}"))
        ax.set_xlabel("Glue's lead over size, in points of the saving")
    _footer(source, above="Glue wins", below="Size wins")


def trend(source: Source) -> None:
    answer = _answer(source, "trend")
    x, what = shorten(answer.params["x"], 30), COUNTED[counter_of(answer.params)]
    for ax in _by_group(source, answer, "factor", "geometric", null=1):
        log_scale(ax, "x", sparse=True)
        ax.set_xlabel(f"{what}:\nfactor per {answer.table['per'].iloc[0]} of {x}")
    _footer(source, above=f"Rises with {x}", below=f"Falls with {x}")


def _answer(source: Source, query: str) -> Answer:
    """Each solver gets a panel, unless the rows already tell them apart."""
    answer = source.answer(query, solvers="pooled" if source.split in ("solver", "preset") else "apart")
    source.verdicts.append(answer.verdict)
    return answer


def _by_group(
    source: Source, answer: Answer, value: str, scale: Scale, null: float, spelled: Callable[[float], str] = number
) -> list[Axes]:
    """A panel for each solver: all its runs, and below them each group, in order of their values."""
    runs = require(answer.sums.dropna(subset=value), "No run has a figure")
    runs = runs.assign(group=runs["run_id"].map(_group_names(source, answer)))
    groups = mean_of_runs(runs, value, ["solver", "group"], scale=scale)
    instances = mean_of_runs(runs, value, ["solver", "group", "formula"], scale=scale)
    order = groups.groupby("group")[value].median().sort_values(ascending=False).index
    wholes = answer.table.dropna(subset=value)
    height = 1 + ROW_HEIGHT * (len(order) + 1)
    axes = source.panels(len(wholes), 5.4 if len(wholes) == 1 else 4.2, height, columns=2, sharex=True, sharey=True)
    for ax, (_, whole) in zip(axes, wholes.iterrows(), strict=True):
        own = groups[groups["solver"] == whole["solver"]].set_index("group").reindex(order)
        members = instances[instances["solver"] == whole["solver"]].groupby("group")[value].agg(list)
        rows = [Row("All", *whole[[value, "low", "high"]])] if len(order) > 1 else []
        for name, mean, low, high in own[[value, "low", "high"]].itertuples():
            ticks = members.get(name, [])
            rows.append(Row(shorten(name, 28), mean, low, high, ticks if len(ticks) > 1 else (), (), len(order) == 1))
        draw_forest(ax, rows, null, spelled)
        ax.set_title(label(whole["solver"]) if len(wholes) > 1 else "")
    units = (" or ".join(table["resampled"].dropna().unique()) for table in (wholes, groups))
    source.note = "95% intervals: of all, over {}; of a row, over {}.".format(
        *(unit or "too few units" for unit in units)
    )
    if (instances.groupby(["solver", "group"]).size() > 1).any():
        source.note += " A tick is an instance."
    if groups["low"].isna().any():
        source.note += " No line: too little data for an interval."
    return axes


def _group_names(source: Source, answer: Answer) -> dict[int, str]:
    """Each run's family, or its value in the column of `--split`. A formula without a family stands for itself."""
    column = source.split or "family"
    names = {run: text_of(value) for run, value in source.reader.values_of(column, answer.runs).items()}
    if column not in ("family", "instance", "solver"):
        return {run: f"{column} {name or 'empty'}" for run, name in names.items()}
    unnamed = answer.request.counted.query("family == formula") if column == "family" else answer.request.counted[:0]
    return names | {run: instance_name(file) for run, file in zip(unnamed["run_id"], unnamed["instance"], strict=True)}


def _footer(source: Source, above: str, below: str) -> None:
    kinds = {above: ABOVE, below: BELOW, "Not shown": UNCLEAR}
    source.footer(source.note, [Line2D([], [], color=c, marker="o", ms=3.6, label=name) for name, c in kinds.items()])
