"""Races: the work that each solver needs against a baseline, instance by instance, and whether that is noise."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from queries.errors import NoRowsError, UsageError, suggestion
from queries.figures.choosing import ANSWERS, WORK_COLUMNS, choose_runs, unit_of_work
from queries.figures.wording import counted, quoted
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.statistics.estimating import LEAST_UNITS, estimate
from queries.statistics.testing import holm
from queries.storage.database import DEFAULT_DATABASE

LEAST_SECONDS = 1e-3  # a run counts for at least this, or for 1 of any other unit, so that every ratio exists


def contestants(reader: Reader, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    """The runs that count, with `spent` and `solved`. In `attrs["by"]` is the unit that they can be compared in."""
    if by not in WORK_COLUMNS:
        raise UsageError(f"A race cannot be by {by!r}. {suggestion(by, WORK_COLUMNS)}")
    if status and status.upper() not in ANSWERS:
        raise UsageError(f"The status must be sat or unsat, not {status!r}.")
    rows = choose_runs(reader, reader.choose(runs), contest=True).rename(columns={"answered": "solved"})
    rows["answer"] = rows["status"].where(rows["solved"]).groupby(rows["formula"]).transform("first")
    rows["answer"] = rows["answer"].fillna(rows["known_answer"])
    if status:
        if len(unknown := rows["run_id"][rows["answer"].isna()]):
            reader.warn(f"Left out, since the instance's answer is not known: run {spans(unknown)}.")
        rows = rows[rows["answer"] == status.upper()]
    by = unit_of_work(reader, rows, by)
    if by == "seconds" and (rows["measures"].ne("none") | rows["features"].notna()).any():
        reader.warn("These seconds include measuring. For the solvers' own, run with --measure none.")

    def amount(unit: str) -> "pd.Series[float]":
        return rows[WORK_COLUMNS[unit]].astype(float).fillna(0).clip(lower=LEAST_SECONDS if unit == "seconds" else 1)

    # What a conflict costs is counted in the race's own unit, unless that is conflicts.
    cost = by if by != "conflicts" else "effort" if rows["effort"].notna().all() else "bogoprops"
    rows = rows.assign(spent=amount(by), conflicts=amount("conflicts"), cost=amount(cost))
    rows.attrs["by"] = by
    return rows


def duel(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, Any]:
    """A solver's runs and the baseline's on one instance. The logarithms are NaN where the pair is undecided.

    A run that was stopped is known only to need more than it spent. So its side loses if it has spent at least as
    much as a side that solved every run, and the ratio is then a bound. In any other case the pair is undecided.
    """
    a, b = ours["spent"].to_numpy(), theirs["spent"].to_numpy()
    ours_stopped, theirs_stopped = not ours["solved"].all(), not theirs["solved"].all()
    logs = {name: np.log(ours[name].mean() / theirs[name].mean()) for name in ("spent", "conflicts", "cost")}
    outcome = -np.sign(logs["spent"])
    if ours_stopped and not theirs_stopped and outcome <= 0:
        outcome = -1
    elif theirs_stopped and not ours_stopped and outcome >= 0:
        outcome = 1
    elif ours_stopped or theirs_stopped:
        outcome, logs = 0, dict.fromkeys(logs, np.nan)
    return {
        "log_ratio": logs["spent"],
        "log_conflicts": logs["conflicts"],
        "log_cost": logs["cost"] - logs["conflicts"],
        "outcome": outcome,
        "unsolved": ours_stopped or theirs_stopped,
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
            reader.warn(
                f"{solver}: left out {counted(alone, 'instance')} that only it or only the baseline was run on."
            )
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
        reader.warn(
            f"{solver}: on {counted(len(own), 'instance')} one side has more seeds, and the further ones are left out."
        )
    for solver, own in frame[frame["unsolved"]].groupby("solver", sort=False):
        undecided = own["log_ratio"].isna().sum()
        text = f"{solver}: it or the baseline left {counted(len(own), 'instance')} unsolved."
        if decided := len(own) - undecided:
            text += f" On {decided}, the stopped side had spent more and loses, by more than the ratio says."
        if undecided:
            text += f" Undecided, and left out of the ratio: {undecided}. Give those a higher limit."
        reader.warn(text)
    frame.attrs.update(runs=list(rows["run_id"]), by=rows.attrs["by"], status=status)
    return frame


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


def standings(frame: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (solver, baseline), own in frame.groupby(["solver", "baseline"], sort=False):
        decided = own.dropna(subset="log_ratio")
        mean, (error, freedom, unit) = decided["log_ratio"].mean(), uncertainty(decided)
        law, error = stats.t(freedom), max(error, 1e-12)
        low, high = mean + error * np.array(law.interval(0.95))
        rows.append(
            {"solver": solver, "baseline": baseline, "ratio": np.exp(mean), "low": np.exp(low), "high": np.exp(high)}
            | {"p": 2 * law.sf(abs(mean) / error), "wins": sum(own["outcome"] > 0), "losses": sum(own["outcome"] < 0)}
            | {"instances": len(decided), "unsolved": sum(own["unsolved"]), "resampled": unit}
            | {"undecided": len(own) - len(decided)}
            | {f"{name}_ratio": np.exp(decided[f"log_{name}"].mean()) for name in ("conflicts", "cost")}
        )
    table = pd.DataFrame(rows).sort_values(["ratio", "solver"], ignore_index=True)
    table["p"] = holm(table["p"])
    table.attrs.update(frame.attrs)
    return table


def race_sentence(table: pd.DataFrame) -> str:
    clear = table[table["p"] < 0.05]
    row = (clear if len(clear) else table).iloc[0]
    if pd.isna(row["ratio"]):
        return "No instance was solved in a way that tells two solvers apart."
    result = f"{row['solver']} needs {quoted(row, 'ratio')} times the {table.attrs['by']} of {row['baseline']}"
    if len(clear):
        source = f"{row['conflicts_ratio']:.2f} times the conflicts, at {row['cost_ratio']:.2f} times the cost of each"
        return f"{result}: {source}."
    return f"{result}, but " + ("no difference is shown." if table["p"].notna().any() else "a test takes more runs.")


def race(
    db: str | Path = DEFAULT_DATABASE,
    *,
    baseline: str | None = None,
    runs: Runs = None,
    by: str = "effort",
    status: str | None = None,
) -> pd.DataFrame:
    """For each solver, the geometric mean over instances of its effort over the baseline's. Below 1 is better.

    That `ratio` is the product of `conflicts_ratio` and `cost_ratio`, the effort per conflict.
    """
    with open_reader(db) as reader:
        table = standings(duels(reader, baseline, runs, by, status))
        if table["p"].isna().any():
            reader.warn("An interval and a p take five instances, or five runs a side with two on each instance.")
    table.attrs["warnings"] = reader.warnings + reader.notices
    return table
