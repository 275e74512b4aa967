"""Races: the work that each solver needs against a baseline, instance by instance, and whether that is noise."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from analysis.resampling import entries, estimate
from queries.database import DEFAULT_DATABASE
from queries.errors import UsageError, suggestion
from queries.reader import NoRowsError, Reader, Runs, open_reader, spans

# Each measure of effort with its column, and the least that a run counts for, so that every ratio exists.
EFFORTS = {name: (name, 1.0) for name in ("bogoprops", "conflicts", "propagations")} | {
    "seconds": ("solve_seconds", 1e-3)
}
ANSWERS = ("SAT", "UNSAT")
LIMITS = ["max_conflicts", "time_limit"]
PENALTY = 2  # an unsolved run counts for this many times the most that any run of the pair spent on its instance
LEAST_UNITS = 5


def contestants(reader: Reader, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    """One run per solver, instance and seed, with `spent` and `solved`."""
    if by not in EFFORTS:
        raise UsageError(f"A race cannot be by {by!r}. {suggestion(by, EFFORTS)}")
    if status and status.upper() not in ANSWERS:
        raise UsageError(f"The status must be sat or unsat, not {status!r}.")
    run_ids = reader.choose(runs)
    for text in reader.check("contradictions", run_ids):
        reader.warn(text)
    rows, (column, least) = entries(reader, run_ids), EFFORTS[by]
    rows["solved"] = rows["status"].isin(ANSWERS)
    rows["spent"] = rows[column].astype(float).fillna(0).clip(lower=least)
    rows["answer"] = rows["status"].where(rows["solved"]).groupby(rows["formula"]).transform("first")
    rows["answer"] = rows["answer"].fillna(rows["known_answer"])
    rows["measured"] = rows["measures"].ne("none") | rows["features"].notna()
    rows = _without(reader, rows, rows["source"] != "run", "imports do not race")
    # Runs with one seed are one search, so the one that got furthest tells most, and the least measured is timed best.
    rows["reach"] = rows["spent"].mask(rows["solved"], np.inf)
    rows = rows.sort_values(["reach", "measured", "run_id"], ascending=[False, True, True])
    repeat = rows.duplicated(["solver", "formula", "seed", "shuffle"]) & rows["seed"].notna()
    rows = _without(reader, rows, repeat, "another run holds the same search")
    if status:
        rows = _without(reader, rows, rows["answer"].isna(), "the instance's answer is not known")
        rows = rows[rows["answer"] == status.upper()]
    if by == "seconds" and rows["measured"].any():
        reader.warn("These seconds include measuring. For the solvers' own, run with --measure none.")
    return rows.sort_values("run_id")


def _without(reader: Reader, rows: pd.DataFrame, dropped: "pd.Series[bool]", cause: str) -> pd.DataFrame:
    if dropped.any():
        reader.warn(f"Left out, since {cause}: run {spans(sorted(rows['run_id'][dropped]))}.")
    return rows[~dropped]


def duel(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, Any]:
    """A solver's runs and the baseline's on one instance. `log_ratio` is NaN where they cannot be told apart."""
    charge = PENALTY * max(ours["spent"].max(), theirs["spent"].max())
    a, b = (side["spent"].where(side["solved"], charge).to_numpy() for side in (ours, theirs))
    failing = 1 - ours["solved"].mean(), 1 - theirs["solved"].mean()
    log_ratio = np.log(a.mean() / b.mean())
    outcome = -np.sign(log_ratio)
    if any(failing):
        # The side that fails more often loses, whatever its other seeds did.
        outcome = np.sign(failing[1] - failing[0])
        if outcome > 0 and not _had_its_chance(theirs[~theirs["solved"]], ours):
            outcome = 0
        log_ratio = -outcome * max(-outcome * log_ratio, 0) if outcome else np.nan
    return {
        "log_ratio": log_ratio,
        "outcome": outcome,
        "unsolved": any(failing),
        "runs": (len(a), len(b)),
        "variances": [x.var(ddof=1) / len(x) / x.mean() ** 2 if len(x) > 1 else np.nan for x in (a, b)],
    }


def evened(ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As many runs a side, shared seeds first: efforts are skewed, so the mean of fewer runs tends to be lower.

    Where a run is unsolved all stay, so that no failure is hidden.
    """
    if not (ours["solved"].all() and theirs["solved"].all()):
        return ours, theirs
    a, b = (side.set_index(["seed", "shuffle"], drop=False) for side in (ours, theirs))
    count = min(len(a), len(b))
    a, b = (side.iloc[np.argsort(~side.index.isin(other.index), kind="stable")] for side, other in ((a, b), (b, a)))
    return a[:count], b[:count]


def _had_its_chance(unsolved: pd.DataFrame, others: pd.DataFrame) -> bool:
    """Whether these runs went on to limits that were no tighter than those of the others."""
    own, other = (side[LIMITS].astype(float).fillna(np.inf) for side in (unsolved, others))
    return bool(unsolved["status"].eq("UNKNOWN").all() and (own.min() >= other.max()).all())


def duels(reader: Reader, baseline: str | None, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    """One row per solver and instance that it shares with the baseline."""
    rows = contestants(reader, runs, by, status)
    solvers = list(rows["solver"].unique())
    if len(solvers) < 2:
        raise NoRowsError(
            f"A race takes runs of two solvers{f' on {status.upper()} instances' if status else ''}, as from "
            "`track sweep FOLDER --keep-by preset --keep-by size --seeds 1,2,3 --measure none`."
        )
    baseline = baseline or min(solvers, key=lambda name: " " in name)  # the first plain preset
    if baseline not in solvers:
        raise UsageError(f"No chosen run is of the solver {baseline!r}. Choose from: {', '.join(solvers)}.")
    theirs = dict(list(rows[rows["solver"] == baseline].groupby("formula")))
    found = []
    for solver, own in rows[rows["solver"] != baseline].groupby("solver", sort=False):
        shared = own[own["formula"].isin(theirs.keys())]
        if alone := len(set(own["formula"]) ^ theirs.keys()):
            reader.warn(f"{solver}: left out {_instances(alone)} that only it or only the baseline was run on.")
        for formula, ours in shared.groupby("formula"):
            names = {"solver": solver, "baseline": baseline} | ours.iloc[0][["formula", "family", "instance"]].to_dict()
            pair = evened(ours, theirs[formula])
            found.append(
                names | duel(*pair) | {"uneven": len(pair[0]) + len(pair[1]) < len(ours) + len(theirs[formula])}
            )
    if not found:
        raise NoRowsError(f"No other solver was run on an instance that {baseline} was run on.")
    frame = pd.DataFrame(found)
    for solver, own in frame[frame["uneven"]].groupby("solver", sort=False):
        reader.warn(f"{solver}: on {_instances(len(own))} one side has more seeds, and the further ones are left out.")
    for solver, own in frame[frame["unsolved"]].groupby("solver", sort=False):
        undecided = own["log_ratio"].isna().sum()
        reader.warn(
            f"{solver}: it or the baseline left {_instances(len(own))} unsolved. Such a run counts for {PENALTY} times "
            "the most spent on its instance, and the side with more of them loses."
            + bool(undecided)
            * f" Left out: {undecided} where both failed alike, or the baseline was stopped sooner."
        )
    if len(rows[LIMITS].drop_duplicates()) > 1 and frame["unsolved"].any():
        reader.warn("The runs had different limits, which is unfair to those with the tighter ones.")
    frame.attrs.update(runs=list(rows["run_id"]), by=by, status=status)
    return frame


def _instances(count: int) -> str:
    return f"{count} instance{'s' * (count != 1)}"


def uncertainty(own: pd.DataFrame) -> tuple[float, float, str | None]:
    """The standard error of the mean log ratio, its degrees of freedom, and the unit that it rests on."""
    if len(own) >= LEAST_UNITS:
        found = estimate(own, "log_ratio").iloc[0]
        return found["stderr"], found["units"] - 1, found["resampled"]
    runs, variances = (np.array(list(own[name]), float) for name in ("runs", "variances"))
    if not len(own) or runs.min() < 2 or runs.sum(axis=0).min() < LEAST_UNITS:
        return np.nan, np.nan, None
    # Welch's test, which speaks of these instances alone.
    freedom = variances.sum() ** 2 / (variances**2 / (runs - 1)).sum() if variances.any() else 1
    return np.sqrt(variances.sum()) / len(own), freedom, "runs"


def holm(p: "pd.Series[float]") -> "pd.Series[float]":
    """Each p, corrected for all that were tested."""
    rising = p.dropna().sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1).reindex(p.index)


def standings(frame: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (solver, baseline), own in frame.groupby(["solver", "baseline"], sort=False):
        counted = own.dropna(subset="log_ratio")
        mean, (error, freedom, unit) = counted["log_ratio"].mean(), uncertainty(counted)
        law, error = stats.t(freedom), max(error, 1e-12)
        low, high = mean + error * np.array(law.interval(0.95))
        rows.append(
            {"solver": solver, "baseline": baseline, "ratio": np.exp(mean), "low": np.exp(low), "high": np.exp(high)}
            | {"p": 2 * law.sf(abs(mean) / error), "wins": sum(own["outcome"] > 0), "losses": sum(own["outcome"] < 0)}
            | {"instances": len(counted), "unsolved": sum(own["unsolved"]), "resampled": unit}
        )
    table = pd.DataFrame(rows).sort_values(["ratio", "solver"], ignore_index=True)
    table["p"] = holm(table["p"])
    table.attrs.update(frame.attrs)
    return table


def race(
    db: str | Path = DEFAULT_DATABASE,
    *,
    baseline: str | None = None,
    runs: Runs = None,
    by: str = "bogoprops",
    status: str | None = None,
) -> pd.DataFrame:
    """For each solver, the geometric mean over instances of its effort over the baseline's. Below 1 is better."""
    with open_reader(db) as reader:
        table = standings(duels(reader, baseline, runs, by, status))
        if table["p"].isna().any():
            reader.warn("An interval and a p take five instances, or five runs a side with two on each instance.")
    table.attrs["warnings"] = reader.warnings
    return table
