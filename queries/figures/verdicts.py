"""The verdicts that several figures share, and how a verdict deals with several solvers.

A *remark* is a sentence that still lacks its capital and its full stop. Of several solvers, most verdicts speak only of
the one with the most instances.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from queries.errors import NoValueError
from queries.figures.cells import Cells, over_runs
from queries.figures.choosing import earlier_versions, latest_first
from queries.figures.declaration import NOTHING, Answer
from queries.figures.wording import (
    band,
    capitalised,
    caveat,
    counted,
    is_clear,
    of_latest_versions,
    quoted,
    well_filled_cells,
)
from queries.statistics.jackknife import Scale

MOST_SOLVERS = 3  # in one verdict


class MainSolver(NamedTuple):
    """The solver that a verdict speaks of, with its rows of the figure."""

    name: str
    rows: pd.DataFrame
    is_one_of_several: bool

    def sentence(self, remark: str) -> str:
        """Make a sentence of a remark on this solver. It names the solver if the figure has others."""
        if self.is_one_of_several:
            return f"Under {self.name}, {remark}."
        return f"{capitalised(remark)}."


def main_solver(table: pd.DataFrame, *needed: str) -> MainSolver:
    """Return the solver with the most instances. Only rows with values in the `needed` columns count."""
    rows = table.dropna(subset=list(needed))
    if rows.empty:
        raise NoValueError(NOTHING)
    name: Any = of_latest_versions(rows).groupby("solver")["instances"].max().idxmax()
    return MainSolver(name, rows[rows["solver"] == name], is_one_of_several=table["solver"].nunique() > 1)


def on_each_solver(table: pd.DataFrame, remark: Callable[[Any], str], conditions: Sequence[str]) -> str:
    """Return a verdict on a table with a row per solver: a remark on each row, those with the most instances first.

    The `conditions` hold for all the remarks, and are said once.
    """
    if len(table) == 1:
        text = ", ".join([*conditions, remark(table.iloc[0])])
        return f"{capitalised(text)}."
    rows = table.sort_values("instances", ascending=False, kind="stable")
    rows = latest_first(rows, table.attrs.get("earlier", ()))
    sentences = []
    if conditions:
        sentences.append(f"{capitalised(', '.join(conditions))}:")
    for _, row in rows.head(MOST_SOLVERS).iterrows():
        sentences.append(f"Under {row['solver']}, {remark(row)}.")
    if len(rows) > MOST_SOLVERS:
        sentences.append(f"For the other {counted(len(rows) - MOST_SOLVERS, 'solver')}, use --where or --split.")
    return " ".join(sentences)


def compare_ends(
    answer: Answer,
    text: str,
    x: str,
    value: str,
    interval: str = "",
    count: str = "clauses",
    among: "pd.Series[bool] | None" = None,
    percent: bool = False,
    tested: bool = True,
) -> str:
    """Return a verdict on a figure along glue or size: its value at its two ends, and a paired test between them.

    The ends are the lowest band from 2 up, and the highest that half of the instances fill. `text` stands before their
    values, and `among` narrows the rows of the table.
    """
    table = answer.table if among is None else answer.table[among]
    cells = well_filled_cells(table[table[x] >= 2], value, count)
    if cells.empty:
        return NOTHING
    solver = main_solver(cells)
    rows = solver.rows
    if rows[f"{interval}low"].count() > 1:  # cells with an interval make better ends, if there are two
        rows = rows.dropna(subset=f"{interval}low")
    end_rows = rows.sort_values(x).iloc[[0, -1]].drop_duplicates(x)
    ends = [row for _, row in end_rows.iterrows()]
    bands = answer.params["bands"]
    values = [f"{quoted(end, value, interval, percent)} at {x} {band(end[x], bands)}" for end in ends]
    sentence = solver.sentence(f"{text} {', and '.join(values)}")
    if not tested or len(ends) < 2:
        return sentence

    estimator = answer.query.estimator
    assert isinstance(estimator, Cells)
    change = estimator.change(answer, value, *ends)
    if change is None:
        return sentence
    test = _sentence_on_change(change, rows["instances"].max(), estimator.means[value].scale, percent)
    return f"{sentence} {test}"


def _sentence_on_change(change: "pd.Series[Any]", all_instances: int, scale: Scale, percent: bool) -> str:
    """Say how the second of two cells compares with the first. `change` is what `Cells.change` gave for them."""
    null = 1 if change["is_ratio"] else 0
    within = "Within a run"
    if not is_clear(change, null) and change["instances"] < all_instances:
        within += f", on the {counted(change['instances'], 'instance')} with both"  # which explains a weak test
    if change["is_ratio"]:
        return f"{within}, the second is {quoted(change, 'change')} times the first{caveat(change, null)}."
    if percent and scale == "share":
        # Two shares cannot differ by more than the whole.
        change = change.copy()
        change["low"] = max(change["low"], -1)
        change["high"] = min(change["high"], 1)
    difference = quoted(change, "change", percent=percent)
    return f"{within}, the second less the first is {difference}{caveat(change, null, percent=percent)}."


def quote_means_over_runs(answer: Answer, remarks: Mapping[str, str], shares: bool = False) -> str:
    """Return a verdict on a table with a row per run: for each column, its remark with its mean in the braces.

    A column without values is left out. The later remarks continue the first, so that one must have values.
    """
    scale: Scale = "share" if shares else "linear"
    means, _ = over_runs(answer.reader, answer.table, tuple(remarks), scale)
    if means.empty:
        return NOTHING
    solver = main_solver(latest_first(means, earlier_versions(answer.request.counted)))
    rows = solver.rows.dropna(subset="value")
    mean_of = {row["column"]: quoted(row, "value", percent=shares) for _, row in rows.iterrows()}
    first_column = next(iter(remarks))
    if first_column not in mean_of:
        return NOTHING
    filled_in = [remark.format(mean_of[column]) for column, remark in remarks.items() if column in mean_of]
    return solver.sentence(", and ".join(filled_in))


def quote_one_figure(
    answer: Answer, text: str, value: str, interval: str = "", percent: bool = False, null: float | None = None
) -> str:
    """Return a verdict that quotes one figure from the row with the most instances, tested against any `null`.

    The figure goes into the empty braces of `text`, which may also name the row's other columns in braces.
    """
    solver = main_solver(answer.table, value)
    row = solver.rows.nlargest(1, "instances").iloc[0]
    remark = text.format(quoted(row, value, interval, percent), **row)
    if null is not None:
        remark += caveat(row, null, interval, percent)
    return solver.sentence(remark)
