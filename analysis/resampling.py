"""Figures over runs, with their intervals. The rule is that of the named queries: `queries/sql/parts/estimates.sql`."""

from collections.abc import Sequence
from typing import Literal

import duckdb
import numpy as np
import pandas as pd

from queries.catalog import read_sql
from queries.reader import Reader

Scale = Literal["linear", "positive", "share"]
RESULTS = ["low", "high", "stderr", "instances", "units", "resampled"]
FEW = "few"
LEAST_ROWS, LEAST_INSTANCES = 20, 5
SQL = """WITH
counted AS (SELECT DISTINCT run_id, figure, family, formula FROM given),
tallies AS (
    SELECT run_id, 0 AS cell, part, NULL::BIGINT AS n, [('x', $scale, weight * x, weight)] AS measures FROM given
),
{estimates}
SELECT figure, unnest(e['x']), instances, units, resampled FROM estimates ORDER BY figure"""


def entries(reader: Reader, run_ids: Sequence[int] | None) -> pd.DataFrame:
    """These rows of `runs` as figures see them: with `formula`, `family`, `solver` and `repeated`."""
    return reader.select(f"WITH {read_sql('parts/entries')} FROM entries ORDER BY run_id", run_ids)


def estimate(
    frame: pd.DataFrame,
    value: str,
    by: Sequence[str] = (),
    *,
    scale: Scale = "linear",
    weight: str | None = None,
    part: str | None = None,
) -> pd.DataFrame:
    """For each group of `by`, the mean of a column and its 95% interval. The result has `by`, `value` and RESULTS.

    The frame has `family`, `formula` and, unless a row is a whole instance, `run_id`. A run's rows are averaged with
    the column `weight`, then an instance's runs, then the instances. NaN is left out. `part` names a column that
    splits each run into groups of whole clauses; without it, fewer than five runs have no interval.
    """
    figure = frame.groupby(list(by), dropna=False).ngroup().to_numpy() if by else np.zeros(len(frame), int)
    keys = frame.assign(_figure=figure)
    formula = keys.groupby("formula", dropna=False).ngroup().to_numpy()
    family = keys["family"].astype(object).where(keys["family"].notna(), keys["formula"]).astype(str)
    run = ["_figure", "formula", *(["run_id"] if "run_id" in frame else [])]
    given = {
        "figure": figure,
        "formula": formula.astype(str),
        "family": pd.Series(pd.factorize(family, sort=True)[0]).groupby(formula).transform("min").astype(str),
        "run_id": keys.groupby(run, dropna=False).ngroup().to_numpy(),
        "part": pd.array(pd.factorize(frame[part])[0] if part else [None] * len(frame), "Int64"),
        "weight": frame[weight].to_numpy(float, na_value=np.nan) if weight else np.ones(len(frame)),
        "x": frame[value].to_numpy(float, na_value=np.nan),
    }
    if frame.empty:
        return pd.DataFrame(columns=[*by, value, *RESULTS])
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute("PRAGMA disable_progress_bar")
        connection.register("given", pd.DataFrame(given))
        found = connection.execute(SQL.format(estimates=read_sql("parts/estimates")), {"scale": scale}).df()
    groups = keys.drop_duplicates("_figure").sort_values("_figure")[list(by)].reset_index(drop=True)
    return groups.join(found.rename(columns={"value": value})[[value, *RESULTS]])


def distinct_runs(reader: Reader, frame: pd.DataFrame) -> pd.DataFrame:
    """A named query's rows with their run's `family` and `formula`, less the runs that repeat another."""
    runs = entries(reader, frame.attrs["runs"])
    for text in reader.check("repeats", frame.attrs["runs"]):
        reader.warn(text, reader.notices)
    return frame.merge(runs.loc[~runs["repeated"], ["run_id", "family", "formula"]], on="run_id")


def over_runs(
    reader: Reader, frame: pd.DataFrame, columns: Sequence[str], scale: Scale = "linear"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of a named query with a row per run: the `value` of each `solver` and `column`, and that of each instance."""
    rows = distinct_runs(reader, frame).melt(["solver", "family", "formula", "run_id"], list(columns), "column")
    rows = rows.dropna(subset="value").astype({"value": float})
    instances = rows.groupby(["solver", "column", "formula"], as_index=False)[["value"]].mean()
    return estimate(rows, "value", ["solver", "column"], scale=scale), instances


def well_supported(cells: pd.DataFrame, count: str | None = None) -> pd.DataFrame:
    """The cells that are worth showing. The column FEW marks those that under half of their solver's instances fill.

    A cell needs LEAST_ROWS in the column `count`, and of several instances two, half or LEAST_INSTANCES. Where that
    would leave almost nothing, as after a very short run, all cells stay.
    """
    most = cells.groupby("solver")["instances"].transform("max")
    enough = cells["instances"] >= np.minimum(most, (most / 2).clip(2, LEAST_INSTANCES))
    if count:
        enough &= cells[count] >= LEAST_ROWS
    marked = cells.assign(**{FEW: (2 * cells["instances"] < most).astype(bool)})
    return marked[enough] if enough.sum() >= 3 else marked
