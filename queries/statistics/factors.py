"""The factors of `model.py` with their intervals, and the ratios between them. Each unit left out is a new fit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from queries.statistics.estimating import RESULTS, labelled
from queries.statistics.groups import Groups
from queries.statistics.jackknife import (
    UNITS,
    Error,
    Values,
    jackknife,
    rests_on_few,
    units_of,
    with_intervals,
    within_a_run,
)
from queries.statistics.model import Model
from queries.statistics.tallies import Columns, by_round_and_part, known, numbered, only, tallies_of


class Factor(NamedTuple):
    """The columns that the model reads. The rows also have `run_id`, `family`, `formula` and `part`."""

    saved: str = "saved"
    lived: str = "conflicts_lived"
    rounds: str | None = "cleanno"  # without them, each run has one rate
    apart: Sequence[str] = ()  # columns of the cell, each value of which has a model of its own


def factors(rows: pd.DataFrame, by: Sequence[str], columns: Factor) -> pd.DataFrame:
    """For each cell, which is a group of `by`: its `factor`, RESULTS, and whether its fit has `settled`."""
    if rows.empty:
        return pd.DataFrame(columns=[*by, "factor", *RESULTS, "settled"])
    tallies, cells = _telling(rows, by, columns)
    support = _support(_runs_of_cells(tallies))
    found = support.assign(value=np.nan, stderr=np.nan, freedom=np.nan, settled=True)
    for whole in np.unique(tallies["whole"]):
        model = Model(only(tallies, tallies["whole"] == whole))
        involved = np.arange(len(model.cells))[:, None]
        error = _errors(model, support.loc[model.cells], involved, lambda fitted: fitted)
        found.loc[model.cells, ["value", "stderr", "freedom"]] = np.column_stack([model.factors, *error])
        found.loc[model.cells, "settled"] = model.has_settled
    return labelled(found, cells, "factor", "positive").assign(settled=found["settled"])


def factor_ratios(rows: pd.DataFrame, chosen: pd.DataFrame, columns: Factor) -> pd.DataFrame:
    """Each of the chosen cells of one model against each other. `chosen` has just the columns that name a cell.

    A row gives the `ratio` of the factor of the cell `upper` to that of `lower`, which are places in `chosen`, with
    `low`, `high` and a two-sided `p`. Both factors move with the unit that is left out, so the test is paired.
    """
    tallies, cells = _telling(rows, list(chosen.columns), columns)
    model = Model(tallies)
    numbers = chosen.merge(cells.reset_index(names="cell"), how="left")["cell"].to_numpy()
    pairs = pd.DataFrame(np.argwhere(~np.eye(len(chosen), dtype=bool)), columns=["upper", "lower"])
    runs = pd.DataFrame(_runs_of_cells(tallies))
    with_upper = pd.DataFrame({"pair": pairs.index, "cell": numbers[pairs["upper"]]}).merge(runs)
    with_lower = pd.DataFrame({"pair": pairs.index, "cell": numbers[pairs["lower"]]}).merge(runs[["cell", "run"]])
    with_both = with_upper.merge(with_lower[["pair", "run"]])
    of_pairs = {name: with_both[name].to_numpy() for name in runs.columns} | {"cell": with_both["pair"].to_numpy()}
    support = _support(of_pairs).reindex(pairs.index)
    involved = pd.Index(model.cells).get_indexer(numbers)[pairs.to_numpy()]

    def log_ratios(fitted: Values) -> Values:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(fitted[involved[:, 0]] / fitted[involved[:, 1]])

    saved_by_part = by_round_and_part(model.cell, tallies["part"], tallies["top"])[0]
    too_few = rests_on_few(saved_by_part)[involved].any(axis=1) & (support["resampled"] == "clauses").to_numpy()
    error = _errors(model, support, involved, log_ratios)
    error = error._replace(stderr=np.where(too_few, np.nan, error.stderr))
    logs = log_ratios(model.factors)
    found = with_intervals({"value": logs, **error._asdict()}, "geometric")
    return pairs.assign(ratio=found.pop("value"), p=2 * error.chance_of_at_most(-np.abs(logs)), **found)


def _telling(rows: pd.DataFrame, by: Sequence[str], columns: Factor) -> tuple[Columns, pd.DataFrame]:
    """As `tallies_of`, less the rounds in which nothing was saved: they say nothing about their cells."""
    tallies, cells = tallies_of(rows, columns.saved, by, columns.lived, "part", columns.rounds)
    tallies["whole"] = numbered(rows, columns.apart)
    tallies["round"] = numbered(rows, ["run_id", columns.rounds] if columns.rounds else ["run_id"])
    tallies = known(tallies)
    saved = np.bincount(tallies["round"], tallies["top"])[tallies["round"]]
    return only(tallies, (saved > 0) & (tallies["bottom"] > 0)), cells


def _runs_of_cells(tallies: Columns) -> Columns:
    """A row per cell and run, with the numbers of its `parts` and, where they are resampled, of its `rounds`."""
    runs = Groups(tallies["cell"], tallies["run"])
    found = {name: runs.value(tallies[name]) for name in ("cell", "family", "formula", "run")}
    found["parts"] = runs.distinct(tallies["part"])
    if "stretch" in tallies:
        found["rounds"] = runs.distinct(tallies["stretch"])
    return found


def _support(runs: Columns) -> pd.DataFrame:
    cells, support = Groups(runs["cell"]), units_of(runs)
    if "rounds" in runs:
        support |= {"rounds": cells.sum(runs["rounds"]), "fewest_rounds": cells.min(runs["rounds"])}
    return pd.DataFrame(support, cells.value(runs["cell"]))


def _errors(model: Model, support: pd.DataFrame, involved: np.ndarray, figures: Callable[[Values], Values]) -> Error:
    """Of some figures that are made from the factors. `support` and `involved`, their cells, have a row for each."""
    whole = figures(model.factors[:, None])
    stderr, freedom = np.full((2, len(support)), np.nan)

    def without_each(kind: str, wanted: np.ndarray, units: pd.Series) -> Error:
        cells = np.isin(np.arange(len(model.cells)), involved[wanted])
        with np.errstate(invalid="ignore"):
            moves = figures(model.without_each(kind, cells)) - whole
        return jackknife(np.nansum(moves**2, axis=1), units)

    for unit in support["resampled"].dropna().unique():
        wanted = (support["resampled"] == unit).to_numpy()
        error = without_each(UNITS[unit], wanted, support["units"])
        if unit == "clauses" and "rounds" in support:
            error = within_a_run(error, without_each("stretch", wanted, support["rounds"]), support["fewest_rounds"])
        stderr[wanted], freedom[wanted] = error.stderr[wanted], error.freedom[wanted]
    return Error(stderr, freedom)
