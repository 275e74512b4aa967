"""Finds the run that has what a figure needs, where one search is stored several times with other measures or features.

A need is written as `Reader.runs_with` takes it: TABLE, TABLE.COLUMN or feature:NAME.
"""

from collections.abc import Iterable, Sequence

import pandas as pd

from queries.errors import NoRowsError
from queries.figures.choosing import choose_runs
from queries.reader import FEATURE_NEED, Reader
from queries.spans import spans

Needs = frozenset[str]


def need_for(feature: str) -> str:
    """Return the need that asks for the feature of this name."""
    return FEATURE_NEED + feature.lower()


def stored_features(reader: Reader, names: Iterable[str] | None = None) -> list[str]:
    """Return those of these names that are stored features, or all stored features: sorted, and in lower case."""
    stored = set(_feature_digests(reader))
    if names is not None:
        stored &= {name.lower() for name in names}
    return sorted(stored)


def feature_needs(reader: Reader, names: Iterable[str] | None = None) -> Needs:
    """Return the need for each of these names that is a stored feature, or for every stored feature."""
    return frozenset(map(need_for, stored_features(reader, names)))


def _feature_digests(reader: Reader) -> dict[str, dict[int, str | None]]:
    """Return, by a feature's name in lower case and then by run, the digest of the code that the run computed it by."""
    sql = """SELECT lower(name), run_id, digest FROM (SELECT DISTINCT run_id, name FROM clause_features)
             LEFT JOIN (FROM user_code WHERE role = 'feature') USING (run_id, name)"""
    if sql not in reader.remembered:
        digests: dict[str, dict[int, str | None]] = {}
        for name, run_id, digest in reader.raw.execute(sql).fetchall():
            digests.setdefault(name, {})[run_id] = digest
        reader.remembered[sql] = digests
    return reader.remembered[sql]


def runs_meeting(reader: Reader, run_ids: Sequence[int], needs: Needs) -> list[int]:
    """Return the runs that have all that is needed. Of a feature whose code was edited, only the latest counts."""
    feature_by_need = {need_for(feature): feature for feature in stored_features(reader)}
    meeting = set(run_ids)
    for need in sorted(needs):
        having = set(run_ids).intersection(reader.runs_with(need))
        if having and need in feature_by_need:
            having = _runs_with_latest_version(reader, having, feature_by_need[need])
        meeting &= having
    return [run_id for run_id in run_ids if run_id in meeting]


def _runs_with_latest_version(reader: Reader, run_ids: set[int], feature: str) -> set[int]:
    """Return the runs whose code for the feature is that of the latest among them, and warn of the others."""
    digests = _feature_digests(reader)[feature]
    latest = digests[max(run_ids)]
    earlier = {run_id for run_id in run_ids if digests[run_id] != latest}
    if earlier:
        is_certain = latest and all(digests[run_id] for run_id in earlier)  # older formats stored no digest
        has = "has" if is_certain else "may have"
        reader.warn(
            f"Only the latest version of the feature {feature} is read. "
            f"Run {spans(sorted(earlier))} {has} an earlier one."
        )
    return run_ids - earlier


def choose_for_each(
    reader: Reader, run_ids: Sequence[int], parts: Iterable[Needs], pooled: bool = False
) -> pd.DataFrame:
    """Choose runs as `choose_runs` does, for a figure whose parts need different things.

    Each part counts each search once. The column `serves` holds the needs of the parts that a run counts for.
    """
    candidates_of_part = {needs: tuple(runs_meeting(reader, run_ids, needs)) for needs in parts}
    candidate_sets = [candidates for candidates in dict.fromkeys(candidates_of_part.values()) if candidates]
    if not candidate_sets:
        raise NoRowsError("No chosen run has the latest version of all the features that this reads.")
    chosen = _choose_in_each(reader, candidate_sets, pooled)

    counted_for_part = {
        needs: set(chosen[candidates]["run_id"]) for needs, candidates in candidates_of_part.items() if candidates
    }

    def parts_served_by(run_id: int) -> set[Needs]:
        return {needs for needs, counted in counted_for_part.items() if run_id in counted}

    runs = pd.concat(chosen.values()).drop_duplicates("run_id").sort_values("run_id", ignore_index=True)
    return runs.assign(serves=runs["run_id"].map(parts_served_by))


def _choose_in_each(
    reader: Reader, candidate_sets: list[tuple[int, ...]], pooled: bool
) -> dict[tuple[int, ...], pd.DataFrame]:
    """Return the runs that count in each set of runs. The reader is told only of runs that count in none."""
    if len(candidate_sets) == 1:
        (candidates,) = candidate_sets
        return {candidates: choose_runs(reader, candidates, pooled=pooled)}

    with reader.holding_messages():  # a run that one part leaves out may serve another
        chosen = {candidates: choose_runs(reader, candidates, pooled=pooled) for candidates in candidate_sets}
    counted_first, *counted_later = (set(runs["run_id"]) for runs in chosen.values())
    counted_only_later = set().union(*counted_later) - counted_first
    all_candidates = set().union(*candidate_sets)
    choose_runs(reader, sorted(all_candidates - counted_only_later), pooled=pooled)  # for what it tells the reader
    return chosen


def serves_feature(runs: pd.DataFrame, feature: str) -> "pd.Series[bool]":
    """Return which runs of `choose_for_each` count for the part that needs just this feature."""
    needs = frozenset([need_for(feature)])
    return runs["serves"].map(lambda parts: needs in parts)
