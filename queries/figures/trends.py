"""The query `trend`: by what factor the saving changes along an x. It stands behind the verdict on every curve."""

from typing import Any

import numpy as np
import pandas as pd

from queries.figures import trend_verdict
from queries.figures.cells import lifetimes
from queries.figures.curves import OF_BY_GLUE, Y, needs_counter
from queries.figures.declaration import PART, Parameter, Request, Shown, figure
from queries.figures.directions import count_directions
from queries.figures.expressions import X, check_expressions, expressions, features_read, rows_with_expressions, spread
from queries.figures.rounds import check_rounds, shown, tell_of_short_runs, where
from queries.figures.wording import counter_of
from queries.reader import Reader
from queries.spans import spans
from queries.statistics.estimating import mean_of_runs
from queries.statistics.slopes import Slope, fit_slope
from queries.statistics.tallies import floats

COLUMNS = ["x", "factor", "low", "high", "resampled", "instances", "falling", "rising", "per", "fixed", "solver"]


def slope_of_run(ask: Request, sums: pd.DataFrame) -> dict[str, Any]:
    """The logarithm of one run's factor, with its error; and how many of its rows have no value to fit."""
    clauses, terms = floats(sums["clauses"]), []
    with np.errstate(divide="ignore", invalid="ignore"):
        for name in expressions(ask):
            values = floats(sums[name])
            terms.append(np.log2(values) if spread(ask, name).is_positive else _in_deviations(values, clauses))
    known = np.isfinite(terms).all(axis=0)
    columns = np.nan_to_num(floats(sums["saved"])), floats(lifetimes(sums, "clauses"))
    units = sums["cleanno"].to_numpy(), sums["part"].to_numpy()
    slope = fit_slope(*(column[..., known] for column in (np.array(terms), *columns, *units))) if known.any() else None
    own = zip(
        ("factor", "factor_stderr", "factor_freedom", "parts"), slope or Slope(np.nan, np.nan, np.nan, 0), strict=True
    )
    return dict(own) | {"unknown": clauses[~known].sum()}


def _in_deviations(values: np.ndarray, clauses: np.ndarray) -> np.ndarray:
    """Over their standard deviation among the run's clauses and rounds."""
    known = np.isfinite(values)
    if not known.any():
        return values
    return values / (np.sqrt(np.cov(values[known], fweights=clauses[known], ddof=0)) or 1)


def mean_factor(reader: Reader, ask: Request, runs: pd.DataFrame) -> pd.DataFrame:
    tell_of_short_runs(reader, ask, runs)
    if runs.empty:
        return pd.DataFrame(columns=COLUMNS)
    if unknown := runs["unknown"].sum():
        terms = " or ".join(ask[name] for name in expressions(ask))
        reader.note(f"Left out of the trend, since {terms} has no value there: {unknown:,.0f} rounds of clauses.")
    if len(unfit := runs["run_id"][runs["factor"].isna()]):
        reader.warn(
            f"Left out of the trend along {ask['x']}: run {spans(unfit)}. Its clauses do not differ in that on its "
            "own, or saved nothing, or saved only at its highest or lowest value."
        )
    table = mean_of_runs(runs, "factor", ["solver"], scale="geometric")
    table[["falling", "rising"]] = count_directions(runs, "factor", table["solver"])
    per = "doubling" if spread(ask).is_positive else "standard deviation"
    return table.assign(x=ask["x"], fixed=ask["fixed"], per=per)[COLUMNS]


@figure(
    "trend",
    table=needs_counter,
    parameters=X | {"fixed": Parameter(("all",), "a second term of the fit, written as x is", str)} | Y | OF_BY_GLUE,
    parts=features_read,
    checks=[check_rounds, check_expressions],
    by_run=True,
    of_run=slope_of_run,
    estimator=mean_factor,
    title="{Counted} {rounds}: the trend along {x}",
    shown=["per", Shown("factor", "factor", ""), "instances", "falling", "rising"],
    verdict=trend_verdict.of_trend,
)
def trend(ask: Request) -> str:
    """The factor by which each doubling of glue, or of any x, multiplies a clause's saving.

    Each run is fitted on its own, with a rate for each round, and the factors are averaged geometrically. The columns
    falling and rising count the instances whose own interval lies below 1, and above 1. If x can be 0 or less, the
    factor is per standard deviation of x within the run.
    """
    terms = ", ".join(f"{expression.sql} AS {name}" for name, expression in expressions(ask).items())
    return f"""
        SELECT run_id, cleanno, {PART} AS part, {terms},
               count(*) AS clauses, sum(alive)::DOUBLE AS conflicts_lived,
               sum({counter_of(ask.values)})::DOUBLE AS saved
        FROM {rows_with_expressions(ask)}
        WHERE {where(ask)} AND {shown(ask)}
        GROUP BY ALL"""
