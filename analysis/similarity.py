"""Sim between runs, with its baseline and its interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from queries.database import DEFAULT_DATABASE
from queries.errors import DatabaseError, UsageError
from queries.reader import Reader, open_reader
from queries.store import Row, find_runs, runs_on_instance

PERMUTATIONS, RESAMPLES = 5, 400


@dataclass(frozen=True)
class Sticks:
    """One run's stickiness as an upper triangle over its watched variables or literals."""

    run: Row
    items: NDArray[np.int64]
    matrix: Any
    removed: frozenset[int]

    @property
    def coverage(self) -> str:
        count = len(np.unique(np.abs(self.items)))
        kind = self.run["sticky_coverage"] if count == self.run["sticky_vars"] else "list"
        return f"{kind} ({count} of {self.run['variables']})"


def load_sticks(reader: Reader, run_id: int, variables: Sequence[int] | None = None) -> Sticks:
    run = find_runs(reader.connection, run_id=run_id)[0]
    items = reader.select("SELECT x FROM sticky_vars ORDER BY x", [run_id])["x"].to_numpy(np.int64)
    pairs = reader.select("SELECT x, y, stick FROM stickiness", [run_id])
    if variables is not None:
        if len(missing := np.setdiff1d(variables, items)):
            raise DatabaseError(f"Run {run_id} did not watch variable {missing[0]}. Repeat it with --sticky-vars LIST.")
        items = items[np.isin(np.abs(items), variables)]
        pairs = pairs[pairs["x"].isin(items) & pairs["y"].isin(items)]
    places = tuple(np.searchsorted(items, pairs[side]) for side in "xy")
    matrix = sparse.csr_array((pairs["stick"].to_numpy(float), places), shape=(len(items),) * 2)
    removed = reader.select("SELECT variable FROM variables WHERE removed IS NOT NULL", [run_id])["variable"]
    return Sticks(run, items, matrix, frozenset(removed[removed.isin(items)]))


def sim(a: Any, b: Any) -> float:
    shared, either = a.minimum(b).sum(), a.maximum(b).sum()
    return float(shared / either) if either else np.nan


def first_similarity(a: Any, b: Any) -> float:
    """The mean of 1 - |difference| over all pairs. Most pairs are near 0 in any run, so it is near 1 even by chance."""
    pairs = a.shape[0] * (a.shape[0] - 1) / 2
    return float(1 - abs(a - b).sum() / pairs) if pairs else np.nan


def renamed(sticks: Sticks, random: np.random.RandomState) -> Any:
    """The matrix with the names of its variables permuted. Literals keep their signs."""
    variables, of_item = np.unique(np.abs(sticks.items), return_inverse=True)
    place = np.searchsorted(sticks.items, np.sign(sticks.items) * random.permutation(variables)[of_item])
    cells = sticks.matrix.tocoo()
    x, y = place[cells.row], place[cells.col]
    return sparse.csr_array((cells.data, (np.minimum(x, y), np.maximum(x, y))), shape=cells.shape)


def interval(a: Sticks, b: Sticks, random: np.random.RandomState) -> tuple[float, float]:
    """A 95% bootstrap interval. Pairs that share a variable are not independent, so it is variables that are drawn."""
    variables, of_item = np.unique(np.abs(a.items), return_inverse=True)
    draws = random.multinomial(len(variables), np.full(len(variables), 1 / len(variables)), RESAMPLES).T[of_item]
    shared, either = ((draws * (m @ draws)).sum(0) for m in (a.matrix.minimum(b.matrix), a.matrix.maximum(b.matrix)))
    if not either.any():
        return np.nan, np.nan
    low, high = np.quantile(shared[either > 0] / either[either > 0], [0.025, 0.975])
    return low, high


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
    for a, b in combinations((find_runs(reader.connection, run_id=run)[0] for run in chosen), 2):
        if cause := obstacle(a, b, listed):
            raise DatabaseError(cause)
    return list(runs)


def comparable_groups(reader: Reader, run_ids: Sequence[int]) -> list[list[int]]:
    """The sets of two or more runs that can be compared, the one with the latest run last."""
    sql = """SELECT list(run_id ORDER BY run_id) AS ids FROM runs WHERE sticky_key IS NOT NULL
             GROUP BY instance_hash, sticky_key HAVING count(*) > 1 ORDER BY max(run_id)"""
    return [list(map(int, ids)) for ids in reader.select(sql, run_ids)["ids"]]


def compare_runs(
    reader: Reader, runs: Sequence[int], variables: Sequence[int] | None = None, first: bool = False
) -> pd.DataFrame:
    loaded = [load_sticks(reader, run, variables) for run in runs_to_compare(reader, runs, variables is not None)]
    rows = []
    for a, b in combinations(loaded, 2):
        # The same figures come out whichever way round a pair is given, and whatever else is compared.
        random = np.random.RandomState(0)
        older, newer = sorted((a, b), key=lambda sticks: sticks.run["run_id"])
        permuted = [renamed(newer, random) for _ in range(PERMUTATIONS)]
        row = {"run_a": a.run["run_id"], "run_b": b.run["run_id"], "sim": sim(a.matrix, b.matrix)}
        row["baseline"] = np.mean([sim(older.matrix, other) for other in permuted])
        row["low"], row["high"] = interval(a, b, random) if a.coverage.startswith("sample") else (np.nan, np.nan)
        if first:
            row["first_similarity"] = first_similarity(a.matrix, b.matrix)
            row["first_baseline"] = np.mean([first_similarity(older.matrix, other) for other in permuted])
        rows.append(row | {"coverage": a.coverage})
        both = f"runs {row['run_a']} and {row['run_b']}"
        if np.isnan(row["sim"]):
            reader.warn(f"Sim of {both} is undefined: no two watched variables shared a level.")
    removed = [sticks.removed for sticks in loaded]
    if differing := frozenset.union(*removed) - frozenset.intersection(*removed):
        counts = ", ".join(f"{len(s.removed)} in run {s.run['run_id']}" for s in loaded if s.removed)
        reader.warn(
            f"{len(differing)} watched variables were eliminated or substituted in some of these runs only ({counts}). "
            "They were never assigned from then on, which lowers Sim."
        )
    return pd.DataFrame(rows)


def compare(
    runs: Sequence[int] = (),
    db: str | Path = DEFAULT_DATABASE,
    *,
    instance: str | None = None,
    variables: Sequence[int] | None = None,
    first: bool = False,
) -> pd.DataFrame:
    """Sim of each pair of runs, beside its baseline. `first` adds the similarity that the paper rejects."""
    if bool(runs) == bool(instance) or len(runs) == 1:
        raise UsageError("Give two or more runs, or --instance.")
    with open_reader(db) as reader:
        if instance:
            runs = [row["run_id"] for row in runs_on_instance(reader.connection, instance) if row["sticky_key"]]
        if len(runs) < 2:
            raise DatabaseError(f"Fewer than two runs on {instance} measured stickiness. Add one with another --seed.")
        return compare_runs(reader, runs, variables, first)
