"""The factors of the Poisson model in `model.py`, and the ratios between them, with their jackknife intervals.

The model is fitted again for each unit that is left out.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from queries.statistics.arrays import ArrayTable, FloatArray, IndexArray, rows_where
from queries.statistics.estimating import RESULTS, result_table
from queries.statistics.groups import Groups
from queries.statistics.jackknife import (
    COLUMN_OF_UNIT,
    StandardError,
    choose_units,
    jackknife,
    rests_on_few,
    wider_error,
    with_intervals,
)
from queries.statistics.model import PoissonModel
from queries.statistics.tallies import RUN_KEYS, by_round_and_part, drop_unknown, group_numbers, tallies_of


class ModelColumns(NamedTuple):
    """The names of the columns that the model reads. The rows also have `run_id`, `family`, `formula` and `part`."""

    saved: str = "saved"
    lived: str = "conflicts_lived"
    rounds: str | None = "cleanno"  # without them, each run has one rate
    separate_by: Sequence[str] = ()  # columns of the cell, each value of which has a model of its own


def factors(rows: pd.DataFrame, by: Sequence[str], columns: ModelColumns) -> pd.DataFrame:
    """Estimate the factor of each cell, which is a group of `by`.

    Return a row for each cell: its columns `by`, its `factor`, RESULTS, and whether its fit has `settled`.
    """
    if rows.empty:
        return pd.DataFrame(columns=[*by, "factor", *RESULTS, "settled"])
    tallies, cells = _informative_tallies(rows, by, columns)
    units = _units_of_cells(_runs_of_cells(tallies))
    estimates = units.assign(value=np.nan, stderr=np.nan, freedom=np.nan, settled=True)
    for number in np.unique(tallies["model"]):
        model = PoissonModel(rows_where(tallies, tallies["model"] == number))
        own_cell = np.arange(model.cell_count)[:, None]  # each figure is simply one cell's factor
        error = _jackknife_by_refitting(model, lambda fitted: fitted, own_cell, units.loc[model.cells])
        estimates.loc[model.cells, ["value", "stderr", "freedom"]] = np.column_stack(
            [model.factors, error.stderr, error.freedom]
        )
        estimates.loc[model.cells, "settled"] = model.has_settled
    return result_table(estimates, cells, "factor", "positive").assign(settled=estimates["settled"])


def factor_ratios(rows: pd.DataFrame, chosen: pd.DataFrame, columns: ModelColumns) -> pd.DataFrame:
    """Compare each of the chosen cells of one model with each other. `chosen` has just the columns that name a cell.

    A row of the result gives the `ratio` of the factor of the cell `upper` to that of `lower`, which are places in
    `chosen`. It also has the interval `low` to `high`, and the `p` of a two-sided t-test on the ratio's logarithm.
    Both factors shift with the unit that is left out, so the test is paired.
    """
    tallies, cells = _informative_tallies(rows, list(chosen.columns), columns)
    model = PoissonModel(tallies)
    cell_numbers = chosen.merge(cells.reset_index(names="cell"), how="left")["cell"].to_numpy()
    are_different = ~np.eye(len(chosen), dtype=bool)
    pairs = pd.DataFrame(np.argwhere(are_different), columns=["upper", "lower"])
    units = _units_of_pairs(tallies, cell_numbers[pairs["upper"]], cell_numbers[pairs["lower"]])

    place_in_model = pd.Index(model.cells).get_indexer(cell_numbers)
    cells_of_pair = place_in_model[pairs.to_numpy()]
    upper, lower = cells_of_pair.T

    def log_ratios(fitted: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(fitted[upper] / fitted[lower])

    error = _jackknife_by_refitting(model, log_ratios, cells_of_pair, units)
    # The cells take the place of the rounds here, so these sums are by cell and part.
    (saved_by_part,) = by_round_and_part(model.cell_of_tally, tallies["part"], tallies["numerator"])
    has_few_savers = rests_on_few(saved_by_part)[cells_of_pair].any(axis=1)
    rests_on_clauses = (units["resampled"] == "clauses").to_numpy()
    error = error._replace(stderr=np.where(has_few_savers & rests_on_clauses, np.nan, error.stderr))

    log_ratio = log_ratios(model.factors)
    p = 2 * error.chance_of_at_most(-np.abs(log_ratio))
    estimates = with_intervals({"value": log_ratio, "stderr": error.stderr, "freedom": error.freedom}, "geometric")
    ratio = estimates.pop("value")
    return pairs.assign(ratio=ratio, p=p, **estimates)


def _informative_tallies(
    rows: pd.DataFrame, by: Sequence[str], columns: ModelColumns
) -> tuple[ArrayTable, pd.DataFrame]:
    """Return the tallies and the cells as `tallies_of` does, with the number of each tally's `model` and `round`.

    A round in which nothing was saved is dropped, since it says nothing about its cells. So is a tally without life.
    """
    tallies, cells = tallies_of(rows, columns.saved, by, per=columns.lived, part="part", rounds=columns.rounds)
    round_columns = ["run_id", columns.rounds] if columns.rounds else ["run_id"]
    tallies["round"] = group_numbers(rows, round_columns)
    tallies["model"] = group_numbers(rows, columns.separate_by)
    tallies = drop_unknown(tallies)
    round_saving = np.bincount(tallies["round"], weights=tallies["numerator"])
    is_informative = (round_saving[tallies["round"]] > 0) & (tallies["denominator"] > 0)
    return rows_where(tallies, is_informative), cells


def _runs_of_cells(tallies: ArrayTable) -> ArrayTable:
    """Return a row per cell and run, which counts its `parts` and, where those are resampled too, its `rounds`."""
    groups = Groups(tallies["cell"], tallies["run"])
    runs = {name: groups.value(tallies[name]) for name in ("cell", *RUN_KEYS)}
    runs["parts"] = groups.distinct(tallies["part"])
    if "stretch" in tallies:
        runs["rounds"] = groups.distinct(tallies["stretch"])
    return runs


def _units_of_cells(runs: ArrayTable) -> pd.DataFrame:
    """Return a row per cell, as `choose_units` does.

    Where rounds are resampled, it also has the `rounds` of all its runs, and the `fewest_rounds` of any one.
    """
    cells = Groups(runs["cell"])
    units = choose_units(runs)
    if "rounds" in runs:
        units["rounds"] = cells.sum(runs["rounds"])
        units["fewest_rounds"] = cells.min(runs["rounds"])
    return pd.DataFrame(units, index=cells.value(runs["cell"]))


def _units_of_pairs(tallies: ArrayTable, upper_cells: IndexArray, lower_cells: IndexArray) -> pd.DataFrame:
    """Return a row per pair of cells, as `_units_of_cells` does. Only the runs that have both cells count."""
    runs = pd.DataFrame(_runs_of_cells(tallies))
    pair_numbers = pd.RangeIndex(len(upper_cells))
    with_upper = pd.DataFrame({"pair": pair_numbers, "cell": upper_cells}).merge(runs)
    with_lower = pd.DataFrame({"pair": pair_numbers, "cell": lower_cells}).merge(runs[["cell", "run"]])
    with_both = with_upper.merge(with_lower[["pair", "run"]])
    runs_of_pairs = {name: with_both[name].to_numpy() for name in runs.columns}
    runs_of_pairs["cell"] = with_both["pair"].to_numpy()  # each pair stands in for a cell
    return _units_of_cells(runs_of_pairs).reindex(pair_numbers)


def _jackknife_by_refitting(
    model: PoissonModel, figures: Callable[[FloatArray], FloatArray], cells_of_figure: IndexArray, units: pd.DataFrame
) -> StandardError:
    """Return the errors of some figures that are made from a model's factors.

    Args:
        model: The fitted model.
        figures: Makes a row for each figure from a row for each factor. Both have a column for each fit.
        cells_of_figure: A row for each figure, with the places in the model of the cells that it reads.
        units: A row for each figure, as `_units_of_cells` makes them.
    """
    with_all_units = figures(model.factors[:, None])

    def leave_out_each(unit: str, wanted_figures: np.ndarray, unit_count: pd.Series) -> StandardError:
        wanted_cells = np.isin(np.arange(model.cell_count), cells_of_figure[wanted_figures])
        with np.errstate(invalid="ignore"):
            shifts = figures(model.factors_without_each(unit, wanted_cells)) - with_all_units
        return jackknife(np.nansum(shifts**2, axis=1), unit_count)

    stderr = np.full(len(units), np.nan)
    freedom = np.full(len(units), np.nan)
    for resampled in units["resampled"].dropna().unique():
        wanted = (units["resampled"] == resampled).to_numpy()
        error = leave_out_each(COLUMN_OF_UNIT[resampled], wanted, units["units"])
        if resampled == "clauses" and "rounds" in units:
            by_rounds = leave_out_each("stretch", wanted, units["rounds"])
            error = wider_error(error, by_rounds, units["fewest_rounds"])
        stderr[wanted] = error.stderr[wanted]
        freedom[wanted] = error.freedom[wanted]
    return StandardError(stderr, freedom)
