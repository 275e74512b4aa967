"""The query `trend`: by what factor the saving changes along an x. It stands behind the verdict on every curve."""

from typing import Any

import numpy as np
import pandas as pd

from queries.figures.cells import conflicts_lived
from queries.figures.curves import CURVE_PARAMETERS, Y, counter_needs
from queries.figures.declaration import Shown, figure
from queries.figures.directions import count_directions
from queries.figures.expressions import (
    X,
    check_expressions,
    expressions_of,
    features_read,
    rows_with_expressions_sql,
    spread_of,
)
from queries.figures.parameters import Parameter
from queries.figures.request import PART, Request
from queries.figures.rounds import check_rounds, shown_sql, tell_of_short_runs, where_sql
from queries.figures.trend_verdict import verdict_on_trend
from queries.figures.wording import counter_of
from queries.reader import Reader
from queries.spans import spans
from queries.statistics.estimating import mean_of_runs
from queries.statistics.slopes import Slope, fit_slope
from queries.statistics.tallies import floats

FIXED = {"fixed": Parameter(("all",), "a second term of the fit, written as x is", str)}
COLUMNS = ["x", "factor", "low", "high", "resampled", "instances", "falling", "rising", "per", "fixed", "solver"]
NO_SLOPE = Slope(np.nan, np.nan, np.nan, 0)


def slope_of_run(request: Request, sums: pd.DataFrame) -> dict[str, Any]:
    """Return the logarithm of one run's factor with its error, and as `unknown` its rows without a value to fit."""
    clauses = floats(sums["clauses"])
    terms = _terms_of_fit(request, sums, clauses)
    known = np.isfinite(terms).all(axis=0)
    slope = NO_SLOPE
    if known.any():
        saved = np.nan_to_num(floats(sums["saved"]))
        lived = floats(conflicts_lived(sums, "clauses"))
        rounds = sums["cleanno"].to_numpy()
        parts = sums["part"].to_numpy()
        slope = fit_slope(terms[:, known], saved[known], lived[known], rounds[known], parts[known]) or NO_SLOPE
    return {
        "factor": slope.value,
        "factor_stderr": slope.stderr,
        "factor_freedom": slope.freedom,
        "parts": slope.parts,
        "unknown": clauses[~known].sum(),
    }


def _terms_of_fit(request: Request, sums: pd.DataFrame, clauses: np.ndarray) -> np.ndarray:
    """Return a row for x and for any fixed term: in doublings, or in standard deviations if it can be 0 or less."""
    terms = []
    with np.errstate(divide="ignore", invalid="ignore"):
        for parameter in expressions_of(request):
            values = floats(sums[parameter])
            if spread_of(request, parameter).is_positive:
                terms.append(np.log2(values))
            else:
                terms.append(_in_deviations(values, clauses))
    return np.array(terms)


def _in_deviations(values: np.ndarray, clauses: np.ndarray) -> np.ndarray:
    """Divide the values by their standard deviation among the run's clauses and rounds."""
    known = np.isfinite(values)
    if not known.any():
        return values
    deviation = np.sqrt(np.cov(values[known], fweights=clauses[known], ddof=0))
    return values / (deviation or 1)


def mean_factor(reader: Reader, request: Request, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with each solver's geometric mean of its runs' factors."""
    tell_of_short_runs(reader, request, runs)
    if runs.empty:
        return pd.DataFrame(columns=COLUMNS)
    _tell_of_what_was_not_fitted(reader, request, runs)
    table = mean_of_runs(runs, "factor", ["solver"], scale="geometric")
    table[["falling", "rising"]] = count_directions(runs, "factor", table["solver"])
    per = "doubling" if spread_of(request).is_positive else "standard deviation"
    return table.assign(x=request["x"], fixed=request["fixed"], per=per)[COLUMNS]


def _tell_of_what_was_not_fitted(reader: Reader, request: Request, runs: pd.DataFrame) -> None:
    unknown = runs["unknown"].sum()
    if unknown:
        terms = " or ".join(request[parameter] for parameter in expressions_of(request))
        reader.note(f"Left out of the trend, since {terms} has no value there: {unknown:,.0f} rounds of clauses.")
    unfitted = runs["run_id"][runs["factor"].isna()]
    if len(unfitted):
        reader.warn(
            f"Left out of the trend along {request['x']}: run {spans(unfitted)}. Its clauses do not differ in that on "
            "its own, or saved nothing, or saved only at its highest or lowest value."
        )


@figure(
    "trend",
    table=counter_needs,
    parameters=X | FIXED | Y | CURVE_PARAMETERS,
    parts=features_read,
    checks=[check_rounds, check_expressions],
    by_run=True,
    of_run=slope_of_run,
    estimator=mean_factor,
    title="{Counted} {rounds}: the trend along {x}",
    shown=["per", Shown("factor", "factor", ""), "instances", "falling", "rising"],
    verdict=verdict_on_trend,
)
def trend(request: Request) -> str:
    """The factor by which each doubling of glue, or of any x, multiplies a clause's saving.

    Each run is fitted on its own, with a rate for each round, and the factors are averaged geometrically. The columns
    falling and rising count the instances whose own interval lies below 1, and above 1. If x can be 0 or less, the
    factor is per standard deviation of x within the run.
    """
    terms = ", ".join(f"{expression.sql} AS {name}" for name, expression in expressions_of(request).items())
    return f"""
        SELECT run_id, cleanno, {PART} AS part, {terms},
               count(*) AS clauses, sum(alive)::DOUBLE AS conflicts_lived,
               sum({counter_of(request.values)})::DOUBLE AS saved
        FROM {rows_with_expressions_sql(request)}
        WHERE {where_sql(request)} AND {shown_sql(request)}
        GROUP BY ALL"""
