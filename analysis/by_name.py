"""Compares runs whose variables are matched by their names, whatever their numbers."""

from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from analysis.pairs import pair_figures, pair_row, tidy_seeds, why_not_comparable
from queries.errors import DatabaseError, UsageError
from queries.figures.names import HOW_TO_NAME, names_and_groups
from queries.figures.sim_by_name import common_names, sticks_by_name
from queries.figures.similarity import warn_of_pairs
from queries.reader import Reader
from queries.spans import spans
from queries.storage.rows import Row
from queries.variables import parse_variables


class _UnmatchedError(DatabaseError):
    """Two runs cannot be compared by name. The message says why."""


def compare_by_name(
    reader: Reader, run_ids: Sequence[int], variables: str | None, first: bool, strict: bool
) -> pd.DataFrame:
    """Return the table of `compare` for each two of these runs, all of which measured stickiness.

    `variables` lists those to compare, as the first run knows them. Runs and pairs that cannot be compared are left
    out, or with `strict` refused.
    """
    runs = [reader.run_row(run_id) for run_id in run_ids]
    names = _names_by_formula(reader, runs)
    runs = _runs_with_names(reader, runs, names, strict)
    if variables is not None:
        listed = _listed_names(reader, runs[0]["run_id"], variables)
        names = {formula: own & listed for formula, own in names.items()}

    rows = []
    refusals = []
    for a, b in combinations(runs, 2):
        shared = names[a["instance_hash"]] & names[b["instance_hash"]]
        try:
            rows.append(_compare_pair(reader, a, b, shared, first))
        except _UnmatchedError as error:
            refusals.append(str(error))
    if refusals:
        if strict or not rows:
            raise DatabaseError(refusals[0])
        reader.note(f"Left out: {len(refusals):,} of the {len(rows) + len(refusals):,} pairs. {refusals[0]}")

    pairs = pd.DataFrame(rows)
    warn_of_pairs(reader, pairs, by_name=True)
    return tidy_seeds(pairs)


def _names_by_formula(reader: Reader, runs: list[Row]) -> dict[str, set[str]]:
    """Return the names of the variables of each run's formula, under the formula's hash."""
    one_run_on = {run["instance_hash"]: run["run_id"] for run in runs}
    by_formula = {}
    for formula, run_id in one_run_on.items():
        names, _ = names_and_groups(reader, run_id)
        by_formula[formula] = set(names.values())
    return by_formula


def _runs_with_names(reader: Reader, runs: list[Row], names: dict[str, set[str]], strict: bool) -> list[Row]:
    """Return the runs whose formula has names. The others get a warning, or with `strict` are refused."""
    named = [run for run in runs if names[run["instance_hash"]]]
    nameless = [run["run_id"] for run in runs if not names[run["instance_hash"]]]
    if nameless:
        if strict or len(named) < 2:
            raise DatabaseError(f"The formula of run {nameless[0]} has no names. {HOW_TO_NAME}")
        reader.warn(f"Left out for lack of names: run {spans(sorted(nameless))}.")
    return named


def _listed_names(reader: Reader, run_id: int, variables: str) -> set[str]:
    """Return the names that the variables of a user's list have in this run."""
    names, groups = names_and_groups(reader, run_id)
    ranges, named = parse_variables(variables, names, groups, UsageError)
    listed = {names[variable] for variable in named}
    for variable, name in names.items():
        if any(low <= variable <= high for low, high in ranges):
            listed.add(name)
    return listed


def _compare_pair(reader: Reader, a: Row, b: Row, shared: set[str], first: bool) -> Row:
    """Return the row of `compare` for two runs. `shared` holds the names that both formulas have."""
    run_ids = sorted((a["run_id"], b["run_id"]))
    watched = common_names(reader, run_ids) & shared
    if reason := why_not_comparable(a, b, matched=True):
        raise _UnmatchedError(reason)
    both = f"Runs {run_ids[0]} and {run_ids[1]}"
    if len(shared) < 2:
        raise _UnmatchedError(f"{both} have fewer than two names to be matched by. See the view variable_names.")
    if len(watched) < 2:
        raise _UnmatchedError(
            f"{both} both watched only {len(watched)} of the {len(shared):,} names that they share. "
            "Repeat them with --sticky-vars named."
        )
    sticks = [sticks_by_name(reader, run_id, watched) for run_id in run_ids]
    is_sample = len(watched) < len(shared) and "list" not in (a["sticky_coverage"], b["sticky_coverage"])
    population = len(shared) if is_sample else None
    coverage = f"by name ({len(watched)} of {len(shared)} shared)"
    return pair_row(a, b, pair_figures(sticks, coverage, population, first))
