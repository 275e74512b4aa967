"""Races: the work that each solver needs against a baseline over all instances, and whether the gap is noise."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.duels import duels
from queries.figures.choosing import latest_first
from queries.figures.splitting import table_by_group
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.statistics.races import mean_ratio
from queries.statistics.testing import holm, instances_needed
from queries.storage.paths import DEFAULT_DATABASE

# Each kind of instance is also raced on its own, since finding a model is largely luck.
KINDS = {"unsat": "unsatisfiable", "sat": "satisfiable"}
SMALL_GAIN = 0.05  # the column `needed` counts the instances that it would take to show this gain
FIRST_COLUMNS = [
    *("solver", "baseline", "ratio", "low", "high", "p", "wins", "losses", "instances", "unsolved"),
    *("resampled", "undecided", "conflicts_ratio", "cost_ratio"),
]


@expanding_home("db")
def race(
    db: str | Path = DEFAULT_DATABASE,
    *,
    baseline: str | None = None,
    runs: Runs = None,
    by: str = "effort",
    status: str | None = None,
    split: str | None = None,
) -> pd.DataFrame:
    """Test whether each solver needs less work than a baseline, on the instances that both were run on.

    Args:
        db: The database file.
        baseline: The solver to compare against. By default it is the first plain preset.
        runs: The runs to read, as in `queries.query`. By default all.
        by: The unit of work: `effort`, `bogoprops`, `conflicts`, `propagations` or `seconds`.
        status: `"sat"` or `"unsat"`, to race only on the instances with that answer.
        split: A column of the runs, such as `family`. Each of its values gets a race, and it is the first column.

    Returns:
        A row for each solver but the baseline, with these columns. `attrs["warnings"]` says what was left out.

        - `solver`, `baseline`: their names.
        - `ratio`: the geometric mean over the instances of the solver's work over the baseline's. Below 1 is better.
        - `low`, `high`: its 95% interval. `resampled` names the units that it is over, such as families.
        - `p`: the test's p, corrected for the number of solvers.
        - `wins`, `losses`: on how many instances the solver needed less, and on how many more.
        - `instances`: how many are in the ratio.
        - `unsolved`: on how many a run was stopped. Of those, `undecided` are left out of the ratio.
        - `conflicts_ratio`, `cost_ratio`: the ratios of the conflicts, and of the work per conflict. Their product is
          `ratio`, unless the race is by conflicts.
        - `needed`: about how many instances it would take to show a gain of 5%.
        - `unsat_ratio`, `sat_ratio` and so on: `ratio`, `low`, `high`, `p`, `instances` and `needed` on the instances
          with that answer alone.

    Raises:
        queries.UsageError: `baseline`, `by` or `status` is not known.
        queries.DatabaseError: No two solvers were run on the same instance.

    Example:
        >>> table = analysis.race(baseline="minisat", runs={"family": "pigeons"})
        >>> print(table.loc[0, "solver"], "on", table.loc[0, "instances"], "instances")
        glucose4... on 2 instances
    """
    with open_reader(db) as reader:
        table = table_by_group(reader, runs, split, lambda chosen: race_table(reader, baseline, chosen, by, status))
    table.attrs["warnings"] = reader.warnings + reader.notices
    return table


def race_table(reader: Reader, baseline: str | None, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    """Return the table of `race` for one group of runs."""
    table = standings(duels(reader, baseline, runs, by, status))
    if table["p"].isna().any():
        reader.warn("An interval and a p take five instances, or five runs a side with two on each instance.")
    return table


def standings(all_duels: pd.DataFrame) -> pd.DataFrame:
    """Sum up the rows of `duels` in a row for each solver, the best first."""
    rows = []
    for (solver, baseline), own in all_duels.groupby(["solver", "baseline"], sort=False):
        rows.append({"solver": solver, "baseline": baseline} | _standing(own))
    table = pd.DataFrame(rows).sort_values(["ratio", "solver"], ignore_index=True)

    table["p"] = holm(table["p"])
    # The tests on both kinds of instance are corrected together, as one list.
    p_columns = [f"{kind}_p" for kind in KINDS]
    corrected = holm(table[p_columns].melt()["value"])
    table[p_columns] = corrected.to_numpy().reshape(len(KINDS), -1).T

    table = table[[*FIRST_COLUMNS, *table.columns.drop(FIRST_COLUMNS)]]
    table.attrs.update(all_duels.attrs)
    return latest_first(table, all_duels.attrs.get("earlier", ()))


def _standing(own: pd.DataFrame) -> dict[str, Any]:
    """Return one solver's figures, from its duels."""
    decided = own.dropna(subset="log_ratio")
    row = mean_ratio(decided) | {
        "needed": instances_needed(decided["log_ratio"], SMALL_GAIN),
        "wins": sum(own["outcome"] > 0),
        "losses": sum(own["outcome"] < 0),
        "unsolved": sum(own["unsolved"]),
        "undecided": len(own) - len(decided),
        "conflicts_ratio": np.exp(decided["log_conflicts"].mean()),
        "cost_ratio": np.exp(decided["log_cost"].mean()),
    }
    for kind in KINDS:
        of_kind = decided[decided["answer"] == kind.upper()]
        figures = mean_ratio(of_kind)
        for name in ("ratio", "low", "high", "p", "instances"):
            row[f"{kind}_{name}"] = figures[name]
        row[f"{kind}_needed"] = instances_needed(of_kind["log_ratio"], SMALL_GAIN)
    return row


def has_both_answers(row: Any) -> bool:
    """Return whether a solver's ratio, in its row of `standings`, is of satisfiable and unsatisfiable instances."""
    return all(row[f"{kind}_instances"] for kind in KINDS)


def with_rows_by_answer(table: pd.DataFrame) -> pd.DataFrame:
    """Return the standings as a person reads them: under a solver that met both answers, a row for each answer.

    The column `answer` is NULL in a solver's own row, and `on` names the instances of a row.
    """
    rows: list[dict[Any, Any]] = []
    for row in table.to_dict("records"):
        rows.append({**row, "answer": None, "on": f"all {row['instances']}"})
        if has_both_answers(row):
            rows += [_row_of_kind(row, kind) for kind in KINDS]
    return pd.DataFrame(rows)


def _row_of_kind(row: dict[Any, Any], kind: str) -> dict[str, Any]:
    figures = {name: row[f"{kind}_{name}"] for name in ("ratio", "low", "high")}
    answer = kind.upper()
    instances = row[f"{kind}_instances"]
    return figures | {
        "answer": answer,
        "on": f"{instances} {answer}",
        "solver": row["solver"],
        "baseline": row["baseline"],
    }
