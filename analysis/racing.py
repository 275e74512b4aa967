"""Races: the work that each solver needs against a baseline, instance by instance, and whether that is noise."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from queries.choice import plain_runs
from queries.errors import NoRowsError, UsageError, suggestion
from queries.figures.choosing import ANSWERS, WORK_COLUMNS, choose_runs, earlier_versions, latest_first, unit_of_work
from queries.figures.splitting import table_by_group
from queries.figures.wording import counted
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.statistics.estimating import estimate
from queries.statistics.jackknife import LEAST_UNITS, Error
from queries.statistics.testing import holm, instances_needed, welch
from queries.storage.paths import DEFAULT_DATABASE

LEAST_SECONDS = 1e-3  # a run counts for at least this, or for 1 of any other unit, so that every ratio exists
KINDS = {"unsat": "unsatisfiable", "sat": "satisfiable"}  # raced apart too, since finding a model is largely luck
SMALL_GAIN = 0.05
FIRST_COLUMNS = ["solver", "baseline", "ratio", "low", "high", "p", "wins", "losses", "instances", "unsolved"]
FIRST_COLUMNS += ["resampled", "undecided", "conflicts_ratio", "cost_ratio"]
AMOUNTS = ["spent", "conflicts", "cost"]


class NoBaselineError(NoRowsError, UsageError):
    """The baseline has runs, but none of these. Under --split, that leaves out just this group."""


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
    much as a side that solved every run, and the ratio is then a bound. In any other case, all runs count only up to
    where the first was stopped. If a side has solved none by then, the pair is undecided.
    """
    ours_stopped, theirs_stopped = not ours["solved"].all(), not theirs["solved"].all()
    logs = _log_ratios(ours, theirs)
    outcome, is_capped = -np.sign(logs["spent"]), False
    if ours_stopped and not theirs_stopped and outcome <= 0:
        outcome = -1
    elif theirs_stopped and not ours_stopped and outcome >= 0:
        outcome = 1
    elif ours_stopped or theirs_stopped:
        cap = pd.concat([side["spent"][~side["solved"]] for side in (ours, theirs)]).min()
        is_capped = all((side["solved"] & (side["spent"] < cap)).any() for side in (ours, theirs))
        ours, theirs = (side[AMOUNTS].mul((cap / side["spent"]).clip(upper=1), axis=0) for side in (ours, theirs))
        logs = _log_ratios(ours, theirs) if is_capped else dict.fromkeys(logs, np.nan)
        outcome = -np.sign(logs["spent"]) if is_capped else 0
    a, b = ours["spent"].to_numpy(), theirs["spent"].to_numpy()
    return {
        "log_ratio": logs["spent"],
        "log_conflicts": logs["conflicts"],
        "log_cost": logs["cost"] - logs["conflicts"],
        "outcome": outcome,
        "unsolved": ours_stopped or theirs_stopped,
        "capped": is_capped,
        "runs": (len(a), len(b)),
        "variances": [x.var(ddof=1) / len(x) / x.mean() ** 2 if len(x) > 1 else np.nan for x in (a, b)],
    }


def _log_ratios(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, float]:
    return {name: np.log(ours[name].mean() / theirs[name].mean()) for name in AMOUNTS}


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


def _default_baseline(runs: pd.DataFrame) -> str:
    """The first plain preset; or else the first solver that is not one of several versions; or else the first."""
    plain = runs[runs["solver"] == runs["preset"]]
    unedited = runs[runs.groupby("plain_name")["solver"].transform("nunique") == 1]
    return str(pd.concat([plain, unedited, runs])["solver"].iloc[0])


def duels(reader: Reader, baseline: str | None, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    """One row per solver and instance that it shares with the baseline."""
    key = repr(("duels", baseline, plain_runs(runs), by, status))
    return reader.remember(key, lambda: _duels(reader, baseline, runs, by, status))


def _duels(reader: Reader, baseline: str | None, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    rows = contestants(reader, runs, by, status)
    solvers = list(rows["solver"].unique())
    if len(solvers) < 2:
        raise NoRowsError(
            f"A race takes runs of two solvers{f' on {status.upper()} instances' if status else ''}, as from "
            "`track sweep FOLDER --keep-by preset --keep-by size --seeds 1,2,3 --measure none`."
        )
    baseline = baseline or _default_baseline(rows)
    if baseline not in solvers:
        exists = baseline in reader.values_of("solver", reader.runs_with("runs")).values()
        text = f"No chosen run is of the solver {baseline!r}. Choose from: {', '.join(solvers)}."
        raise NoBaselineError(text) if exists else UsageError(text)
    theirs = dict(list(rows[rows["solver"] == baseline].groupby("formula")))
    found = []
    for solver, own in rows[rows["solver"] != baseline].groupby("solver", sort=False):
        shared = own[own["formula"].isin(theirs.keys())]
        if alone := len(set(own["formula"]) ^ theirs.keys()):
            reader.warn(
                f"{solver}: left out {counted(alone, 'instance')} that only it or only the baseline was run on."
            )
        for formula, ours in shared.groupby("formula"):
            names = {"solver": solver, "baseline": baseline} | ours.iloc[0][
                ["formula", "family", "instance", "answer"]
            ].to_dict()
            pair = evened(ours, theirs[formula])
            run_ids = [*pair[0]["run_id"], *pair[1]["run_id"]]
            is_uneven = len(run_ids) < len(ours) + len(theirs[formula])
            found.append(names | duel(*pair) | {"run_ids": run_ids, "uneven": is_uneven})
    if not found:
        raise NoRowsError(f"No other solver was run on an instance that {baseline} was run on.")
    frame = pd.DataFrame(found)
    frame.attrs["earlier"] = earlier_versions(rows)
    for solver, own in frame[frame["uneven"]].groupby("solver", sort=False):
        reader.warn(
            f"{solver}: on {counted(len(own), 'instance')} one side has more seeds, and the further ones are left out."
        )
    for solver, own in frame[frame["unsolved"]].groupby("solver", sort=False):
        undecided = own["log_ratio"].isna().sum()
        text = f"{solver}: it or the baseline left {counted(len(own), 'instance')} unsolved."
        if lost := len(own) - undecided - own["capped"].sum():
            text += f" On {lost}, the stopped side had spent more and loses, by more than the ratio says."
        if capped := own["capped"].sum():
            text += f" On {capped}, all seeds count only up to where the first was stopped, which hides some of a gap."
        if undecided:
            text += f" Undecided, and left out of the ratio: {undecided}. Give those a higher limit."
        reader.warn(text)
    frame.attrs.update(runs=list(rows["run_id"]), by=rows.attrs["by"], status=status)
    return frame


def tested(own: pd.DataFrame) -> dict[str, Any]:
    """The geometric mean of one solver's decided duels, with its interval and its p."""
    mean = own["log_ratio"].mean()
    if len(own) >= LEAST_UNITS:
        found = estimate(own, "log_ratio").iloc[0]
        error, unit = Error(found["stderr"], found["freedom"]), found["resampled"]
    else:
        error = welch(*(np.array(list(own[name]), float) for name in ("runs", "variances")))
        unit = None if np.isnan(error.stderr) else "runs"
    ratio, low, high = np.exp([mean, mean - error.margin, mean + error.margin])
    figures = {"ratio": ratio, "low": low, "high": high, "p": 2 * error.chance_of_at_most(-abs(mean))}
    return figures | {
        "instances": len(own),
        "resampled": unit,
        "needed": instances_needed(own["log_ratio"], SMALL_GAIN),
    }


def standings(frame: pd.DataFrame) -> pd.DataFrame:
    """A row per solver, from the rows of `duels`."""
    rows = []
    for (solver, baseline), own in frame.groupby(["solver", "baseline"], sort=False):
        decided = own.dropna(subset="log_ratio")
        row = {"solver": solver, "baseline": baseline} | tested(decided)
        row |= {"wins": sum(own["outcome"] > 0), "losses": sum(own["outcome"] < 0)}
        row |= {"unsolved": sum(own["unsolved"]), "undecided": len(own) - len(decided)}
        row |= {f"{name}_ratio": np.exp(decided[f"log_{name}"].mean()) for name in ("conflicts", "cost")}
        for kind in KINDS:
            apart = tested(decided[decided["answer"] == kind.upper()])
            row |= {f"{kind}_{name}": value for name, value in apart.items() if name != "resampled"}
        rows.append(row)
    table = pd.DataFrame(rows).sort_values(["ratio", "solver"], ignore_index=True)
    table["p"] = holm(table["p"])
    of_kinds = [f"{kind}_p" for kind in KINDS]
    table[of_kinds] = holm(table[of_kinds].melt()["value"]).to_numpy().reshape(len(KINDS), -1).T
    table = table[[*FIRST_COLUMNS, *table.columns.drop(FIRST_COLUMNS)]]
    table.attrs.update(frame.attrs)
    return latest_first(table, frame.attrs.get("earlier", ()))


def has_both_answers(row: Any) -> bool:
    """Whether a solver's ratio, in its row of `standings`, is of both satisfiable and unsatisfiable instances."""
    return all(row[f"{kind}_instances"] for kind in KINDS)


def by_answer(table: pd.DataFrame) -> pd.DataFrame:
    """The standings for a person: under a solver that met both answers, a row for each. `on` names the instances."""
    rows: list[dict[Any, Any]] = []
    for row in table.to_dict("records"):
        rows.append({**row, "answer": None, "on": f"all {row['instances']}"})
        for kind in KINDS if has_both_answers(row) else ():
            own = {name: row[f"{kind}_{name}"] for name in ("ratio", "low", "high")}
            own |= {"answer": kind.upper(), "on": f"{row[f'{kind}_instances']} {kind.upper()}"}
            rows.append(own | {"solver": row["solver"], "baseline": row["baseline"]})
    return pd.DataFrame(rows)


def race_table(reader: Reader, baseline: str | None, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    table = standings(duels(reader, baseline, runs, by, status))
    if table["p"].isna().any():
        reader.warn("An interval and a p take five instances, or five runs a side with two on each instance.")
    return table


@expanding_home("db")
def race(
    db: str | Path = DEFAULT_DATABASE,
    *,
    baseline: str | None = None,
    runs: Runs = None,
    by: str = "effort",
    status: str | None = None,
    split: str | None = None,
) -> pd.DataFrame:
    """For each solver, the geometric mean over instances of its effort over the baseline's. Below 1 is better.

    That `ratio` is the product of `conflicts_ratio` and `cost_ratio`, the effort per conflict. The columns that begin
    with `unsat_` and `sat_` are of those instances alone. `runs` and `split` are as in `queries.query`.
    """
    with open_reader(db) as reader:
        table = table_by_group(reader, runs, split, lambda chosen: race_table(reader, baseline, chosen, by, status))
    table.attrs["warnings"] = reader.warnings + reader.notices
    return table
