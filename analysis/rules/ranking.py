"""Which feature best picks the clauses to keep: how much of the next round's saving the clauses that it keeps hold."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.rules.candidates import Candidate, list_candidates, tally_run
from analysis.rules.censoring import which_are_censored
from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.counters import check_counter, counter_needs
from analysis.rules.rounds import column_needs, stored_features
from analysis.rules.scoring import Scorer
from analysis.rules.tally import RIVAL
from queries.choice import plain_runs
from queries.errors import NoRowsError, UsageError
from queries.figures.choosing import described_runs
from queries.figures.needs import Needs, choose_for_each
from queries.figures.splitting import table_by_group
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.statistics.estimating import mean_of_runs
from queries.storage.paths import DEFAULT_DATABASE
from queries.threads import on_threads

KEEP = (0.1, 0.25, 0.5)  # the shares of the clauses to keep, by default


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
    """Find the feature that best picks the clauses to keep.

    At each stored cleaning, each feature orders the clauses and keeps the best. It is judged by the share of the next
    round's saving that those clauses make. `random` and `perfect` are ranked too, as the two ends of the scale.

    Args:
        db: The database file.
        runs: The runs to read, as in `queries.query`. By default all.
        features: Further features, as SQL expressions on a keep rule's columns. The highest values are kept.
        counter: What a clause's worth is counted in: the `props`, `bogoprops` or `decisions` that it saved, or
            `conflicts`, `used`, `implied` or `core`.
        keep: How many of the clauses to keep: shares up to 1, such as 0.25, or percentages above 1, such as 25.
        split: A column of the runs, such as `family`. Each of its values gets a ranking, and it is the first column.

    Returns:
        A row for each share kept and each feature, the best feature first, with these columns. `attrs["warnings"]`
        says what was left out, and what could mislead.

        - `feature`, `keep`: the feature, and the share of the clauses that it keeps.
        - `share`: the share of the next round's worth that those clauses hold.
        - `low`, `high`: its 95% interval, over `n` units. `resampled` names them, such as families.
        - `instances`: on how many the feature is known.
        - `lead`, `lead_low`, `lead_high`: the share less that of glue in the same rounds, and its 95% interval.

    Raises:
        queries.UsageError: `counter` or `keep` is not valid.
        queries.DatabaseError: An expression is not valid, or the runs hold nothing to rank.

    Example:
        >>> table = analysis.rank(runs=[1, 2, 3], features=["used / size"], keep=[0.25])
        >>> shares = table.set_index("feature")["share"]
        >>> print(f"{shares['random']:.2f}")
        0.25
        >>> print(shares["perfect"] > shares["used / size"] > shares["random"])
        True
    """
    given = np.atleast_1d(keep).tolist()
    shares = [share / 100 if share > 1 else share for share in given]
    with open_reader(db) as reader:
        if 1 in given:
            reader.note("keep=1 was read as a share: all of the clauses. For 1%, as under `--keep 1`, give 0.01.")
        table = table_by_group(reader, runs, split, lambda chosen: ranks(reader, chosen, features, counter, shares))
    table.attrs["warnings"] = reader.warnings + reader.notices
    return table


def ranks(
    reader: Reader, runs: Runs, features: Sequence[str] = (), counter: str = "props", keep: Sequence[float] = KEEP
) -> pd.DataFrame:
    """Return the table of `rank` for one group of runs.

    The reader remembers it, since the report reads it for its table and for its plot.
    """
    runs = plain_runs(runs)
    key = repr(("rank", runs, list(features), counter, list(keep)))
    return reader.remember(key, lambda: summarise(all_shares(reader, runs, features, counter, keep)))


def summarise(shares: pd.DataFrame) -> pd.DataFrame:
    """Average the rows of `all_shares` over the runs, into a row per feature and share kept."""
    table = mean_of_runs(shares, "share", ["feature", "keep"], scale="share").rename(columns={"units": "n"})
    table = table[["feature", "keep", "share", "low", "high", "n", "resampled", "instances"]]
    lead_columns = ["lead", "lead_low", "lead_high"]
    if "lead" in shares:
        table[lead_columns] = mean_of_runs(shares, "lead", ["feature", "keep"])[["lead", "low", "high"]]
    else:  # an imported proof has no glue
        table[lead_columns] = np.nan
    table = table.sort_values(["keep", "share", "feature"], ascending=[True, False, True], ignore_index=True)
    table.attrs = shares.attrs | {"runs": sorted(shares["run_id"].unique().tolist())}
    return table


def all_shares(
    reader: Reader, runs: Runs, features: Sequence[str] = (), counter: str = "props", keep: Sequence[float] = KEEP
) -> pd.DataFrame:
    """Return the `share` of the worth that is kept, in a row per run, feature and share of the clauses."""
    check_counter(counter)
    if not keep or not all(0 < share <= 1 for share in keep):
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    if counter == "props" and _are_imported_proofs(reader, runs):
        reader.warn("An imported proof has no savings and no glue, so this ranks by the next round's uses.")
        counter = "used"
    run_ids = reader.choose(runs, *counter_needs(counter))

    with Scorer() as scorer:
        stored = stored_features(reader, run_ids)
        key = repr(("candidates", stored, features))
        candidates = reader.remember(key, lambda: list_candidates(scorer, stored, features))
        needs = {RANDOM: Needs(), PERFECT: Needs()}
        needs |= {name: column_needs(reader, candidate.columns) for name, candidate in candidates.items()}
        chosen = _fair_runs(reader, run_ids, needs.values())
        tallied = _tally_runs(reader, chosen, scorer, candidates, needs, counter, keep)

    rows = []
    run: Any
    for run in chosen.itertuples():
        rows += [row for row in tallied[run.run_id] if needs[row["feature"]] in run.serves]
    if not rows:
        raise NoRowsError("There is nothing to rank: no cleaning is followed by a round with savings. Run for longer.")
    if empty_runs := [run_id for run_id, own in tallied.items() if not own]:
        reader.warn(
            f"Left out, since no cleaning is followed by a round with savings: run {spans(sorted(empty_runs))}."
        )
    shares = pd.DataFrame(rows)
    _warn_of_missing_features(reader, shares, features)
    shares.attrs.update(counter=counter, survivors=bool(which_are_censored(chosen).all()))
    return shares


def _are_imported_proofs(reader: Reader, runs: Runs) -> bool:
    sources = described_runs(reader, reader.choose(runs), "source")["source"]
    return set(sources) == {"proof"}


def _fair_runs(reader: Reader, run_ids: Sequence[int], needs: Iterable[Needs]) -> pd.DataFrame:
    """Return the runs that count, as `choose_for_each` does. Censored runs are left out, unless all are censored."""
    chosen = choose_for_each(reader, run_ids, needs)
    is_censored = which_are_censored(chosen)
    if is_censored.all():
        warning = (
            "No spared sample: only the clauses that cleanings kept are ranked, which flatters the policy that "
            "deleted the rest."
        )
        if (chosen["source"] == "run").any():
            warning += " Run with --set spare_rate=0.1."
        reader.warn(warning)
    elif is_censored.any():
        left_out = spans(list(chosen["run_id"][is_censored]))
        reader.warn(f"Left out for lack of a spared sample, which others have: run {left_out}.")
        chosen = chosen[~is_censored]
    solvers = chosen["solver"].nunique()
    if solvers > 1:
        reader.note(f"This pools the runs of {solvers} solvers. Choose with --where, or add --split solver.")
    return chosen


def _tally_runs(
    reader: Reader,
    runs: pd.DataFrame,
    scorer: Scorer,
    candidates: dict[str, Candidate],
    needs: dict[str, Needs],
    counter: str,
    keep: Sequence[float],
) -> dict[int, list[dict[str, Any]]]:
    """Return the rows of `tally_run` under each run's number.

    The reader remembers them, since a group of these runs may be ranked next.
    """
    keys = {}
    tasks = {}
    run: Any
    for run in runs.itertuples():
        # Glue is tallied in every run, since the others' leads are over it.
        own = {name: candidates[name] for name in candidates if needs[name] in run.serves or name == RIVAL}
        key = ("shares", run.run_id, tuple(own), counter, tuple(keep))
        keys[run.run_id] = key
        if key not in reader.remembered:
            tasks[key] = partial(tally_run, run, scorer, own, counter, keep)
    reader.remembered |= on_threads(reader, tasks)
    return {run_id: reader.remembered[key] for run_id, key in keys.items()}


def _warn_of_missing_features(reader: Reader, shares: pd.DataFrame, given: Sequence[str]) -> None:
    instances = shares.groupby("feature")["formula"].nunique()
    if never_known := [name for name in given if name not in instances]:
        reader.warn(f"Left out, since it is always NULL: {', '.join(never_known)}.")
    if partly_known := list(instances.index[instances < instances.max()]):
        reader.warn(f"Known on only some of the instances: {', '.join(partly_known)}.")
