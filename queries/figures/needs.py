"""One search may be stored several times, with other measures or features. This finds the run that has what is needed.

A need is written as `Reader.runs_with` takes it: TABLE, TABLE.COLUMN or feature:NAME.
"""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext

import pandas as pd

from queries.errors import NoRowsError
from queries.figures.choosing import choose_runs
from queries.reader import FEATURE_NEED, Reader
from queries.spans import spans

Needs = frozenset[str]


def feature_needs(reader: Reader, names: Iterable[str] | None = None) -> Needs:
    """The need for each of these that is the name of a stored feature; or for every stored feature."""
    stored = _versions(reader).keys()
    return frozenset(stored if names is None else stored & {FEATURE_NEED + name.lower() for name in names})


def _versions(reader: Reader) -> dict[str, dict[int, str | None]]:
    """Under the need for each stored feature: the runs that have it, each with the digest of the feature's code."""
    sql = """SELECT lower(name), run_id, digest FROM (SELECT DISTINCT run_id, name FROM clause_features)
             LEFT JOIN (FROM user_code WHERE role = 'feature') USING (run_id, name)"""
    if sql not in reader.remembered:
        versions = reader.remembered[sql] = {}
        for name, run_id, digest in reader.raw.execute(sql).fetchall():
            versions.setdefault(FEATURE_NEED + name, {})[run_id] = digest
    return reader.remembered[sql]


def runs_meeting(reader: Reader, run_ids: Sequence[int], needs: Needs) -> list[int]:
    """Those that have all that is needed. Of a feature whose code was edited, only the latest version counts."""
    meeting = set(run_ids)
    for need in sorted(needs):
        having = set(run_ids).intersection(reader.runs_with(need))
        if having and need.startswith(FEATURE_NEED):
            having = _with_latest_version(reader, having, need)
        meeting &= having
    return [run_id for run_id in run_ids if run_id in meeting]


def _with_latest_version(reader: Reader, run_ids: set[int], need: str) -> set[int]:
    versions = _versions(reader)[need]
    latest = versions[max(run_ids)]
    earlier = {run_id for run_id in run_ids if versions[run_id] != latest}
    if earlier:
        is_known = latest and all(versions[run_id] for run_id in earlier)
        reader.warn(
            f"Only the latest version of the feature {need.removeprefix(FEATURE_NEED)} is read. "
            f"Run {spans(sorted(earlier))} {'has' if is_known else 'may have'} an earlier one."
        )
    return run_ids - earlier


def choose_for_each(
    reader: Reader, run_ids: Sequence[int], parts: Iterable[Needs], pooled: bool = False
) -> pd.DataFrame:
    """As `choose_runs`, for a figure whose parts need different things. Each part counts each search once.

    The column `serves` lists the parts that a run counts for.
    """
    meeting = {needs: tuple(runs_meeting(reader, run_ids, needs)) for needs in parts}
    choices = [ids for ids in dict.fromkeys(meeting.values()) if ids]
    if not choices:
        raise NoRowsError("No chosen run has the latest version of all the features that this reads.")
    differ = len(choices) > 1
    with reader.holding_messages() if differ else nullcontext():  # a run that one part leaves out may serve another
        chosen = {ids: choose_runs(reader, ids, pooled=pooled) for ids in choices}
    counted = {ids: set(runs["run_id"]) for ids, runs in chosen.items()}
    if differ:
        first, *others = counted.values()
        further = set().union(*others) - first
        choose_runs(reader, sorted(set().union(*chosen) - further), pooled=pooled)  # for what it tells the reader
    runs = pd.concat(chosen.values()).drop_duplicates("run_id").sort_values("run_id", ignore_index=True)

    def served_by(run_id: int) -> set[Needs]:
        return {needs for needs, ids in meeting.items() if run_id in counted.get(ids, ())}

    return runs.assign(serves=runs["run_id"].map(served_by))


def serving(runs: pd.DataFrame, *needs: str) -> "pd.Series[bool]":
    """Which runs of `choose_for_each` count for the part with these needs."""
    return runs["serves"].map(lambda parts: frozenset(needs) in parts)
