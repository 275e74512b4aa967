"""Reads lists of run numbers as callers give them, and writes them in short, for messages and for SQL."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from queries.errors import UsageError

SHORTEST_RANGE = 3  # fewer consecutive numbers are listed one by one


def run_numbers(runs: Any) -> list[int]:
    """Return one run number or any collection of them, NumPy's and pandas' too, as a list of integers."""
    if hasattr(runs, "tolist"):
        runs = runs.tolist()
    is_collection = isinstance(runs, Iterable) and not isinstance(runs, str)
    values = list(runs) if is_collection else [runs]
    for value in values:
        if not _is_whole_number(value):
            ways = "by their numbers, as in runs=[1, 2], by their columns, as in runs={'seed': 1}, or by 'all'"
            raise UsageError(f"Runs are chosen {ways}; not by {value!r:.40}.")
    return [int(value) for value in values]


def _is_whole_number(value: Any) -> bool:
    if isinstance(value, str):
        return value.isdecimal()
    return isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()


def stretches(run_ids: Iterable[int]) -> list[list[int]]:
    """Split numbers into stretches of consecutive ones: 1, 2, 3, 7 gives [1, 2, 3] and [7]."""
    found: list[list[int]] = []
    for run_id in run_ids:
        if found and run_id == found[-1][-1] + 1:
            found[-1].append(run_id)
        else:
            found.append([run_id])
    return found


def spans(run_ids: Iterable[int]) -> str:
    """Write run numbers as `--run` takes them, such as 1-3,7."""
    texts = []
    for stretch in stretches(run_ids):
        if len(stretch) >= SHORTEST_RANGE:
            texts.append(f"{stretch[0]}-{stretch[-1]}")
        else:
            texts.extend(map(str, stretch))
    return ",".join(texts)


def among(run_ids: Iterable[int]) -> str:
    """Return the SQL condition that `run_id` is one of these numbers."""
    distinct = sorted(set(map(int, run_ids)))
    conditions = []
    listed: list[str] = []
    for stretch in stretches(distinct):
        if len(stretch) >= SHORTEST_RANGE:
            conditions.append(f"run_id BETWEEN {stretch[0]} AND {stretch[-1]}")
        else:
            listed.extend(map(str, stretch))
    if listed:
        conditions.append(f"run_id IN ({', '.join(listed)})")
    if not conditions:
        return "false"
    if len(conditions) == 1:
        return conditions[0]
    return f"({' OR '.join(conditions)})"
