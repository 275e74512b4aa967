"""Which feature best picks the clauses to keep: how much of the next round's saving its favourites hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, FEATURES, PERFECT, RANDOM, Feature
from analysis.rules.rounds import SAVINGS, TARGETS, Step, has_spared_sample, is_censored, steps, stored_features
from analysis.rules.scoring import Scorer
from queries.errors import NoRowsError, UsageError, suggestion
from queries.figures.choosing import choose_runs
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.statistics.estimating import estimate
from queries.storage.database import DEFAULT_DATABASE

KEEP = (0.1, 0.25, 0.5)
PARTS = 23  # groups of whole clauses, by idx, which give a single run its interval


class Candidate(NamedTuple):
    sql: str
    columns: set[str]
    fixed: str | None = None


def kept_parts(merit: NDArray[Any], stratum: NDArray[Any], keep: Sequence[float]) -> NDArray[np.float64]:
    """For each share, how much of each clause stays in the best of its stratum. Ties at the cut stay in part."""
    order = np.lexsort((-merit, stratum))
    merit, stratum = merit[order], stratum[order]
    starts = np.flatnonzero(np.concatenate(([True], (merit[1:] != merit[:-1]) | (stratum[1:] != stratum[:-1]))))
    tied = np.diff(starts, append=len(merit))
    first, end = (np.searchsorted(stratum, stratum[starts], side) for side in ("left", "right"))
    kept = np.empty((len(keep), len(merit)))
    kept[:, order] = np.repeat(np.clip((np.outer(keep, end - first) - (starts - first)) / tied, 0, 1), tied, axis=1)
    return kept


class Tally:
    """Adds up, over one run's rounds, the worth that each feature keeps. So a round weighs as much as it saved."""

    def __init__(self, keep: Sequence[float]) -> None:
        self.keep = keep
        self.sums: dict[str, NDArray[np.float64]] = {}  # a row per share kept and one for the whole; a column per part

    def add(self, name: str, idx: NDArray[Any], worth: NDArray[Any], merit: NDArray[Any], stratum: Any = 0) -> None:
        kept = kept_parts(np.nan_to_num(merit, nan=-np.inf), np.broadcast_to(stratum, len(idx)), self.keep)
        sums = np.array([np.bincount(idx % PARTS, worth * part, PARTS) for part in (*kept, 1)])
        self.sums[name] = self.sums.get(name, 0) + sums

    def shares(self, run: Any) -> list[dict[str, Any]]:
        base = {"run_id": run.run_id, "formula": run.formula, "family": run.family}
        return [
            base
            | {"feature": name, "keep": share, "part": part, "share": kept[part] / sums[-1, part]}
            | {"worth": sums[-1, part]}
            for name, sums in self.sums.items()
            for share, kept in zip(self.keep, sums, strict=False)
            for part in np.flatnonzero(sums[-1])
        ]


def candidates(scorer: Scorer, stored: Sequence[str], given: Sequence[str]) -> dict[str, Candidate]:
    """No one has said which end of a user's own feature is the good one, so both are listed."""
    features = FEATURES | {sign + name: Feature(f'{sign}"{name}"') for name in stored for sign in ("", "-")}
    features = features | {text: Feature(text) for text in given if text not in features}
    known = [*COLUMNS, *stored]
    return {name: Candidate(*scorer.check(merit, known), fixed) for name, (merit, fixed) in features.items()}


def tally_step(tally: Tally, step: Step, counter: str, scorer: Scorer, features: dict[str, Candidate]) -> None:
    idx, worth = step.next["idx"], np.ma.filled(step.next[TARGETS[counter]], 0).astype(float)
    if not worth.any():
        return
    tally.add(RANDOM, idx, worth, np.zeros(len(idx)))
    tally.add(PERFECT, idx, worth, worth)
    known = {name for name, column in step.known.items() if np.ma.count(column)}
    usable = {
        name: feature
        for name, feature in features.items()
        if name not in FEATURES or known >= feature.columns | {feature.fixed or "idx"}
    }
    read = {name: step.known[name] for feature in usable.values() for name in feature.columns}
    merits = scorer.scores([feature.sql for feature in usable.values()], read, len(idx))
    for (name, feature), merit in zip(usable.items(), merits, strict=True):
        if not np.isnan(merit).all():
            tally.add(name, idx, worth, merit, np.ma.filled(step.known[feature.fixed], 0) if feature.fixed else 0)


def fair_runs(reader: Reader, runs: Runs, counter: str) -> pd.DataFrame:
    """The chosen runs, less those whose policy chose what they can show, if others are free of that."""
    need = "data proof_use.in_core" if counter == "core" else f"data.{TARGETS[counter]}"
    chosen = choose_runs(reader, reader.choose(runs, need))
    censored = np.array([is_censored(run) for run in chosen.itertuples()])
    if censored.all():
        reader.warn(
            "No spared sample: only the clauses that cleanings kept are ranked, which flatters the policy that "
            "deleted the rest." + (" Run with --set spare_rate=0.1." if (chosen["source"] == "run").any() else "")
        )
    elif censored.any():
        reader.warn(
            f"Left out for lack of a spared sample, which others have: run {spans(list(chosen.run_id[censored]))}."
        )
        chosen = chosen[~censored]
    if chosen["solver"].nunique() > 1:
        reader.warn(f"This pools the runs of {chosen['solver'].nunique()} solvers. Choose with --run.")
    return chosen


def all_shares(
    reader: Reader, runs: Runs, features: Sequence[str] = (), counter: str = "props", keep: Sequence[float] = KEEP
) -> pd.DataFrame:
    """One row per run, feature, share kept and part of the clauses."""
    if counter not in TARGETS:
        raise UsageError(f"Unknown counter {counter!r}. {suggestion(counter, TARGETS)}")
    if not keep or not all(0 < share <= 1 for share in keep):
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    if counter == "props" and set(reader.select("SELECT source FROM runs", reader.choose(runs))["source"]) == {"proof"}:
        reader.warn("An imported proof has no savings and no glue, so this ranks by the next round's uses.")
        counter = "used"
    chosen, rows, barren = fair_runs(reader, runs, counter), [], []
    with Scorer() as scorer:
        listed = candidates(scorer, stored_features(reader, list(chosen["run_id"])), features)
        wanted = sorted({"idx"}.union(*(f.columns | {f.fixed or "idx"} for f in listed.values())))
        run: Any
        for run in chosen.itertuples():
            tally, saving = Tally(list(dict.fromkeys(keep))), counter if counter in SAVINGS else "props"
            for step in steps(reader, run.run_id, wanted, saving, has_spared_sample(run)):
                tally_step(tally, step, counter, scorer, listed)
            barren += [] if tally.sums else [run.run_id]
            rows += tally.shares(run)
    if not rows:
        raise NoRowsError("There is nothing to rank: no cleaning is followed by a round with savings. Run for longer.")
    shares = pd.DataFrame(rows)
    counts = shares.groupby("feature")["formula"].nunique()
    for left_out, text in (
        (spans(sorted(barren)), "Left out, since no cleaning is followed by a round with savings: run {}."),
        (", ".join(name for name in features if name not in counts), "Left out, since it is always NULL: {}."),
        (", ".join(counts.index[counts < counts.max()]), "Known on only some of the instances: {}."),
    ):
        if left_out:
            reader.warn(text.format(left_out))
    shares.attrs["counter"] = counter
    return shares


def per_instance(shares: pd.DataFrame) -> "pd.Series[float]":
    sums = shares.assign(kept=shares["share"] * shares["worth"]).groupby(["feature", "keep", "formula", "run_id"])
    return (sums["kept"].sum() / sums["worth"].sum()).groupby(["feature", "keep", "formula"]).mean()


def summarise(shares: pd.DataFrame) -> pd.DataFrame:
    frame = estimate(shares, "share", ["feature", "keep"], scale="share", weight="worth", part="part")
    frame = frame.rename(columns={"units": "n"})[
        ["feature", "keep", "share", "low", "high", "n", "resampled", "instances"]
    ]
    frame = frame.sort_values(["keep", "share", "feature"], ascending=[True, False, True], ignore_index=True)
    frame.attrs.update(counter=shares.attrs.get("counter"), runs=sorted(shares["run_id"].unique().tolist()))
    return frame


def rank(
    db: str | Path = DEFAULT_DATABASE,
    *,
    runs: Runs = None,
    features: Sequence[str] = (),
    counter: str = "props",
    keep: Sequence[float] = KEEP,
) -> pd.DataFrame:
    """The share of the next round's saving that each feature keeps. `features` adds SQL expressions; high is good.

    `keep` lists shares up to 1, such as 0.25, or percentages above 1, such as 25.
    """
    keep = [share / 100 if share > 1 else share for share in keep]
    with open_reader(db) as reader:
        frame = summarise(all_shares(reader, runs, features, counter, keep))
    frame.attrs["warnings"] = reader.warnings + reader.notices
    return frame
