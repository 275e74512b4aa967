"""Compares the stickiness of runs: Sim, its baseline and its interval, and which runs can be compared."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from analysis.by_name import compare_by_name
from analysis.pairs import figures_of, obstacle, row_of, tidy
from queries.choice import Choice, Runs
from queries.errors import DatabaseError, UsageError
from queries.figures.choosing import described_runs
from queries.figures.names import names_and_groups
from queries.figures.similarity import load_sticks, warn_of
from queries.home import expanding_home
from queries.reader import Reader, open_reader
from queries.spans import among
from queries.statistics.similarity import Sticks
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from queries.storage.store import runs_on_instance
from queries.variables import has_names, parse_variables

MOST_LISTED = 10**7


def coverage(run: Row, sticks: Sticks) -> str:
    count = int((sticks.items > 0).sum())
    return f"{run['sticky_coverage'] if count == run['sticky_vars'] else 'list'} ({count} of {run['variables']})"


def runs_to_compare(reader: Reader, runs: Sequence[int], listed: bool = False) -> list[int]:
    chosen = reader.choose(runs, "sticky_vars")
    if lacking := [run for run in runs if run not in chosen]:
        raise DatabaseError(f"Run {lacking[0]} did not measure stickiness.")
    for a, b in combinations((reader.run_row(run) for run in chosen), 2):
        if cause := obstacle(a, b, listed):
            raise DatabaseError(cause)
    return list(runs)


def comparable_groups(reader: Reader, run_ids: Sequence[int]) -> list[list[int]]:
    """The sets of two or more runs that can be compared, the one with the latest run last."""
    sql = f"""SELECT list(run_id ORDER BY run_id) AS ids FROM runs WHERE sticky_key IS NOT NULL AND {among(run_ids)}
             GROUP BY instance_hash, sticky_key HAVING count(*) > 1 ORDER BY max(run_id)"""
    return [ids for (ids,) in reader.raw.execute(sql).fetchall()]


def compare_runs(
    reader: Reader,
    runs: Sequence[int],
    variables: Sequence[int] | None = None,
    first: bool = False,
    intervals: bool = True,
) -> pd.DataFrame:
    pairs = _pairs_of(reader, runs, variables, first, intervals)
    warn_of(reader, pairs)
    return tidy(pairs)


def _pairs_of(
    reader: Reader, runs: Sequence[int], variables: Sequence[int] | None, first: bool, intervals: bool = True
) -> pd.DataFrame:
    runs = runs_to_compare(reader, runs, variables is not None)
    about = {run: reader.run_row(run) for run in runs}
    loaded = [load_sticks(reader, run, variables) for run in sorted(runs)]
    earliest = about[loaded[0].run_id]
    watched, population = coverage(earliest, loaded[0]), None
    if intervals and variables is None and earliest["sticky_coverage"] == "named sample":
        population = len(names_and_groups(reader, earliest["run_id"])[0])
    elif intervals and watched.startswith("sample"):
        population = earliest["variables"]
    figures = figures_of(loaded, watched, population, first)
    return pd.DataFrame(row_of(about[a], about[b], figures) for a, b in combinations(runs, 2))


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
    """Sim of each pair of runs, beside its baseline; `"all"` takes every pair that can be compared.

    So does a choice by columns, such as `{"family": "a"}`, among its runs. `first` adds the similarity that the paper
    rejects. `by_name` matches the variables of different formulas by their names, as do names among `variables`.
    """
    listed = variables if variables is None or isinstance(variables, str) else ",".join(map(str, variables))
    by_name = by_name or has_names(listed or "")
    is_choice, is_all = isinstance(runs, Mapping | Choice), isinstance(runs, str)
    if not isinstance(runs, Mapping | Choice):
        _check_list(runs, instance)
    with open_reader(db) as reader:
        chosen = _chosen(reader, runs, instance)
        if by_name:
            strict = not (is_choice or is_all)
            measured = runs_to_compare(reader, chosen, True) if strict else reader.choose(chosen, "sticky_vars")
            if len(measured) < 2:
                raise DatabaseError("Fewer than two of these runs measured stickiness.")
            return compare_by_name(reader, measured, listed, first, strict)
        numbers = None if listed is None else _numbers_in(listed)
        of_several_files = instance and numbers is None and described_runs(reader, chosen)["formula"].nunique() > 1
        if is_all or of_several_files or (is_choice and (numbers is None or len(chosen) < 2)):
            return _all_pairs(reader, chosen, numbers, first)
        return compare_runs(reader, reader.choose(chosen, "sticky_vars") if is_choice else chosen, numbers, first)


def _check_list(runs: Sequence[int] | str, instance: str | None) -> None:
    if bool(len(runs)) == bool(instance) or len(runs) == 1 or (isinstance(runs, str) and runs != "all"):
        raise UsageError("Give two or more runs, all, or --instance.")


def _chosen(reader: Reader, runs: Any, instance: str | None) -> list[int]:
    on_instance = runs_on_instance(reader.connection, instance) if instance else None
    if isinstance(runs, Mapping | Choice | str):
        chosen = reader.choose("all" if isinstance(runs, str) else runs)
        return chosen if on_instance is None else [row["run_id"] for row in on_instance if row["run_id"] in chosen]
    if on_instance is None:
        return [int(run) for run in runs]
    if len(measured := [row["run_id"] for row in on_instance if row["sticky_key"]]) < 2:
        raise DatabaseError(f"Fewer than two runs on {instance} measured stickiness. Add one with another --seed.")
    return measured


def _numbers_in(listed: str) -> list[int]:
    ranges = parse_variables(listed, {}, {}, UsageError).ranges
    if sum(last - first for first, last in ranges) > MOST_LISTED:
        raise UsageError(f"--vars lists more than {MOST_LISTED:,} variables, which no run can have watched.")
    return [variable for first, last in ranges for variable in range(first, last + 1)]


def _all_pairs(reader: Reader, runs: Runs, variables: Sequence[int] | None, first: bool) -> pd.DataFrame:
    measured = reader.choose(runs, "sticky_vars")
    groups = comparable_groups(reader, measured)
    if not groups:
        raise DatabaseError("No two runs watched the same variables of one formula. Add one with another --seed.")
    if alone := sorted(set(measured).difference(*groups)):
        reader.warn(f"Left out for lack of a run to compare with: run {', '.join(map(str, alone))}.")
    pairs = pd.concat([_pairs_of(reader, group, variables, first) for group in sorted(groups)], ignore_index=True)
    warn_of(reader, pairs)
    return tidy(pairs)
