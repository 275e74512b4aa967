"""Adds up the worth of the clauses that each feature would keep, over the rounds of one run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queries.figures.request import CLAUSE_PARTS
from queries.statistics.arrays import FloatArray
from queries.statistics.cutoffs import kept_fractions, kept_fractions_by_stratum
from queries.statistics.paired import shares_of_run

RIVAL = "glue"  # each feature's lead is over this one


class Tally:
    """The worth that each feature keeps in one run, for each share in `keep`. A round weighs as much as it saved.

    The sums are kept by round, and by *part*: a fixed group of the run's clauses. The jackknife needs both.
    """

    def __init__(self, keep: Sequence[float]) -> None:
        self.keep = keep
        # By feature and round: a row per share kept and a last row for the whole, and a column per part.
        self.sums: dict[str, dict[int, FloatArray]] = {}

    def add(
        self,
        cleanno: int,
        part: NDArray[Any],
        worth: NDArray[Any],
        merits: Mapping[str, NDArray[Any]],
        strata: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        """Add one round, given each clause's part, its worth, and its merit by each feature.

        A feature that has `strata` keeps the same share of each stratum.
        """
        worthy = np.flatnonzero(worth)  # most clauses are worth nothing in a round, so it is no matter if they stay
        part = part[worthy].astype(np.intp)
        worth = worth[worthy]
        whole = np.bincount(part, worth, CLAUSE_PARTS)
        for feature, merit in merits.items():
            if not np.isfinite(merit).all():
                merit = np.nan_to_num(merit, nan=-np.inf)
            if strata and feature in strata:
                fractions = kept_fractions_by_stratum(merit, strata[feature], self.keep, worthy)
            else:
                fractions = kept_fractions(merit, self.keep, worthy)
            kept = [np.bincount(part, kept_worth, CLAUSE_PARTS) for kept_worth in fractions * worth]
            self.sums.setdefault(feature, {})[cleanno] = np.array([*kept, whole], float)

    def shares(self, run: Any) -> list[dict[str, Any]]:
        """Return a row per feature and share kept: the run's `share` and its `lead` over glue, each with its error."""
        rows = []
        for feature, rounds in self.sums.items():
            sums = np.stack(list(rounds.values()), axis=1)
            kept = sums[:-1]
            whole = sums[-1]
            if not whole.any():
                continue
            names = {"run_id": run.run_id, "formula": run.formula, "family": run.family, "feature": feature}
            shares = shares_of_run("share", kept, whole)
            for keep, lead, share in zip(self.keep, self._leads(feature), shares, strict=True):
                rows.append(names | {"keep": keep} | lead | share)
        return rows

    def _leads(self, feature: str) -> list[dict[str, Any]]:
        """Return a feature's lead over glue for each share kept, on the rounds that have both. It may be empty."""
        own = self.sums[feature]
        rival = self.sums.get(RIVAL, {})
        shared = [cleanno for cleanno in own if cleanno in rival and own[cleanno].any()]
        if not shared:
            return [{} for _ in self.keep]
        ours = np.stack([own[cleanno] for cleanno in shared], axis=1)
        theirs = np.stack([rival[cleanno] for cleanno in shared], axis=1)
        return shares_of_run("lead", ours[:-1] - theirs[:-1], ours[-1])
