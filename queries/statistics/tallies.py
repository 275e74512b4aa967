"""A figure's rows as the estimators read them: two sums, and a number for each cell and for each unit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from queries.statistics.groups import Groups

NO_PART = -1
MOST_STRETCHES = 32  # a run with more rounds leaves out several neighbours at a time
Columns = dict[str, np.ndarray]  # of one length


def tallies_of(
    rows: pd.DataFrame, value: str, by: Sequence[str], per: str | None, part: str | None, rounds: str | None
) -> tuple[Columns, pd.DataFrame]:
    """The tallies, a row for each of `rows`; and the columns `by` of each cell, under its number.

    `top` and `bottom` hold `value` and `per`. With parts and rounds, `stretch` numbers the rounds that leave together.
    """
    formulas = Groups(rows["formula"])
    formula, family = formulas.of_row.astype(np.int32), pd.factorize(rows["family"], sort=True)[0]
    family = formulas.min(np.where(family < 0, len(rows) + formula, family))  # without one, a formula is its own
    tallies = {
        "cell": numbered(rows, by),
        "family": family.astype(np.int32)[formula],
        "formula": formula,
        "run": numbered(rows, ["formula", "run_id"]) if "run_id" in rows else formula,
        "part": pd.factorize(rows[part])[0].astype(np.int32) if part else np.full(len(rows), NO_PART, np.int32),
        "top": floats(rows[value]),
        "bottom": floats(rows[per]) if per else np.ones(len(rows)),
    }
    if rounds and tallies["part"].max() > 0:
        tallies["stretch"] = _stretches(tallies["run"], np.nan_to_num(floats(rows[rounds])))
    cells = rows[list(by)].iloc[Groups(tallies["cell"]).value(np.arange(len(rows)))].reset_index(drop=True)
    return tallies, cells


def _stretches(run: np.ndarray, rounds: np.ndarray) -> np.ndarray:
    runs, number = Groups(run), Groups(run, rounds).of_row
    place = number - runs.min(number)[runs.of_row]
    count = runs.max(place)[runs.of_row] + 1
    return run * MOST_STRETCHES + (place * MOST_STRETCHES // count.clip(min=MOST_STRETCHES)).astype(np.int32)


def only(columns: Columns, wanted: np.ndarray) -> Columns:
    return columns if wanted.all() else {name: column[wanted] for name, column in columns.items()}


def known(tallies: Columns) -> Columns:
    """Without the rows in which a sum is NaN."""
    return only(tallies, ~np.isnan(tallies["top"]) & ~np.isnan(tallies["bottom"]))


def floats(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float, na_value=np.nan)


def numbered(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """The number of each row's group, in the groups' own order."""
    if not columns:
        return np.zeros(len(rows), np.int32)
    return Groups(*(rows[name] for name in columns)).of_row.astype(np.int32)


def by_round_and_part(rounds: np.ndarray, parts: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """Each column's sums, in an array whose axes are the columns, the rounds and the parts that occur."""
    round_codes, part_codes = (pd.factorize(numbers, sort=True)[0] for numbers in (rounds, parts))
    shape = round_codes.max() + 1, part_codes.max() + 1
    places = round_codes * shape[1] + part_codes
    return np.array([np.bincount(places, column, shape[0] * shape[1]).reshape(shape) for column in columns])
