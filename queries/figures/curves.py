"""A count per clause and round against what was known of the clause: `curve`, and its cases with names of their own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from queries.figures import trend_verdict
from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import BANDS, COUNTER, Answer, Parameter, Request, Shown, figure
from queries.figures.expressions import (
    X,
    as_expression,
    banded_x,
    check_expressions,
    features_read,
    name_of_cell,
    rows_with_expressions,
)
from queries.figures.needs import Needs, feature_needs, serving
from queries.figures.rounds import FILTERS, ROUNDS, check_rounds, rounds_lived, shown, tell_of_short_runs, view, where
from queries.figures.wording import COUNTED, GLUE, SIZE, counter_of
from queries.reader import FEATURE_NEED, Reader
from queries.spans import among
from queries.statistics.factors import Factor
from queries.statistics.jackknife import LEAST_UNITS
from queries.texts import literal

PER = {"per": Parameter(("round", "conflict"), "divide by the rounds, or by the conflicts, that the clauses lived")}
Y = {"y": Parameter(("props", *(name for name in COUNTED if name != "props")), "the counter of each round to sum")}
OF_BY_GLUE = ROUNDS | FILTERS | COUNTER | PER | BANDS
RELATIVE = Shown("times the mean", "relative", "relative_")
MODEL_SUPPORT = "relative_instances relative_resampled support"
MOST_FEATURES = 4  # in one verdict


@dataclass(frozen=True)
class OverRounds(Cells):
    size: str = "rounds_lived"

    def table(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        tell_of_short_runs(reader, request, sums)
        return super().table(reader, request, sums)


def cells_of(ask: Request, keys: Mapping[str, str]) -> str:
    """The columns that name a cell, of which `keys` gives the SQL, after those that `Cells` reads.

    Rounds make many rows already, so they are dealt into parts only where the whole figure has too few runs.
    """
    hidden = [] if ask["min_glue"] is None else [f"{shown(ask)} AS shown"]
    return ", ".join(
        [f"{ask.part(most_runs=LEAST_UNITS - 1)} AS part", *hidden, *(f"{sql} AS {name}" for name, sql in keys.items())]
    )


def sums_by_round(ask: Request, keys: Mapping[str, str], counter: str, rows: str) -> str:
    return f"""
        SELECT run_id, cleanno, {cells_of(ask, keys)},
               count(*) AS clauses, {rounds_lived(ask)} AS rounds_lived, sum(alive)::DOUBLE AS conflicts_lived,
               sum({counter})::DOUBLE AS saved, count(nullif({counter}, 0)) AS support
        FROM {rows}
        WHERE {where(ask)}
        GROUP BY ALL ORDER BY ALL"""


def sums_by(ask: Request, *keys: str, counter: str) -> str:
    """By glue, by size, or by both."""
    return sums_by_round(ask, {key: ask.band(key) for key in keys}, counter, view(ask))


def means_by(*keys: str) -> Cells:
    return OverRounds(
        keys,
        {"mean": Mean("saved", "{per}s_lived", interval=""), "per_conflict_lived": Mean("saved", "conflicts_lived")},
        f"{' '.join(keys)} clauses mean stderr per_conflict_lived relative relative_stderr instances low high "
        f"relative_low relative_high left_out resampled units solver {MODEL_SUPPORT}",
        totals=["support"],
        factor=Factor(),
    )


def needs_counter(ask: Request) -> str:
    return f"data.{counter_of(ask.values)}"


@figure(
    "curve",
    table=needs_counter,
    parameters=X
    | Y
    | OF_BY_GLUE
    | {
        "bands": Parameter(
            ("auto", *BANDS["bands"].choices), "as in by-glue; any other x is pooled unless this is false"
        )
    },
    parts=features_read,
    checks=[check_rounds, check_expressions],
    by_run=True,
    estimator=means_by("x"),
    title="{Counted} per clause and {per} {rounds}, by {x}",
    shown=[
        Shown("{x}", "x", cell=lambda ask, value: name_of_cell(ask, ask["x"], value, joint="-"), is_band=True),
        "clauses",
        Shown("mean", "mean", ""),
        RELATIVE,
    ],
    series=True,
    verdict=trend_verdict.of_curve,
)
def curve(ask: Request) -> str:
    """Mean saving, or any other counter, against an expression of your own.

    It is by-glue with any x, such as x="size / glue". An x with many values is pooled into bands that hold about
    equally many clauses, and the column x then gives each band's lowest value.
    """
    return sums_by_round(ask, {"x": banded_x(ask)}, counter_of(ask.values), rows_with_expressions(ask))


saving_figure = partial(figure, table="data.props", parameters=OF_BY_GLUE, checks=[check_rounds], by_run=True)


@saving_figure(
    "by-glue",
    streams=True,
    estimator=means_by("glue"),
    title="{Work} saved per clause and {per} {rounds}, by glue",
    shown=[GLUE, "clauses", Shown("saved", "mean", ""), RELATIVE],
    verdict=partial(trend_verdict.of_curve, x="glue"),
)
def by_glue(ask: Request) -> str:
    """Mean saving per clause and round, by glue.

    By default a clause counts in its rounds after that of its birth: they show what keeping it gains.
    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    return sums_by(ask, "glue", counter=ask["counter"])


@saving_figure(
    "by-size",
    streams=True,
    estimator=means_by("size"),
    title="{Work} saved per clause and {per} {rounds}, by size",
    shown=[SIZE, "clauses", Shown("saved", "mean", ""), RELATIVE],
    verdict=partial(trend_verdict.of_curve, x="size"),
)
def by_size(ask: Request) -> str:
    """Mean saving per clause and round, by size.

    By default a clause counts in its rounds after that of its birth: they show what keeping it gains.
    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    return sums_by(ask, "size", counter=ask["counter"])


def each_at_the_other(answer: Answer) -> str:
    pairs = (("glue", "size"), ("size", "glue"))
    return " ".join(dict.fromkeys(trend_verdict.of_trend_with(answer, x=x, fixed=fixed) for x, fixed in pairs))


@saving_figure(
    "glue-vs-size",
    estimator=means_by("glue", "size"),
    title="{Work} saved per clause {rounds}, as a multiple of the mean",
    shown=[GLUE, SIZE, RELATIVE],
    across="size",
    verdict=each_at_the_other,
)
def glue_vs_size(ask: Request) -> str:
    """Mean saving per clause and round, by glue and size at once.

    Follow one glue to see what size adds to it. Cells differ in the instances that fill them, so read relative.
    """
    return sums_by(ask, "glue", "size", counter=ask["counter"])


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
    verdict=partial(trend_verdict.of_curve, x="size", y="used"),
)
def use_by_size(ask: Request) -> str:
    """Uses in conflict analysis per clause and round, by size.

    It needs neither glue nor savings, so it reads imported proofs too. The columns are those of by-size.
    """
    return sums_by(ask, "size", counter="used")


def one_part_per_feature(reader: Reader, ask: Request) -> list[Needs]:
    named = None if ask["feature"] is None else [ask["feature"]]
    return [frozenset([need]) for need in sorted(feature_needs(reader, named))]


def counted_features(ask: Request) -> str:
    """A condition on `clause_features`, where some run counts for only some of the features."""
    if ask.runs is None or "serves" not in ask.runs:
        return ""
    conditions = []
    for need in sorted({need for parts in ask.runs["serves"] for part in parts for need in part}):
        if not (served := serving(ask.runs, need)).all():
            name = literal(need.removeprefix(FEATURE_NEED))
            conditions.append(f" AND (lower(name) <> {name} OR {among(ask.runs['run_id'][served])})")
    return "".join(conditions)


def each_feature(answer: Answer) -> str:
    names = list(answer.table.dropna(subset="value")["feature"].unique())
    verdicts = []
    for name in names[:MOST_FEATURES]:
        (need,) = feature_needs(answer.reader, [name])
        own = replace(answer, request=answer.request.with_runs(serving(answer.request.counted, need)))
        verdicts.append(trend_verdict.of_trend_with(own, x=as_expression(name)))
    if len(names) > MOST_FEATURES:
        verdicts.append("For the other features, use --param feature=NAME.")
    return " ".join(dict.fromkeys(verdicts)) or "No feature has a value."


@figure(
    "by-feature",
    table="data.props clause_features",
    parameters={
        "feature": Parameter(("all",), "the one feature to read, by its name", str),
        "digits": Parameter(("1",), "pool the values that agree in this many significant digits", int),
        **(ROUNDS | FILTERS | COUNTER),
    },
    parts=one_part_per_feature,
    checks=[check_rounds],
    by_run=True,
    estimator=OverRounds(
        ("feature", "rounded"),
        {"mean": Mean("saved", "rounds_lived", interval="")},
        f"feature value=rounded clauses mean low high relative relative_low relative_high {SUPPORT} {MODEL_SUPPORT}",
        totals=["support"],
        factor=Factor(apart=["feature"]),
    ),
    title="{Work} saved per clause and round {rounds}, by feature",
    shown=["feature", "value", "clauses", Shown("saved", "mean", ""), RELATIVE],
    series=True,
    verdict=each_feature,
)
def by_feature(ask: Request) -> str:
    """Mean saving per clause and round, by the value of each stored feature.

    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    named = f" AND name = {ask.text('feature')}" if ask["feature"] is not None else ""
    features = f"SELECT run_id, idx, name, value FROM clause_features WHERE {ask.chosen}{named}{counted_features(ask)}"
    keys = {"feature": "name", "rounded": f"printf('%.{max(int(ask['digits'] or 1), 1) - 1}e', value)::DOUBLE"}
    return sums_by_round(ask, keys, ask["counter"], f"{view(ask)}\n        JOIN ({features}) USING (run_id, idx)")
