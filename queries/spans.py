"""Lists of run numbers: as callers give them, and in short."""

from collections.abc import Iterable
from itertools import groupby
from numbers import Real
from typing import Any

from queries.errors import UsageError


def run_numbers(runs: Any) -> list[int]:
    """Of one number or any collection of them, NumPy's and pandas' too."""
    values = runs.tolist() if hasattr(runs, "tolist") else runs
    values = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    for value in values:
        is_whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
        if not (is_whole or (isinstance(value, str) and value.isdecimal())):
            ways = "by their numbers, as in runs=[1, 2], by their columns, as in runs={'seed': 1}, or by 'all'"
            raise UsageError(f"Runs are chosen {ways}; not by {value!r:.40}.")
    return [int(value) for value in values]


def stretches(run_ids: Iterable[int]) -> list[list[int]]:
    """Split where a number does not follow the one before."""
    return [[run for _, run in group] for _, group in groupby(enumerate(run_ids), lambda item: item[1] - item[0])]


def spans(run_ids: Iterable[int]) -> str:
    """As --run takes them: 1-3,7."""
    return ",".join(f"{runs[0]}-{runs[-1]}" if runs[2:] else ",".join(map(str, runs)) for runs in stretches(run_ids))


def among(run_ids: Iterable[int]) -> str:
    """The condition that `run_id` is one of these."""
    found = stretches(sorted(set(map(int, run_ids))))
    tests = [f"run_id BETWEEN {runs[0]} AND {runs[-1]}" for runs in found if len(runs) > 2]
    if single := [str(run) for runs in found if len(runs) <= 2 for run in runs]:
        tests.append(f"run_id IN ({', '.join(single)})")
    return f"({' OR '.join(tests)})" if len(tests) > 1 else tests[0] if tests else "false"
