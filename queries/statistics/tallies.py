"""Turns a figure's rows into *tallies*, the form in which the estimators read them.

A *cell* is one row of the figure's table, such as one glue. Its value in a run is a ratio of two sums. The tallies are
an `ArrayTable` with these columns:

- `numerator` and `denominator`: what the row adds to the two sums.
- `cell`: the number of the row's cell.
- `family`, `formula` and `run`: the numbers of the units that the row belongs to, which a jackknife may leave out.
- `part`: the number of its group of clauses within the run; NO_PART if runs are not split in that way.
- `stretch`, if runs are split into parts and rounds: the number of the neighbouring rounds that are left out together.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from queries.statistics.arrays import ArrayTable, codes_of, rows_where
from queries.statistics.groups import Groups

NO_PART = -1
MOST_STRETCHES = 32  # a run with more rounds leaves out several neighbours at a time
RUN_KEYS = ("family", "formula", "run")  # the columns in which all tallies of a run agree


def tallies_of(
    rows: pd.DataFrame,
    value: str,
    by: Sequence[str],
    *,
    per: str | None = None,
    part: str | None = None,
    rounds: str | None = None,
) -> tuple[ArrayTable, pd.DataFrame]:
    """Return the tallies, one for each of `rows`; and a frame with each cell's columns `by`, under its number.

    All arguments but `rows` name columns. `value` is the numerator. `per` is the denominator, which by default is 1.
    """
    formulas = Groups(rows["formula"])
    formula = formulas.of_row.astype(np.int32)
    tallies: ArrayTable = {
        "cell": group_numbers(rows, by),
        "family": _family_numbers(rows, formulas),
        "formula": formula,
        "numerator": floats(rows[value]),
    }
    tallies["denominator"] = floats(rows[per]) if per else np.ones(len(rows))
    tallies["run"] = group_numbers(rows, ["formula", "run_id"]) if "run_id" in rows else formula
    tallies["part"] = codes_of(rows[part]).astype(np.int32) if part else np.full(len(rows), NO_PART, np.int32)
    has_several_parts = tallies["part"].max(initial=NO_PART) > 0
    if rounds and has_several_parts:
        tallies["stretch"] = _stretch_numbers(tallies["run"], np.nan_to_num(floats(rows[rounds])))

    row_of_cell = Groups(tallies["cell"]).value(np.arange(len(rows)))
    cells = rows[list(by)].iloc[row_of_cell].reset_index(drop=True)
    return tallies, cells


def _family_numbers(rows: pd.DataFrame, formulas: Groups) -> np.ndarray:
    """Number each row's family. A formula counts in its first family; if it has none, it is a family of its own."""
    family = codes_of(rows["family"], sort=True)
    own_family = len(rows) + formulas.of_row  # above the number of any named family
    family_of_formula = formulas.min(np.where(family < 0, own_family, family))
    return family_of_formula.astype(np.int32)[formulas.of_row]


def _stretch_numbers(run: np.ndarray, rounds: np.ndarray) -> np.ndarray:
    """Cut each run's rounds into at most MOST_STRETCHES stretches, and number each row's. No two runs share one."""
    runs = Groups(run)
    round_number = Groups(run, rounds).of_row
    place_in_run = round_number - runs.min(round_number)[runs.of_row]
    round_count = runs.max(place_in_run)[runs.of_row] + 1
    stretch_in_run = place_in_run * MOST_STRETCHES // round_count.clip(min=MOST_STRETCHES)
    return run * MOST_STRETCHES + stretch_in_run.astype(np.int32)


def drop_unknown(tallies: ArrayTable) -> ArrayTable:
    """Return the tallies without those whose numerator or denominator is NaN."""
    is_unknown = np.isnan(tallies["numerator"]) | np.isnan(tallies["denominator"])
    return rows_where(tallies, ~is_unknown)


def floats(column: pd.Series) -> np.ndarray:
    """Return a column as an array of floats, with NaN for NULL."""
    return column.to_numpy(float, na_value=np.nan)


def group_numbers(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Group the rows by these columns, and return the number of each row's group. Without columns there is one."""
    if not columns:
        return np.zeros(len(rows), np.int32)
    groups = Groups(*(rows[name] for name in columns))
    return groups.of_row.astype(np.int32)


def by_round_and_part(rounds: np.ndarray, parts: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """Sum each column by round and part. The result's axes are the columns, and the rounds and the parts that occur."""
    round_codes = codes_of(rounds, sort=True)
    part_codes = codes_of(parts, sort=True)
    round_count = round_codes.max() + 1
    part_count = part_codes.max() + 1
    places = round_codes * part_count + part_codes
    sums = [np.bincount(places, weights=column, minlength=round_count * part_count) for column in columns]
    return np.array(sums).reshape(len(columns), round_count, part_count)
