"""The statistics of a race: a solver's work over a baseline's on one instance, and the mean of that over instances.

A *side* is a table of one solver's runs on one instance. Each run has `solved`, and the three `AMOUNTS`.
"""

from typing import Any

import numpy as np
import pandas as pd

from queries.statistics.estimating import estimate
from queries.statistics.jackknife import LEAST_UNITS, StandardError
from queries.statistics.testing import welch

# A run's work in the race's unit; its conflicts; and its work in the unit in which the cost of a conflict is counted.
AMOUNTS = ["spent", "conflicts", "cost"]
WIN = 1
NO_WINNER = 0
LOSS = -1


def with_equal_runs(ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the two sides, cut to the same number of runs. The seeds that both have are the first to stay.

    Efforts are skewed, so the mean of fewer runs tends to be lower. But where a run is unsolved all stay, so that no
    failure is hidden.
    """
    if not (ours["solved"].all() and theirs["solved"].all()):
        return ours, theirs
    count = min(len(ours), len(theirs))
    ours = ours.set_index(["seed", "shuffle"], drop=False)
    theirs = theirs.set_index(["seed", "shuffle"], drop=False)
    return _shared_seeds_first(ours, theirs)[:count], _shared_seeds_first(theirs, ours)[:count]


def _shared_seeds_first(side: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    is_shared = side.index.isin(other.index)
    return side.iloc[np.argsort(~is_shared, kind="stable")]


def duel(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, Any]:
    """Compare a solver's side with the baseline's, and return a row. Its logarithms are NaN if the duel is undecided.

    A run that was stopped is known only to need more than it spent. So its side loses if it has spent at least as
    much as a side that solved every run, and the ratio is then a bound. In any other case, all runs count only up to
    where the first was stopped: the duel is `capped`. If a side has solved none by then, the duel is undecided.
    """
    we_stopped = not ours["solved"].all()
    they_stopped = not theirs["solved"].all()
    logs = _log_ratios(ours, theirs)
    outcome = -np.sign(logs["spent"])  # the side that spent less wins
    is_capped = False
    if we_stopped and not they_stopped and outcome <= 0:
        outcome = LOSS
    elif they_stopped and not we_stopped and outcome >= 0:
        outcome = WIN
    elif we_stopped or they_stopped:
        stopped_at = pd.concat([side["spent"][~side["solved"]] for side in (ours, theirs)])
        cap = stopped_at.min()
        is_capped = _solved_one_before(ours, cap) and _solved_one_before(theirs, cap)
        ours = _cut_at(ours, cap)
        theirs = _cut_at(theirs, cap)
        if is_capped:
            logs = _log_ratios(ours, theirs)
            outcome = -np.sign(logs["spent"])
        else:
            logs = dict.fromkeys(AMOUNTS, np.nan)
            outcome = NO_WINNER
    return {
        "log_ratio": logs["spent"],
        "log_conflicts": logs["conflicts"],
        "log_cost": logs["cost"] - logs["conflicts"],
        "outcome": outcome,
        "unsolved": we_stopped or they_stopped,
        "capped": is_capped,
        "runs": (len(ours), len(theirs)),
        "variances": [_variance_of_log_mean(ours), _variance_of_log_mean(theirs)],
    }


def _log_ratios(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, float]:
    """Return, for each of the amounts, the logarithm of our mean over theirs."""
    return {name: np.log(ours[name].mean() / theirs[name].mean()) for name in AMOUNTS}


def _solved_one_before(side: pd.DataFrame, cap: float) -> bool:
    return bool((side["solved"] & (side["spent"] < cap)).any())


def _cut_at(side: pd.DataFrame, cap: float) -> pd.DataFrame:
    """Return the runs' amounts as if each run had ended once it had spent `cap`."""
    share_counted = (cap / side["spent"]).clip(upper=1)
    return side[AMOUNTS].mul(share_counted, axis=0)


def _variance_of_log_mean(side: pd.DataFrame) -> float:
    """Estimate the variance of the logarithm of the mean that a side spent. One run cannot tell, and gives NaN."""
    spent = side["spent"].to_numpy()
    if len(spent) < 2:
        return np.nan
    return spent.var(ddof=1) / len(spent) / spent.mean() ** 2


def mean_ratio(duels: pd.DataFrame) -> dict[str, Any]:
    """Return the geometric mean `ratio` of one solver's decided duels, with its interval and its `p`.

    Of too few instances, the error comes from the scatter of their runs. `resampled` names what it comes from.
    """
    mean = duels["log_ratio"].mean()
    if len(duels) >= LEAST_UNITS:
        estimated = estimate(duels, "log_ratio").iloc[0]
        error = StandardError(estimated["stderr"], estimated["freedom"])
        resampled = estimated["resampled"]
    else:
        runs = np.array(list(duels["runs"]), float)
        variances = np.array(list(duels["variances"]), float)
        error = welch(runs, variances)
        resampled = None if np.isnan(error.stderr) else "runs"
    ratio, low, high = np.exp([mean, mean - error.margin, mean + error.margin])
    p = 2 * error.chance_of_at_most(-abs(mean))
    return {"ratio": ratio, "low": low, "high": high, "p": p, "instances": len(duels), "resampled": resampled}
