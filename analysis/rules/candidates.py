"""The features that a ranking tries, and the share of one run's worth that each would keep."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.rules.censoring import has_spared_sample
from analysis.rules.columns import COLUMNS, FEATURES, PERFECT, RANDOM, Feature
from analysis.rules.counters import COUNTERS, SAVINGS
from analysis.rules.rounds import Transition, transitions
from analysis.rules.scoring import Scorer
from analysis.rules.tally import Tally
from queries.threads import Cursor

_scoring = threading.Lock()  # a scorer serves one thread at a time


class Candidate(NamedTuple):
    """A `Feature` whose SQL has been checked."""

    sql: str
    columns: set[str]  # that the SQL reads
    fixed: str | None = None  # keep the same share at each value of this column

    @property
    def needed_columns(self) -> set[str]:
        return self.columns | {self.fixed} if self.fixed else self.columns


def list_candidates(scorer: Scorer, stored: Sequence[str], given: Sequence[str]) -> dict[str, Candidate]:
    """Return, by name, our own features, those of the user's that the runs `stored`, and the `given` expressions."""
    features = dict(FEATURES)
    for name in stored:  # no one has said which end of it is the good one, so both are tried
        features[name] = Feature(f'"{name}"')
        features[f"-{name}"] = Feature(f'-"{name}"')
    for text in given:
        features.setdefault(text, Feature(text))

    candidates = {}
    for name, feature in features.items():
        sql, columns = scorer.check(feature.merit, [*COLUMNS, *stored])
        candidates[name] = Candidate(sql, columns, feature.fixed)
    return candidates


def tally_run(
    run: Any, scorer: Scorer, candidates: dict[str, Candidate], counter: str, keep: Sequence[float], raw: Cursor
) -> list[dict[str, Any]]:
    """Return the rows of `Tally.shares` for one run, which is a row of `choose_runs`."""
    wanted = {"idx"}
    for candidate in candidates.values():
        wanted |= candidate.needed_columns
    saving = counter if counter in SAVINGS else "props"
    outcome = COUNTERS[counter]
    tally = Tally(list(dict.fromkeys(keep)))
    for transition in transitions(raw, run.run_id, sorted(wanted), saving, has_spared_sample(run), [outcome]):
        _tally_transition(tally, transition, outcome, scorer, candidates)
    return tally.shares(run)


def _tally_transition(
    tally: Tally, transition: Transition, outcome: str, scorer: Scorer, candidates: dict[str, Candidate]
) -> None:
    """Add one cleaning to the tally. A clause's worth is its `outcome` in the next round."""
    worth = np.ma.filled(transition.next[outcome], 0).astype(float)
    if not worth.any():
        return
    measured = {name for name, column in transition.known.items() if not np.ma.getmask(column).all()}
    usable = {}
    strata = {}
    for name, candidate in candidates.items():
        # A user's expression may make a value of NULLs, so it is tried whatever was measured.
        if name in FEATURES and not candidate.needed_columns <= measured:
            continue
        usable[name] = candidate
        if candidate.fixed:
            strata[name] = np.ma.filled(transition.known[candidate.fixed], 0)

    merits = {RANDOM: np.zeros(len(worth)), PERFECT: worth}
    for name, merit in merits_of(transition, scorer, usable).items():
        if not np.isnan(merit).all():
            merits[name] = merit
    tally.add(int(transition.next["cleanno"][0]), transition.next["part"], worth, merits, strata)


def merits_of(
    transition: Transition, scorer: Scorer, candidates: dict[str, Candidate]
) -> dict[str, NDArray[np.float64]]:
    """Return the clauses' merits by each candidate, with NaN for NULL."""
    merits = {}
    of_the_user = {}
    for name, candidate in candidates.items():
        if name in FEATURES:  # these are Python as well as SQL, which spares them the trip through DuckDB
            merit = eval(FEATURES[name].merit, {}, transition.known)
            merits[name] = np.ma.filled(merit.astype(float, copy=False), np.nan)
        else:
            of_the_user[name] = candidate
    if of_the_user:
        expressions = [candidate.sql for candidate in of_the_user.values()]
        read = {name: transition.known[name] for candidate in of_the_user.values() for name in candidate.columns}
        with _scoring:
            scores = scorer.scores(expressions, read, len(transition.next["part"]))
        merits.update(zip(of_the_user, scores, strict=True))
    return {name: merits[name] for name in candidates}
