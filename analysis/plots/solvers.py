"""Plots that compare solvers over many instances."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from analysis.duels import least_work
from analysis.plots.context import PlotContext
from analysis.plots.declaration import plot_of
from analysis.plots.dots import dots_in_one_panel, set_value_axis
from analysis.plots.drawing import COLOURS, GREY, log_scale, require_rows
from analysis.plots.labels import label, row_names
from queries.figures.competitions import VIRTUAL_BEST

DASHES = ("-", "--", ":", "-.")


class Entrant(NamedTuple):
    """A solver, or a solver against its baseline, under one time limit."""

    name: str
    limit: str  # to follow the name, such as " (60 s)"; empty if the table has only one limit
    rows: pd.DataFrame

    @property
    def label(self) -> str:
        return self.name + self.limit


def entrants(table: pd.DataFrame, *columns: str) -> list[Entrant]:
    """Split a table by its time limit and by these columns, which name solvers."""
    has_several_limits = table["time_limit"].nunique(dropna=False) > 1
    found = []
    for _, rows in table.groupby([*columns, "time_limit"], dropna=False):
        name = " against ".join(label(rows[column].iloc[0]) for column in columns)
        limit = _limit_in_words(rows["time_limit"].iloc[0]) if has_several_limits else ""
        found.append(Entrant(name, limit, rows))
    return found


def _limit_in_words(seconds: float) -> str:
    return " (no limit)" if pd.isna(seconds) else f" ({seconds:g} s)"


def unit_of(table: pd.DataFrame) -> str:
    """Return the unit in which a query's table counts work, such as seconds or effort."""
    return table.attrs["params"]["by"]


def _work_at_steps(table: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """Return the work at each step of one curve, and last at its end: the time limit, or a little beyond all steps."""
    unit = unit_of(table)
    limit = rows["time_limit"].iloc[0]
    end = limit if unit == "seconds" and pd.notna(limit) else 1.3 * table["work"].max()
    return np.maximum([*rows["work"], end], least_work(unit))


def _heights_at_steps(column: pd.Series) -> list[float]:
    """Return a curve's height after each step, and last at its end."""
    return [*column, column.iloc[-1]]


def _line_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.2}


@plot_of("cactus", defaults={"best": "true"})
def cactus(context: PlotContext) -> None:
    """How many instances does each solver solve within each time, or amount of work?

    The higher and further left a curve, the better. The virtual best solver takes the best one for each instance.
    """
    table = context.answer().table
    (ax,) = context.panels(height=2.8)
    best_curves = table["time_limit"][table["solver"] == VIRTUAL_BEST].nunique(dropna=False)
    for number, entrant in enumerate(entrants(table, "solver")):
        rows = entrant.rows
        work = _work_at_steps(table, rows)
        solved = _heights_at_steps(rows["solved"])
        if rows["solver"].iloc[0] == VIRTUAL_BEST:
            name = f"Virtual best{entrant.limit}"
            ax.step(work, solved, where="post", label=name, color="0.6", linewidth=2.2, zorder=1)
            continue
        style = _line_style(number - best_curves)  # those come first, and take no style
        low = _heights_at_steps(rows["low"])
        high = _heights_at_steps(rows["high"])
        ax.step(work, solved, where="post", label=entrant.label, **style)
        ax.fill_between(work, low, high, step="post", color=style["color"], alpha=0.1, linewidth=0)
    log_scale(ax, "x")
    ax.set(xlabel=unit_of(table).capitalize(), ylabel="Instances solved", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    context.handles, _ = ax.get_legend_handles_labels()
    if (table["low"] < table["high"]).any():
        context.note("Mean over seeds. A band runs from solved by every seed to solved by any.")


@plot_of("solved-difference")
def solved_difference(context: PlotContext) -> None:
    """How far is a solver ahead of its baseline, over time or work?

    Above 0 it has solved more instances. A race says whether a lead is more than noise.
    """
    answer = context.answer()
    table = answer.table
    runs = answer.request.counted
    context.count_only(runs[runs["solver"].isin({*table["solver"], *table["baseline"]})])
    (ax,) = context.panels(height=2.6)
    for number, entrant in enumerate(entrants(table, "solver", "baseline")):
        work = _work_at_steps(table, entrant.rows)
        difference = _heights_at_steps(entrant.rows["difference"])
        # The curve rises from 0 at its first step.
        ax.step([work[0], *work], [0, *difference], where="post", label=entrant.label, **_line_style(number))
    ax.axhline(0, color=GREY, linewidth=1)
    log_scale(ax, "x")
    ax.set(xlabel=unit_of(table).capitalize(), ylabel="More instances solved\nthan the baseline")
    context.handles, _ = ax.get_legend_handles_labels()
    context.note("Mean over seeds. A race says whether a lead is noise.")


@plot_of("by-family")
def by_family(context: PlotContext) -> None:
    """Which solver is best in which family?

    PAR-2 sums the work, with twice the limit for each instance unsolved. Further left is better.
    """
    table = context.answer().table
    scored = require_rows(table.dropna(subset="par2"), "There is no PAR-2 without a time limit, or --param by=effort,")
    if len(scored) < len(table):
        context.note("No dot: a run had neither an answer nor a time limit.")
    unit = unit_of(table)
    columns = {entrant.label: entrant.rows.set_index("family")["par2"] for entrant in entrants(table, "solver")}
    scores = pd.DataFrame(columns).astype(float).clip(lower=least_work(unit))
    scores.index = pd.Index(row_names(context.reader, scores.index.fillna("(no family)")))
    easiest_first = np.argsort(scores.min(axis=1).to_numpy())
    ax = dots_in_one_panel(context, scores.iloc[easiest_first], {name: name for name in columns})
    set_value_axis([ax], f"PAR-2 in {unit}; less is better", "log")
