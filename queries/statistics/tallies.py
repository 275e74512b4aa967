"""A figure's rows as the estimators read them: two sums, and a number for each cell and for each unit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

NO_PART = -1
MOST_STRETCHES = 32  # a run with more rounds leaves out several neighbours at a time


def tallies_of(
    rows: pd.DataFrame, value: str, by: Sequence[str], per: str | None, part: str | None, rounds: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tallies, a row for each of `rows`; and the columns `by` of each cell, under its number.

    `top` and `bottom` hold `value` and `per`. With parts and rounds, `stretch` numbers the rounds that leave together.
    """
    formula = numbered(rows, ["formula"])
    family = pd.Series(pd.factorize(rows["family"], sort=True)[0])
    family = family.mask(family < 0, len(rows) + formula).groupby(formula).transform("min")
    tallies = pd.DataFrame(
        {
            "cell": numbered(rows, by),
            "family": family.to_numpy(np.int32),
            "formula": formula,
            "run": numbered(rows, ["formula", "run_id"]) if "run_id" in rows else formula,
            "part": pd.factorize(rows[part])[0].astype(np.int32) if part else np.int32(NO_PART),
            "top": floats(rows[value]),
            "bottom": floats(rows[per]) if per else np.ones(len(rows)),
        },
        copy=False,
    )
    if rounds and tallies["part"].max() > 0:
        place = pd.Series(floats(rows[rounds])).fillna(0).groupby(tallies["run"]).rank(method="dense") - 1
        count = place.groupby(tallies["run"]).transform("max") + 1
        stretch = place * MOST_STRETCHES // count.clip(lower=MOST_STRETCHES)
        tallies["stretch"] = tallies["run"] * MOST_STRETCHES + stretch.astype(np.int32)
    cells = rows[list(by)].iloc[np.unique(tallies["cell"], return_index=True)[1]].reset_index(drop=True)
    return tallies, cells


def known(tallies: pd.DataFrame) -> pd.DataFrame:
    """Without the rows in which a sum is NaN."""
    is_known = tallies["top"].notna() & tallies["bottom"].notna()
    return tallies if is_known.all() else tallies[is_known]


def floats(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float, na_value=np.nan)


def numbered(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """The number of each row's group, in the groups' own order."""
    if not columns:
        return np.zeros(len(rows), np.int32)
    return rows.groupby(list(columns), dropna=False, observed=True).ngroup().to_numpy(np.int32)


def by_round_and_part(rounds: np.ndarray, parts: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """Each column's sums, in an array whose axes are the columns, the rounds and the parts that occur."""
    round_codes, part_codes = (pd.factorize(numbers, sort=True)[0] for numbers in (rounds, parts))
    shape = round_codes.max() + 1, part_codes.max() + 1
    places = round_codes * shape[1] + part_codes
    return np.array([np.bincount(places, column, shape[0] * shape[1]).reshape(shape) for column in columns])
