"""A count per clause and round against what was known of the clause: `curve`, and its cases with names of their own."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from queries.figures.cells import Cells, Mean
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.expressions import (
    X,
    banded_x_sql,
    check_expressions,
    features_read,
    name_of_cell,
    rows_with_expressions_sql,
)
from queries.figures.parameters import BANDS, COUNTER, Parameter
from queries.figures.request import Request
from queries.figures.rounds import (
    FILTERS,
    ROUNDS,
    check_rounds,
    rounds_lived_sql,
    rows_sql,
    shown_sql,
    tell_of_short_runs,
    where_sql,
)
from queries.figures.trend_verdict import verdict_on_curve, verdict_on_trend_with
from queries.figures.wording import COUNTED, GLUE, SIZE, counter_of, join_distinct
from queries.reader import Reader
from queries.statistics.factors import ModelColumns
from queries.statistics.jackknife import LEAST_UNITS

PER = {"per": Parameter(("round", "conflict"), "divide by the rounds, or by the conflicts, that the clauses lived")}
Y = {"y": Parameter(tuple(COUNTED), "the counter of each round to sum").starting_at("props")}
AUTO_BANDS = {
    "bands": Parameter(("auto", *BANDS["bands"].choices), "as in by-glue; any other x is pooled unless this is false")
}
CURVE_PARAMETERS = ROUNDS | FILTERS | COUNTER | PER | BANDS  # those of by-glue
RELATIVE = Shown("times the mean", "relative", "relative_")
RELATIVE_SUPPORT = ("relative_instances", "relative_resampled", "support")  # what the column relative rests on


@dataclass(frozen=True)
class CellsOverRounds(Cells):
    """The estimator of a figure whose sums are over the rounds that clauses lived. It tells of runs without any."""

    sample_size: str = "rounds_lived"

    def full_table(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        tell_of_short_runs(reader, request, sums)
        return super().full_table(reader, request, sums)


def cell_columns_sql(request: Request, keys: Mapping[str, str]) -> str:
    """Return the columns `part` and `shown`, which `Cells` reads, and those that name a cell. `keys` has their SQL."""
    # Rounds make many rows already, so they are dealt into parts only where the whole figure has too few runs.
    columns = [f"{request.part(most_runs=LEAST_UNITS - 1)} AS part"]
    if request["min_glue"] is not None:
        columns.append(f"{shown_sql(request)} AS shown")
    columns += [f"{sql} AS {name}" for name, sql in keys.items()]
    return ", ".join(columns)


def sums_by_round_sql(request: Request, keys: Mapping[str, str], counter: str, rows: str) -> str:
    """Return the SELECT of a curve: the sums of a counter over these rows, for each run, round and cell."""
    rounds_lived = rounds_lived_sql(request)
    return f"""
        SELECT run_id, cleanno, {cell_columns_sql(request, keys)},
               count(*) AS clauses, {rounds_lived} AS rounds_lived, sum(alive)::DOUBLE AS conflicts_lived,
               sum({counter})::DOUBLE AS saved, count(nullif({counter}, 0)) AS support
        FROM {rows}
        WHERE {where_sql(request)}
        GROUP BY ALL ORDER BY ALL"""


def sums_by_sql(request: Request, *keys: str, counter: str) -> str:
    """Return the SELECT of a curve by glue, by size, or by both."""
    banded = {key: request.band(key) for key in keys}
    return sums_by_round_sql(request, banded, counter, rows_sql(request))


def means_by(*keys: str) -> Cells:
    """Return the estimator of a curve whose cells these columns name."""
    means = {
        "mean": Mean("saved", "{per}s_lived", interval=""),
        "per_conflict_lived": Mean("saved", "conflicts_lived"),
    }
    values = ("clauses", "mean", "stderr", "per_conflict_lived", "relative", "relative_stderr", "instances")
    intervals = ("low", "high", "relative_low", "relative_high")
    support = ("left_out", "resampled", "units", "solver", *RELATIVE_SUPPORT)
    columns = (*keys, *values, *intervals, *support)
    return CellsOverRounds(keys, means, columns, totals=["support"], factor=ModelColumns())


def counter_needs(request: Request) -> tuple[str, ...]:
    """Return what a run must have for a curve: values of the counter that it sums."""
    return (f"data.{counter_of(request.values)}",)


def _name_of_x(request: Request, value: Any) -> str:
    return name_of_cell(request, request["x"], value, joint="-")


@figure(
    "curve",
    table=counter_needs,
    parameters=X | Y | CURVE_PARAMETERS | AUTO_BANDS,
    parts=features_read,
    checks=[check_rounds, check_expressions],
    by_run=True,
    estimator=means_by("x"),
    title="{Counted} per clause and {per} {rounds}, by {x}",
    shown=[Shown("{x}", "x", cell=_name_of_x, is_band=True), "clauses", Shown("mean", "mean", ""), RELATIVE],
    series=True,
    verdict=verdict_on_curve,
)
def curve(request: Request) -> str:
    """Mean saving, or any other counter, against an expression of your own.

    It is by-glue with any x, such as x="size / glue". An x with many values is pooled into bands that hold about
    equally many clauses, and the column x then gives each band's lowest value.
    """
    keys = {"x": banded_x_sql(request)}
    return sums_by_round_sql(request, keys, counter_of(request.values), rows_with_expressions_sql(request))


saving_figure = partial(figure, table="data.props", parameters=CURVE_PARAMETERS, checks=[check_rounds], by_run=True)


@saving_figure(
    "by-glue",
    streams=True,
    estimator=means_by("glue"),
    title="{Work} saved per clause and {per} {rounds}, by glue",
    shown=[GLUE, "clauses", Shown("saved", "mean", ""), RELATIVE],
    verdict=partial(verdict_on_curve, x="glue"),
)
def by_glue(request: Request) -> str:
    """Mean saving per clause and round, by glue.

    By default a clause counts in its rounds after that of its birth: they show what keeping it gains.
    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    return sums_by_sql(request, "glue", counter=request["counter"])


@saving_figure(
    "by-size",
    streams=True,
    estimator=means_by("size"),
    title="{Work} saved per clause and {per} {rounds}, by size",
    shown=[SIZE, "clauses", Shown("saved", "mean", ""), RELATIVE],
    verdict=partial(verdict_on_curve, x="size"),
)
def by_size(request: Request) -> str:
    """Mean saving per clause and round, by size.

    By default a clause counts in its rounds after that of its birth: they show what keeping it gains.
    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    return sums_by_sql(request, "size", counter=request["counter"])


def verdict_on_glue_vs_size(answer: Answer) -> str:
    """Give the trend along glue at a fixed size, and that along size at a fixed glue."""
    along_glue = verdict_on_trend_with(answer, x="glue", fixed="size")
    along_size = verdict_on_trend_with(answer, x="size", fixed="glue")
    return join_distinct([along_glue, along_size])


@saving_figure(
    "glue-vs-size",
    estimator=means_by("glue", "size"),
    title="{Work} saved per clause {rounds}, as a multiple of the mean",
    shown=[GLUE, SIZE, RELATIVE],
    across="size",
    verdict=verdict_on_glue_vs_size,
)
def glue_vs_size(request: Request) -> str:
    """Mean saving per clause and round, by glue and size at once.

    Follow one glue to see what size adds to it. Cells differ in the instances that fill them, so read relative.
    """
    return sums_by_sql(request, "glue", "size", counter=request["counter"])


@figure(
    "use-by-size",
    table="data.used",
    parameters=ROUNDS | FILTERS | PER | BANDS,
    checks=[check_rounds],
    by_run=True,
    streams=True,
    estimator=means_by("size"),
    title="Uses in conflict analysis per clause and {per} {rounds}, by size",
    shown=[SIZE, "clauses", Shown("uses", "mean", ""), RELATIVE],
    verdict=partial(verdict_on_curve, x="size", y="used"),
)
def use_by_size(request: Request) -> str:
    """Uses in conflict analysis per clause and round, by size.

    It needs neither glue nor savings, so it reads imported proofs too. The columns are those of by-size.
    """
    return sums_by_sql(request, "size", counter="used")
