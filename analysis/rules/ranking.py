"""Which feature best picks the clauses to keep: how much of the next round's saving its favourites hold."""

import threading
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, FEATURES, PERFECT, RANDOM, Feature
from analysis.rules.rounds import (
    SAVINGS,
    TARGETS,
    Step,
    has_spared_sample,
    is_censored,
    need_of_target,
    needs_of,
    steps,
    stored_features,
)
from analysis.rules.scoring import Scorer
from analysis.rules.tally import RIVAL, Tally
from queries.choice import plain_runs
from queries.errors import NoRowsError, UsageError, suggestion
from queries.figures.choosing import described_runs
from queries.figures.needs import Needs, choose_for_each
from queries.figures.splitting import table_by_group
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.statistics.estimating import mean_of_runs
from queries.storage.paths import DEFAULT_DATABASE
from queries.threads import Cursor, on_threads

KEEP = (0.1, 0.25, 0.5)
_scoring = threading.Lock()  # a scorer serves one thread at a time


class Candidate(NamedTuple):
    sql: str
    columns: set[str]
    fixed: str | None = None


def candidates(scorer: Scorer, stored: Sequence[str], given: Sequence[str]) -> dict[str, Candidate]:
    """No one has said which end of a user's own feature is the good one, so both are listed."""
    features = FEATURES | {sign + name: Feature(f'{sign}"{name}"') for name in stored for sign in ("", "-")}
    features = features | {text: Feature(text) for text in given if text not in features}
    known = [*COLUMNS, *stored]
    return {name: Candidate(*scorer.check(merit, known), fixed) for name, (merit, fixed) in features.items()}


def tally_step(tally: Tally, step: Step, counter: str, scorer: Scorer, features: dict[str, Candidate]) -> None:
    worth = np.ma.filled(step.next[TARGETS[counter]], 0).astype(float)
    if not worth.any():
        return
    known = {name for name, column in step.known.items() if not np.ma.getmask(column).all()}
    usable = {
        name: feature
        for name, feature in features.items()
        if name not in FEATURES or known >= feature.columns | {feature.fixed or "idx"}
    }
    merits = {RANDOM: np.zeros(len(worth)), PERFECT: worth}
    merits |= {name: merit for name, merit in merits_of(step, scorer, usable).items() if not np.isnan(merit).all()}
    strata = {name: np.ma.filled(step.known[feature.fixed], 0) for name, feature in usable.items() if feature.fixed}
    tally.add(int(step.next["cleanno"][0]), step.next["part"], worth, merits, strata)


def merits_of(step: Step, scorer: Scorer, features: dict[str, Candidate]) -> dict[str, NDArray[np.float64]]:
    """NULL comes as NaN. Our own features are Python as well as SQL, which spares them the trip through DuckDB."""
    merits = {}
    for name in features.keys() & FEATURES.keys():
        merit = eval(FEATURES[name].merit, {}, step.known)
        merits[name] = np.ma.filled(merit.astype(float, copy=False), np.nan)
    if others := {name: feature for name, feature in features.items() if name not in FEATURES}:
        read = {column: step.known[column] for feature in others.values() for column in feature.columns}
        with _scoring:
            scores = scorer.scores([feature.sql for feature in others.values()], read, len(step.next["part"]))
        merits |= zip(others, scores, strict=True)
    return {name: merits[name] for name in features}


def tally_run(
    run: Any, scorer: Scorer, features: dict[str, Candidate], counter: str, keep: Sequence[float], raw: Cursor
) -> list[dict[str, Any]]:
    wanted = sorted({"idx"}.union(*(feature.columns | {feature.fixed or "idx"} for feature in features.values())))
    tally, saving = Tally(list(dict.fromkeys(keep))), counter if counter in SAVINGS else "props"
    for step in steps(raw, run.run_id, wanted, saving, has_spared_sample(run), [TARGETS[counter]]):
        tally_step(tally, step, counter, scorer, features)
    return tally.shares(run)


def fair_runs(reader: Reader, asked: Sequence[int], parts: Iterable[Needs]) -> pd.DataFrame:
    """The chosen runs, less those whose policy chose what they can show, if others are free of that."""
    chosen = choose_for_each(reader, asked, parts)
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
        reader.note(
            f"This pools the runs of {chosen['solver'].nunique()} solvers. Choose with --where, or add --split solver."
        )
    return chosen


def all_shares(
    reader: Reader, runs: Runs, features: Sequence[str] = (), counter: str = "props", keep: Sequence[float] = KEEP
) -> pd.DataFrame:
    """One row per run, feature and share kept."""
    if counter not in TARGETS:
        raise UsageError(f"Unknown counter {counter!r}. {suggestion(counter, TARGETS)}")
    if not keep or not all(0 < share <= 1 for share in keep):
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    if counter == "props" and set(described_runs(reader, reader.choose(runs), "source")["source"]) == {"proof"}:
        reader.warn("An imported proof has no savings and no glue, so this ranks by the next round's uses.")
        counter = "used"
    asked, rows, barren = reader.choose(runs, need_of_target(counter)), [], []
    with Scorer() as scorer:
        stored = stored_features(reader, asked)
        listed = reader.remember(repr(("candidates", stored, features)), lambda: candidates(scorer, stored, features))
        needs = {RANDOM: Needs(), PERFECT: Needs()} | {name: needs_of(reader, listed[name].columns) for name in listed}
        chosen = fair_runs(reader, asked, needs.values())
        tasks, keys = {}, {}
        run: Any
        for run in chosen.itertuples():
            own = {name: listed[name] for name in listed if needs[name] in run.serves or name == RIVAL}
            keys[run.run_id] = key = "shares", run.run_id, tuple(own), counter, tuple(keep)
            if key not in reader.remembered:  # a group of these runs may be ranked next
                tasks[key] = partial(tally_run, run, scorer, own, counter, keep)
        reader.remembered |= on_threads(reader, tasks)
    for run in chosen.itertuples():
        if not (found := reader.remembered[keys[run.run_id]]):
            barren.append(run.run_id)
        rows += [row for row in found if needs[row["feature"]] in run.serves]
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
    shares.attrs.update(counter=counter, survivors=all(map(is_censored, chosen.itertuples())))
    return shares


def summarise(shares: pd.DataFrame) -> pd.DataFrame:
    """From the rows of the runs, a row per feature and share kept."""
    frame = mean_of_runs(shares, "share", ["feature", "keep"], scale="share").rename(columns={"units": "n"})
    frame = frame[["feature", "keep", "share", "low", "high", "n", "resampled", "instances"]]
    leads = ["lead", "lead_low", "lead_high"]
    if "lead" in shares:
        frame[leads] = mean_of_runs(shares, "lead", ["feature", "keep"])[["lead", "low", "high"]]
    else:  # an imported proof has no glue
        frame[leads] = np.nan
    frame = frame.sort_values(["keep", "share", "feature"], ascending=[True, False, True], ignore_index=True)
    frame.attrs = shares.attrs | {"runs": sorted(shares["run_id"].unique().tolist())}
    return frame


def ranks(
    reader: Reader, runs: Runs, features: Sequence[str] = (), counter: str = "props", keep: Sequence[float] = KEEP
) -> pd.DataFrame:
    """The table of `rank`. The reader remembers it, since the report reads it for its table and for its plot."""
    runs = plain_runs(runs)
    key = repr(("rank", runs, list(features), counter, list(keep)))
    return reader.remember(key, lambda: summarise(all_shares(reader, runs, features, counter, keep)))


@expanding_home("db")
def rank(
    db: str | Path = DEFAULT_DATABASE,
    *,
    runs: Runs = None,
    features: Sequence[str] = (),
    counter: str = "props",
    keep: Sequence[float] = KEEP,
    split: str | None = None,
) -> pd.DataFrame:
    """The share of the next round's saving that each feature keeps, and its paired `lead` over glue.

    `features` adds SQL expressions; high is good. `keep` lists shares up to 1, such as 0.25, or percentages above 1,
    such as 25. `runs` and `split` are as in `queries.query`.
    """
    given = np.atleast_1d(keep).tolist()
    shares = [share / 100 if share > 1 else share for share in given]
    with open_reader(db) as reader:
        if 1 in given:
            reader.note("keep=1 was read as a share: all of the clauses. For 1%, as under `--keep 1`, give 0.01.")
        frame = table_by_group(reader, runs, split, lambda chosen: ranks(reader, chosen, features, counter, shares))
    frame.attrs["warnings"] = reader.warnings + reader.notices
    return frame
