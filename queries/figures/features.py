"""The query `by-feature`: what clauses saved, by the value of each feature that users' code gave them."""

from dataclasses import replace

from queries.figures.cells import SUPPORT, Mean, bounds
from queries.figures.curves import RELATIVE, RELATIVE_SUPPORT, CellsOverRounds, sums_by_round_sql
from queries.figures.declaration import SQL_INDENT, Answer, Shown, figure
from queries.figures.expressions import as_expression
from queries.figures.needs import Needs, need_for, serves_feature, stored_features
from queries.figures.parameters import COUNTER, Parameter
from queries.figures.request import Request
from queries.figures.rounds import FILTERS, ROUNDS, check_rounds, rows_sql
from queries.figures.trend_verdict import verdict_on_trend_with
from queries.figures.wording import join_distinct
from queries.reader import Reader
from queries.spans import among
from queries.statistics.factors import ModelColumns
from queries.texts import literal

MOST_FEATURES = 4  # in one verdict
FEATURE_PARAMETERS = {
    "feature": Parameter(("all",), "the one feature to read, by its name", str),
    "digits": Parameter(("1",), "pool the values that agree in this many significant digits", int),
}
MEANS = ("clauses", "mean", *bounds(), "relative", *bounds("relative_"))


def _wanted_features(reader: Reader, request: Request) -> list[str]:
    if request["feature"] is None:
        return stored_features(reader)
    return stored_features(reader, [request["feature"]])


def one_part_per_feature(reader: Reader, request: Request) -> list[Needs]:
    """Return the figure's parts. Each needs one feature, so each may take another run of a search."""
    return [frozenset([need_for(feature)]) for feature in _wanted_features(reader, request)]


def find_features(reader: Reader, request: Request) -> Request:
    """Return a request that knows, as `features`, the names of the features that it reads."""
    return request.with_found(features=_wanted_features(reader, request))


def _feature_conditions(request: Request) -> list[str]:
    """Return the conditions on the rows of `clause_features` that count."""
    conditions = [request.chosen]
    if request["feature"] is not None:
        conditions.append(f"name = {request.text('feature')}")
    for feature in request.found.get("features", ()):
        serves = serves_feature(request.counted, feature)
        if serves.any() and not serves.all():  # some runs count only for other features
            serving = among(request.counted["run_id"][serves])
            conditions.append(f"(lower(name) <> {literal(feature)} OR {serving})")
    return conditions


def verdict(answer: Answer) -> str:
    """Give the trend along each of the first few features, on the runs that count for it."""
    features = list(answer.table.dropna(subset="value")["feature"].unique())
    if not features:
        return "No feature has a value."
    sentences = []
    for feature in features[:MOST_FEATURES]:
        request = answer.request.with_runs(serves_feature(answer.request.counted, feature))
        sentences.append(verdict_on_trend_with(replace(answer, request=request), x=as_expression(feature)))
    if len(features) > MOST_FEATURES:
        sentences.append("For the other features, use --param feature=NAME.")
    return join_distinct(sentences)


@figure(
    "by-feature",
    table=("data.props", "clause_features"),
    parameters=FEATURE_PARAMETERS | ROUNDS | FILTERS | COUNTER,
    parts=one_part_per_feature,
    checks=[check_rounds, find_features],
    by_run=True,
    estimator=CellsOverRounds(
        keys=("feature", "rounded"),
        means={"mean": Mean("saved", "rounds_lived", interval="")},
        columns=("feature", "value", *MEANS, *SUPPORT, *RELATIVE_SUPPORT),
        taken_from={"value": "rounded"},
        totals=["support"],
        factor=ModelColumns(separate_by=["feature"]),
    ),
    title="{Work} saved per clause and round {rounds}, by feature",
    shown=["feature", "value", "clauses", Shown("saved", "mean", ""), RELATIVE],
    series=True,
    verdict=verdict,
)
def by_feature(request: Request) -> str:
    """Mean saving per clause and round, by the value of each stored feature.

    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    conditions = " AND ".join(_feature_conditions(request))
    features = f"SELECT run_id, idx, name, value FROM clause_features WHERE {conditions}"
    rows = f"{rows_sql(request)}\n{SQL_INDENT}JOIN ({features}) USING (run_id, idx)"
    digits = max(int(request["digits"] or 1), 1)
    keys = {"feature": "name", "rounded": f"printf('%.{digits - 1}e', value)::DOUBLE"}
    return sums_by_round_sql(request, keys, request["counter"], rows)
