"""Which feature best picks the clauses to keep: how much of the next round's saving its favourites hold."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.resampling import mean_with_interval
from queries.catalog import read_sql
from queries.database import DEFAULT_DATABASE
from queries.errors import UsageError, suggestion
from queries.guard import check_expression
from queries.reader import NoRowsError, Reader, Runs, explained, open_reader
from queries.store import Row, find_runs

KEEP = (0.1, 0.25, 0.5)
COUNTERS = ("props", "bogoprops", "decisions")
RANDOM, PERFECT = "random", "perfect"


class Feature(NamedTuple):
    merit: str  # SQL; the highest are kept
    fixed: str | None = None  # keep the same share at each value of this column


FEATURES = {
    "glue": Feature("-glue"),
    "birth_glue": Feature("-birth_glue"),
    "size": Feature("-size"),
    "activity": Feature("activity"),
    "age": Feature("-age"),
    "recent_use": Feature("used"),
    "past_saving": Feature("past_saving"),
    "glue_then_larger": Feature("size - glue * 2.0 ** 28"),
    "glue_at_fixed_size": Feature("-glue", "size"),
    "size_at_fixed_glue": Feature("-size", "glue"),
}


def kept_savings(
    merit: NDArray[Any], saving: NDArray[Any], stratum: NDArray[Any], keep: Sequence[float]
) -> list[float]:
    """The saving of the best share of each stratum. Clauses that tie at the cut are each kept in part."""
    order = np.lexsort((-merit, stratum))
    merit, stratum = merit[order], stratum[order]
    starts = np.flatnonzero(np.concatenate(([True], (merit[1:] != merit[:-1]) | (stratum[1:] != stratum[:-1]))))
    tied, total = np.diff(starts, append=len(merit)), np.add.reduceat(saving[order], starts)
    first, end = (np.searchsorted(stratum, stratum[starts], side) for side in ("left", "right"))
    return [float(total @ np.clip((share * (end - first) - (starts - first)) / tied, 0, 1)) for share in keep]


def rank_sql(features: dict[str, Feature]) -> str:
    columns = ", ".join(f"({feature.merit})::DOUBLE AS merit_{i}" for i, feature in enumerate(features.values()))
    return read_sql("parts/rank").replace("{features}", columns)


def round_shares(
    reader: Reader, run: Row, features: dict[str, Feature], counter: str, keep: Sequence[float]
) -> Iterator[dict[str, Any]]:
    spared = json.loads(run["options"] or "{}").get("spare_rate", 0) > 0
    rows = reader.select(rank_sql(features), [run["run_id"]], {"counter": counter, "spared_only": spared})
    base = {"formula": run["instance_hash"] or run["instance"], "run_id": run["run_id"], "spared": spared}
    for cleanno, clauses in rows.groupby("cleanno"):
        saving, whole = clauses["next_saving"].to_numpy(float), np.zeros(len(clauses))
        if not saving.any():
            continue
        orders = {RANDOM: (whole, whole), PERFECT: (saving, whole)}
        for i, (name, feature) in enumerate(features.items()):
            if (merit := clauses[f"merit_{i}"]).notna().any():
                stratum = clauses[feature.fixed].to_numpy() if feature.fixed else whole
                orders[name] = merit.fillna(-np.inf).to_numpy(), stratum
        for name, (merit_values, stratum) in orders.items():
            for share, kept in zip(keep, kept_savings(merit_values, saving, stratum, keep), strict=True):
                yield base | {"cleanno": cleanno, "feature": name, "keep": share, "share": kept / saving.sum()}


def all_shares(
    reader: Reader, runs: Runs, features: Sequence[str] = (), counter: str = "props", keep: Sequence[float] = KEEP
) -> pd.DataFrame:
    """One row per round, feature and share kept."""
    if counter not in COUNTERS:
        raise UsageError(f"Unknown counter {counter!r}. {suggestion(counter, COUNTERS)}")
    if not all(0 < share <= 1 for share in keep):
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    with explained():
        own = {text: Feature(check_expression(reader.raw, text)) for text in features if text not in FEATURES}
    chosen = [find_runs(reader.connection, run_id=run)[0] for run in reader.choose(runs, "data")]
    shares = pd.DataFrame(row for run in chosen for row in round_shares(reader, run, FEATURES | own, counter, keep))
    if shares.empty:
        raise NoRowsError("There is nothing to rank: no cleaning is followed by a round with savings. Run for longer.")
    spared = shares["spared"]
    if spared.any() and not spared.all():
        left_out = shares.loc[~spared, "run_id"].nunique()
        reader.warn(f"Left out {left_out} runs without a spared sample, since others have one.")
        return shares[spared]
    deleting = [run for run in chosen if json.loads(run["options"] or "{}").get("cleaning") != "none"]
    if deleting and not spared.any():
        reader.warn(
            "No spared sample: only the clauses that cleanings kept are ranked, which flatters the policy that "
            "deleted the rest. Run with --set spare_rate=0.1."
        )
    return shares


def per_instance(shares: pd.DataFrame) -> "pd.Series[float]":
    per_run = shares.groupby(["feature", "keep", "formula", "run_id"])["share"].mean()
    return per_run.groupby(["feature", "keep", "formula"]).mean()


def summarise(shares: pd.DataFrame) -> pd.DataFrame:
    several = shares["formula"].nunique() > 1
    units = per_instance(shares) if several else shares.set_index(["feature", "keep"])["share"]
    rows = [
        (*key, *mean_with_interval(values), len(values), "instances" if several else "rounds")
        for key, values in units.groupby(["feature", "keep"])
    ]
    frame = pd.DataFrame(rows, columns=["feature", "keep", "share", "low", "high", "n", "resampled"])
    frame = frame.sort_values(["keep", "share", "feature"], ascending=[True, False, True], ignore_index=True)
    frame.attrs["runs"] = shares["run_id"].unique().tolist()
    return frame


def rank(
    db: str | Path = DEFAULT_DATABASE,
    *,
    runs: Runs = None,
    features: Sequence[str] = (),
    counter: str = "props",
    keep: Sequence[float] = KEEP,
) -> pd.DataFrame:
    """The share of the next round's saving that each feature keeps. `features` adds SQL expressions; high is good."""
    with open_reader(db) as reader:
        return summarise(all_shares(reader, runs, features, counter, keep))
