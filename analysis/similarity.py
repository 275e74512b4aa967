"""Compares the stickiness of runs: Sim, its baseline and its interval, and which runs can be compared."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from analysis.by_name import compare_by_name
from analysis.pairs import pair_figures, pair_row, tidy_seeds, why_not_comparable
from queries.choice import Choice
from queries.errors import DatabaseError, UsageError
from queries.figures.choosing import described_runs
from queries.figures.names import names_and_groups
from queries.figures.similarity import load_sticks, warn_of_pairs
from queries.home import expanding_home
from queries.reader import Reader, open_reader
from queries.spans import among
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from queries.storage.store import runs_on_instance
from queries.variables import has_names, parse_variables

MOST_LISTED = 10**7  # variables in a user's list


@expanding_home("db")
def compare(
    runs: Sequence[int] | Literal["all"] | Mapping[str, Any] | Choice = (),
    db: str | Path = DEFAULT_DATABASE,
    *,
    instance: str | None = None,
    variables: str | Sequence[int | str] | None = None,
    first: bool = False,
    by_name: bool = False,
) -> pd.DataFrame:
    """Measure how alike the stickiness of runs is: Sim of each pair of runs, beside what chance gives.

    Args:
        runs: The numbers of two or more runs. Or `"all"`, for every pair that can be compared. Or a choice by columns,
            such as `{"family": "multiplier"}`, for every such pair among its runs.
        db: The database file.
        instance: Take the runs on the file with this name or hash. Give it in place of `runs`, or beside a choice by
            columns.
        variables: Compare only these variables: a list, or a text such as `"1-20,35"`. Names among them imply
            `by_name`.
        first: Add the first similarity that the paper tries, and rejects.
        by_name: Match the variables by their names, so that runs on different formulas can be compared.

    Returns:
        A row for each pair of runs, with these columns.

        - `run_a`, `run_b`: the runs' numbers.
        - `sim`: from 0 to 1, where 1 is equal stickiness.
        - `baseline`: what Sim is by chance, when one run's variables are permuted.
        - `low`, `high`: Sim's 95% interval, if the runs watched a sample of the variables; else NaN.
        - `first_similarity`, `first_baseline`: only with `first`.
        - `coverage`: which variables were compared, in words.
        - `paired`: how many of them shared a level with another, in either run.
        - `instance`, `solver_a`, `seed_a`, `solver_b`, `seed_b`: what was run. If a run was shuffled, there are
          `shuffle_a` and `shuffle_b` too.

    Raises:
        queries.UsageError: Fewer than two runs are given, or both a list of runs and `instance`.
        queries.DatabaseError: The runs did not measure stickiness, or cannot be compared.

    Example:
        >>> pairs = analysis.compare([1, 2, 3])
        >>> pairs[["run_a", "run_b", "seed_a", "seed_b"]]
           run_a  run_b  seed_a  seed_b
        0      1      2       1       2
        1      1      3       1       3
        2      2      3       2       3
        >>> print((pairs["sim"] > pairs["baseline"]).all())
        True
    """
    listed = _as_text(variables)
    by_name = by_name or has_names(listed or "")
    is_choice = isinstance(runs, Mapping | Choice)
    is_all = isinstance(runs, str)
    if not isinstance(runs, Mapping | Choice):
        _check_arguments(runs, instance)

    with open_reader(db) as reader:
        run_ids = _choose(reader, runs, instance)
        if by_name:
            # A run that the user asked for by number or by instance must not be left out.
            return _compare_by_name(reader, run_ids, listed, first, strict=not (is_choice or is_all))

        numbers = None if listed is None else _listed_numbers(listed)
        if numbers is None:
            name_fits_several_files = instance and _are_on_several_formulas(reader, run_ids)
            only_comparable = is_all or is_choice or name_fits_several_files
        else:  # a list of variables makes runs on different formulas comparable
            only_comparable = is_all or (is_choice and len(run_ids) < 2)
        if only_comparable:
            pairs = _comparable_pairs(reader, run_ids, numbers, first)
        else:
            if is_choice:
                run_ids = reader.choose(run_ids, "sticky_vars")
            pairs = _every_pair(reader, run_ids, numbers, first)
        warn_of_pairs(reader, pairs)
        return tidy_seeds(pairs)


def comparable_groups(reader: Reader, run_ids: Sequence[int]) -> list[list[int]]:
    """Return the groups of two or more runs that can be compared. The group with the latest run comes last."""
    sql = f"""SELECT list(run_id ORDER BY run_id) AS ids FROM runs WHERE sticky_key IS NOT NULL AND {among(run_ids)}
             GROUP BY instance_hash, sticky_key HAVING count(*) > 1 ORDER BY max(run_id)"""
    return [ids for (ids,) in reader.raw.execute(sql).fetchall()]


def _as_text(variables: str | Sequence[int | str] | None) -> str | None:
    """Return a list of variables as `--vars` takes it."""
    if variables is None or isinstance(variables, str):
        return variables
    return ",".join(map(str, variables))


def _listed_numbers(listed: str) -> list[int]:
    """Return each variable of a list of numbers and ranges, such as 1-20,35."""
    ranges = parse_variables(listed, {}, {}, UsageError).ranges
    if sum(high - low for low, high in ranges) > MOST_LISTED:
        raise UsageError(f"--vars lists more than {MOST_LISTED:,} variables, which no run can have watched.")
    return [variable for low, high in ranges for variable in range(low, high + 1)]


def _check_arguments(runs: Sequence[int] | str, instance: str | None) -> None:
    """Raise UsageError unless the user gave exactly one of these: two or more runs, "all", or an instance."""
    if instance:
        is_valid = len(runs) == 0 and not isinstance(runs, str)
    elif isinstance(runs, str):
        is_valid = runs == "all"
    else:
        is_valid = len(runs) >= 2
    if not is_valid:
        raise UsageError("Give two or more runs, all, or --instance.")


def _choose(reader: Reader, runs: Any, instance: str | None) -> list[int]:
    """Return the numbers of the runs that the arguments `runs` and `instance` of `compare` stand for."""
    is_list = not isinstance(runs, Mapping | Choice | str)
    if not instance:
        return [int(run) for run in runs] if is_list else reader.choose(runs)
    on_instance = runs_on_instance(reader.connection, instance)
    if not is_list:
        chosen = reader.choose(runs)
        return [run["run_id"] for run in on_instance if run["run_id"] in chosen]
    measured = [run["run_id"] for run in on_instance if run["sticky_key"]]
    if len(measured) < 2:
        raise DatabaseError(f"Fewer than two runs on {instance} measured stickiness. Add one with another --seed.")
    return measured


def _are_on_several_formulas(reader: Reader, run_ids: list[int]) -> bool:
    return described_runs(reader, run_ids)["formula"].nunique() > 1


def _check_comparable(reader: Reader, run_ids: Sequence[int], matched: bool) -> None:
    """Raise DatabaseError unless each two of the runs can be compared. `matched` is as in `why_not_comparable`."""
    measured = reader.choose(run_ids, "sticky_vars")
    if lacking := [run_id for run_id in run_ids if run_id not in measured]:
        raise DatabaseError(f"Run {lacking[0]} did not measure stickiness.")
    runs = [reader.run_row(run_id) for run_id in measured]
    for a, b in combinations(runs, 2):
        if reason := why_not_comparable(a, b, matched):
            raise DatabaseError(reason)


def _compare_by_name(reader: Reader, run_ids: list[int], listed: str | None, first: bool, strict: bool) -> pd.DataFrame:
    """Call `compare_by_name` on the runs that measured stickiness. With `strict`, all of them must have."""
    if strict:
        _check_comparable(reader, run_ids, matched=True)
    else:
        run_ids = reader.choose(run_ids, "sticky_vars")
    if len(run_ids) < 2:
        raise DatabaseError("Fewer than two of these runs measured stickiness.")
    return compare_by_name(reader, run_ids, listed, first, strict)


def _comparable_pairs(reader: Reader, run_ids: list[int], variables: list[int] | None, first: bool) -> pd.DataFrame:
    """Return a row for each two of these runs that can be compared, and warn of the runs that are in no pair."""
    measured = reader.choose(run_ids, "sticky_vars")
    groups = comparable_groups(reader, measured)
    if not groups:
        raise DatabaseError("No two runs watched the same variables of one formula. Add one with another --seed.")
    if alone := sorted(set(measured).difference(*groups)):
        reader.warn(f"Left out for lack of a run to compare with: run {', '.join(map(str, alone))}.")
    tables = [_every_pair(reader, group, variables, first) for group in sorted(groups)]
    return pd.concat(tables, ignore_index=True)


def _every_pair(reader: Reader, run_ids: list[int], variables: list[int] | None, first: bool) -> pd.DataFrame:
    """Return a row for each two of these runs. If any two cannot be compared, raise DatabaseError."""
    _check_comparable(reader, run_ids, matched=variables is not None)
    runs = {run_id: reader.run_row(run_id) for run_id in run_ids}
    sticks = [load_sticks(reader, run_id, variables) for run_id in sorted(run_ids)]

    # The same variables are compared in all the runs, so the earliest speaks for all.
    earliest = runs[sticks[0].run_id]
    compared = int((sticks[0].items > 0).sum())
    kind = earliest["sticky_coverage"] if compared == earliest["sticky_vars"] else "list"
    coverage = f"{kind} ({compared} of {earliest['variables']})"
    population = _population(reader, earliest, kind, is_listed=variables is not None)

    figures = pair_figures(sticks, coverage, population, first)
    return pd.DataFrame(pair_row(runs[a], runs[b], figures) for a, b in combinations(run_ids, 2))


def _population(reader: Reader, run: Row, kind: str, is_listed: bool) -> int | None:
    """Return the number of variables of which the compared ones are a random sample, or None if they are no sample.

    `kind` says how the compared variables were chosen, as the column `sticky_coverage` does.
    """
    if run["sticky_coverage"] == "named sample" and not is_listed:
        names, _ = names_and_groups(reader, run["run_id"])
        return len(names)
    if kind == "sample":
        return run["variables"]
    return None
