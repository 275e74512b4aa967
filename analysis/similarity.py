"""Compares the stickiness of runs: Sim, its baseline and its interval, and which runs can be compared."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from queries.choice import Choice, Runs
from queries.errors import DatabaseError, UsageError
from queries.figures.similarity import load_sticks, warn_of
from queries.home import expanding_home
from queries.reader import Reader, open_reader
from queries.statistics.similarity import Bootstrap, Overlap, Sticks, overlaps
from queries.storage.database import DEFAULT_DATABASE
from queries.storage.store import Row, runs_on_instance


def coverage(run: Row, sticks: Sticks) -> str:
    count = int((sticks.items > 0).sum())
    return f"{run['sticky_coverage'] if count == run['sticky_vars'] else 'list'} ({count} of {run['variables']})"


def first_figures(overlap: Overlap) -> dict[str, float]:
    """The mean of 1 - |difference| over all pairs. Most pairs are near 0 in any run, so it is near 1 even by chance."""
    sums = {"first_similarity": overlap.shared, "first_baseline": overlap.by_chance}
    return {name: 1 - (overlap.total - 2 * shared) / (overlap.pairs or np.nan) for name, shared in sums.items()}


def obstacle(a: Row, b: Row, listed: bool = False) -> str | None:
    """Why two runs cannot be compared, if they cannot."""
    both = f"Runs {a['run_id']} and {b['run_id']}"
    if a["sticky_by"] != b["sticky_by"]:
        return f"{both} counted differently, by {a['sticky_by']} and by {b['sticky_by']}. Repeat one with --sticky-by."
    mend = "Name the variables that they share with --vars."
    if not listed and a["instance_hash"] != b["instance_hash"]:
        return f"{both} are on different formulas ({a['instance']} and {b['instance']}). {mend}"
    if not listed and a["sticky_key"] != b["sticky_key"]:
        return f"{both} watched different variables ({a['sticky_vars']} and {b['sticky_vars']} of them). {mend}"
    return None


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
    sql = """SELECT list(run_id ORDER BY run_id) AS ids FROM runs WHERE sticky_key IS NOT NULL
             GROUP BY instance_hash, sticky_key HAVING count(*) > 1 ORDER BY max(run_id)"""
    return [list(map(int, ids)) for ids in reader.select(sql, run_ids)["ids"]]


def compare_runs(
    reader: Reader,
    runs: Sequence[int],
    variables: Sequence[int] | None = None,
    first: bool = False,
    intervals: bool = True,
) -> pd.DataFrame:
    pairs = _pairs_of(reader, runs, variables, first, intervals)
    warn_of(reader, pairs)
    return _tidy(pairs)


def _pairs_of(
    reader: Reader, runs: Sequence[int], variables: Sequence[int] | None, first: bool, intervals: bool = True
) -> pd.DataFrame:
    runs = runs_to_compare(reader, runs, variables is not None)
    about = {run: reader.run_row(run) for run in runs}
    # In the order of their numbers, so that the same figures come out whichever way round a pair is given.
    loaded = [load_sticks(reader, run, variables) for run in sorted(runs)]
    watched = coverage(about[loaded[0].run_id], loaded[0])
    sampled = intervals and watched.startswith("sample")
    bootstrap = Bootstrap(loaded, about[loaded[0].run_id]["variables"]) if sampled else None
    figures = {}
    for a, b, overlap in overlaps(loaded):
        row: dict[str, Any] = overlap.figures()
        row["low"], row["high"] = bootstrap.interval(a, b) if bootstrap else (np.nan, np.nan)
        row |= first_figures(overlap) if first else {}
        figures[a.run_id, b.run_id] = row | {"coverage": watched, "paired": overlap.paired}
    return pd.DataFrame(
        {"run_a": a, "run_b": b} | figures[min(a, b), max(a, b)] | _sides(about[a], about[b])
        for a, b in combinations(runs, 2)
    )


def _sides(a: Row, b: Row) -> Row:
    same = a["instance_hash"] == b["instance_hash"]
    row = {"instance": a["instance"] if same else f"{a['instance']} and {b['instance']}"}
    for side, run in (("a", a), ("b", b)):
        row |= {f"{name}_{side}": run[name] for name in ("solver", "seed", "shuffle")}
    return row


def _tidy(pairs: pd.DataFrame) -> pd.DataFrame:
    """An import has no seed, and shuffles are shown only where there are any."""
    shuffles = ["shuffle_a", "shuffle_b"]
    pairs = pairs.astype(dict.fromkeys(["seed_a", "seed_b", *shuffles], "Int64"))
    return pairs if pairs[shuffles].any(axis=None) else pairs.drop(columns=shuffles)


@expanding_home("db")
def compare(
    runs: Sequence[int] | Literal["all"] | Mapping[str, Any] | Choice = (),
    db: str | Path = DEFAULT_DATABASE,
    *,
    instance: str | None = None,
    variables: Sequence[int] | None = None,
    first: bool = False,
) -> pd.DataFrame:
    """Sim of each pair of runs, beside its baseline; `"all"` takes every pair that can be compared.

    So does a choice by columns, such as `{"family": "a"}`, among its runs. `first` adds the similarity that the paper
    rejects.
    """
    if isinstance(runs, Mapping | Choice):
        with open_reader(db) as reader:
            chosen = reader.choose(runs)
            if instance:
                chosen = [
                    row["run_id"] for row in runs_on_instance(reader.connection, instance) if row["run_id"] in chosen
                ]
            if variables is None or len(chosen) < 2:
                return _all_pairs(reader, chosen, variables, first)
            return compare_runs(reader, reader.choose(chosen, "sticky_vars"), variables, first)
    if bool(len(runs)) == bool(instance) or len(runs) == 1 or (isinstance(runs, str) and runs != "all"):
        raise UsageError("Give two or more runs, all, or --instance.")
    with open_reader(db) as reader:
        if isinstance(runs, str):
            return _all_pairs(reader, None, variables, first)
        if instance:
            runs = [row["run_id"] for row in runs_on_instance(reader.connection, instance) if row["sticky_key"]]
        if len(runs) < 2:
            raise DatabaseError(f"Fewer than two runs on {instance} measured stickiness. Add one with another --seed.")
        return compare_runs(reader, [int(run) for run in runs], variables, first)


def _all_pairs(reader: Reader, runs: Runs, variables: Sequence[int] | None, first: bool) -> pd.DataFrame:
    measured = reader.choose(runs, "sticky_vars")
    groups = comparable_groups(reader, measured)
    if not groups:
        raise DatabaseError("No two runs watched the same variables of one formula. Add one with another --seed.")
    if alone := sorted(set(measured).difference(*groups)):
        reader.warn(f"Left out for lack of a run to compare with: run {', '.join(map(str, alone))}.")
    pairs = pd.concat([_pairs_of(reader, group, variables, first) for group in sorted(groups)], ignore_index=True)
    warn_of(reader, pairs)
    return _tidy(pairs)
