"""The row that compares two runs' stickiness, and what can keep two runs from having one."""

import numpy as np
import pandas as pd

from queries.statistics.first_similarity import first_similarity
from queries.statistics.similarity import Bootstrap, Sticks, overlaps
from queries.storage.rows import Row

PairFigures = dict[tuple[int, int], Row]  # under the numbers of two runs, the lower first


def why_not_comparable(a: Row, b: Row, matched: bool = False) -> str | None:
    """Return the reason why two runs cannot be compared, or None if they can.

    `matched` says that the user has chosen the variables to compare.
    """
    both = f"Runs {a['run_id']} and {b['run_id']}"
    if a["sticky_by"] != b["sticky_by"]:
        return f"{both} counted differently, by {a['sticky_by']} and by {b['sticky_by']}. Repeat one with --sticky-by."
    if matched:
        return None
    advice = "Name the variables that they share with --vars, or match them with --by-name."
    if a["instance_hash"] != b["instance_hash"]:
        return f"{both} are on different formulas ({a['instance']} and {b['instance']}). {advice}"
    if a["sticky_key"] != b["sticky_key"]:
        return f"{both} watched different variables ({a['sticky_vars']} and {b['sticky_vars']} of them). {advice}"
    return None


def pair_figures(sticks: list[Sticks], coverage: str, population: int | None, first: bool) -> PairFigures:
    """Return Sim and its baseline for each two runs. `sticks` holds the runs' stickiness, by rising run number.

    If the watched variables are a sample of a `population`, Sim gets an interval. `first` adds the first similarity.
    """
    bootstrap = Bootstrap(sticks, population) if population else None
    figures = {}
    for a, b, overlap in overlaps(sticks):
        row: Row = overlap.figures()
        row["low"], row["high"] = bootstrap.interval(a, b) if bootstrap else (np.nan, np.nan)
        if first:
            row["first_similarity"] = first_similarity(overlap, overlap.shared)
            row["first_baseline"] = first_similarity(overlap, overlap.by_chance)
        row["coverage"] = coverage
        row["paired"] = overlap.paired
        figures[a.run_id, b.run_id] = row
    return figures


def pair_row(a: Row, b: Row, figures: PairFigures) -> Row:
    """Return the row of `compare` for two runs. Its figures are the same whichever way round the runs are given."""
    lower, higher = sorted((a["run_id"], b["run_id"]))
    row = {"run_a": a["run_id"], "run_b": b["run_id"]} | figures[lower, higher]
    if a["instance_hash"] == b["instance_hash"]:
        row["instance"] = a["instance"]
    else:
        row["instance"] = f"{a['instance']} and {b['instance']}"
    for side, run in (("a", a), ("b", b)):
        for column in ("solver", "seed", "shuffle"):
            row[f"{column}_{side}"] = run[column]
    return row


def tidy_seeds(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its seeds as whole numbers, and without its shuffles unless a run was shuffled."""
    shuffles = ["shuffle_a", "shuffle_b"]
    pairs = pairs.astype(dict.fromkeys(["seed_a", "seed_b", *shuffles], "Int64"))  # an import has NULL there
    if pairs[shuffles].any(axis=None):
        return pairs
    return pairs.drop(columns=shuffles)


def runs_in(pairs: pd.DataFrame) -> list[int]:
    """Return the numbers of all runs in a table of pairs, in rising order."""
    return sorted({*pairs["run_a"], *pairs["run_b"]})
