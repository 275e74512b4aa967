"""Adds up the worth that each feature's favourite clauses hold, over the rounds of one run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queries.figures.declaration import CLAUSE_PARTS
from queries.statistics.jackknife import Values
from queries.statistics.paired import shares_of_run

RIVAL = "glue"  # each feature's lead is over this one


def kept_parts(merit: Values, keep: Sequence[float], asked: NDArray[np.intp]) -> Values:
    """For each share, how much of each asked clause stays among the best of all. Ties at the cut stay in part."""
    rising, room = np.sort(merit), np.multiply(keep, len(merit))
    cuts = rising[np.maximum(len(merit) - 1 - room.astype(int), 0)]
    first, end = rising.searchsorted(cuts, "left"), rising.searchsorted(cuts, "right")
    of_a_tie = (room - (len(merit) - end)) / (end - first)
    own = merit[asked]
    return (own > cuts[:, None]) + (own == cuts[:, None]) * of_a_tie[:, None]


def kept_parts_by_stratum(
    merit: Values, stratum: NDArray[Any], keep: Sequence[float], asked: NDArray[np.intp]
) -> Values:
    """As `kept_parts`, among the best of a clause's own stratum. Merits and strata are whole numbers."""
    known = np.isfinite(merit)
    merit = np.where(known, merit - merit.min(where=known, initial=np.inf) + 1, 0)  # from 1, and 0 if unknown
    width = merit.max() + 1
    key = stratum * width + merit
    rising = np.sort(key)
    own, places = np.unique(key[asked], return_inverse=True)
    lowest = own // width * width
    start, first, end, stop = (rising.searchsorted(bound) for bound in (lowest, own, own + 1, lowest + width))
    better, tied = stop - end, end - first
    return np.clip((np.outer(keep, stop - start) - better) / tied, 0, 1)[:, places]


class Tally:
    """A round weighs as much as it saved."""

    def __init__(self, keep: Sequence[float]) -> None:
        self.keep = keep
        # By feature and round: a row per share kept and one for the whole, and a column per part of the clauses.
        self.sums: dict[str, dict[int, Values]] = {}

    def add(
        self,
        cleanno: int,
        part: NDArray[Any],
        worth: NDArray[Any],
        merits: Mapping[str, NDArray[Any]],
        strata: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        """One round's clauses, and their merits by each feature. A feature with `strata` keeps a share of each."""
        worthy = np.flatnonzero(worth)  # most clauses are worth nothing in a round, so it is no matter if they stay
        part, worth = part[worthy].astype(np.intp), worth[worthy]
        whole = np.bincount(part, worth, CLAUSE_PARTS)
        for name, merit in merits.items():
            if not np.isfinite(merit).all():
                merit = np.nan_to_num(merit, nan=-np.inf)
            if strata and name in strata:
                kept = kept_parts_by_stratum(merit, strata[name], self.keep, worthy)
            else:
                kept = kept_parts(merit, self.keep, worthy)
            sums = [np.bincount(part, own, CLAUSE_PARTS) for own in kept * worth]
            self.sums.setdefault(name, {})[cleanno] = np.array([*sums, whole], float)

    def shares(self, run: Any) -> list[dict[str, Any]]:
        """A row per feature and share kept: the run's `share`, and its `lead` over glue, each with its own error."""
        rows, rival = [], self.sums.get(RIVAL, {})
        for name, rounds in self.sums.items():
            sums = np.stack(list(rounds.values()), axis=1)
            kept, whole = sums[:-1], sums[-1]
            if not whole.any():
                continue
            figures = shares_of_run("share", kept, whole)
            if shared := [cleanno for cleanno in rounds if cleanno in rival and rounds[cleanno].any()]:
                ours, theirs = (np.stack([side[cleanno] for cleanno in shared], axis=1) for side in (rounds, rival))
                leads = shares_of_run("lead", (ours - theirs)[:-1], ours[-1])
                figures = [lead | own for lead, own in zip(leads, figures, strict=True)]
            names = {"run_id": run.run_id, "formula": run.formula, "family": run.family, "feature": name}
            rows += [names | {"keep": share} | own for share, own in zip(self.keep, figures, strict=True)]
        return rows
