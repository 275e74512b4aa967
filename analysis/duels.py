"""Reads the duels of a race. A duel sets one solver's runs on one instance against the baseline's."""

from typing import Any

import pandas as pd

from queries.choice import plain_runs
from queries.errors import NoRowsError, UsageError, suggestion
from queries.figures.choosing import ANSWERS, WORK_COLUMNS, choose_runs, earlier_versions, unit_of_work
from queries.figures.wording import counted
from queries.reader import Reader, Runs
from queries.spans import spans
from queries.statistics.races import duel, with_equal_runs

LEAST_SECONDS = 1e-3


class NoBaselineError(NoRowsError, UsageError):
    """The baseline has runs, but none among the chosen ones. Under --split, that leaves out just this group."""


def least_work(unit: str) -> float:
    """Return the least work that a run counts for, so that every ratio and every logarithm exists."""
    return LEAST_SECONDS if unit == "seconds" else 1


def duels(reader: Reader, baseline: str | None, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    """Return a row for each solver and each instance that it shares with the baseline. The arguments are `race`'s."""
    key = repr(("duels", baseline, plain_runs(runs), by, status))
    return reader.remember(key, lambda: _duels(reader, baseline, runs, by, status))


def _duels(reader: Reader, baseline: str | None, runs: Runs, by: str, status: str | None) -> pd.DataFrame:
    if by not in WORK_COLUMNS:
        raise UsageError(f"A race cannot be by {by!r}. {suggestion(by, WORK_COLUMNS)}")
    contestants = _contestants(reader, runs, status)
    unit = unit_of_work(reader, contestants, by)
    contestants = _with_amounts(reader, contestants, unit)
    if contestants["solver"].nunique(dropna=False) < 2:
        where = f" on {status.upper()} instances" if status else ""
        raise NoRowsError(
            f"A race takes runs of two solvers{where}, as from "
            "`track sweep FOLDER --keep-by preset --keep-by size --seeds 1,2,3 --measure none`."
        )
    baseline = baseline or _default_baseline(contestants)
    _check_baseline(reader, baseline, contestants)

    table = pd.DataFrame(_duel_rows(reader, contestants, baseline))
    if table.empty:
        raise NoRowsError(f"No other solver was run on an instance that {baseline} was run on.")
    _warn_of_unequal_seeds(reader, table)
    _warn_of_unsolved(reader, table)
    table.attrs.update(earlier=earlier_versions(contestants), runs=list(contestants["run_id"]), by=unit, status=status)
    return table


def _contestants(reader: Reader, runs: Runs, status: str | None) -> pd.DataFrame:
    """Return the runs that count in a race, each with `solved` and with its instance's `answer`."""
    if status and status.upper() not in ANSWERS:
        raise UsageError(f"The status must be sat or unsat, not {status!r}.")
    rows = choose_runs(reader, reader.choose(runs), contest=True).rename(columns={"answered": "solved"})
    own_answer = rows["status"].where(rows["solved"])
    any_runs_answer = own_answer.groupby(rows["formula"]).transform("first")
    rows["answer"] = any_runs_answer.fillna(rows["known_answer"])
    if not status:
        return rows
    unknown = rows["run_id"][rows["answer"].isna()]
    if len(unknown):
        reader.warn(f"Left out, since the instance's answer is not known: run {spans(unknown)}.")
    return rows[rows["answer"] == status.upper()]


def _with_amounts(reader: Reader, runs: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Return the runs with the amounts that a duel reads: `spent`, which is in this unit, `conflicts` and `cost`."""
    if unit == "seconds" and (runs["measures"].ne("none") | runs["features"].notna()).any():
        reader.warn("These seconds include measuring. For the solvers' own, run with --measure none.")
    # What a conflict costs is counted in the race's own unit, unless that is conflicts.
    if unit != "conflicts":
        cost_unit = unit
    elif runs["effort"].notna().all():
        cost_unit = "effort"
    else:
        cost_unit = "bogoprops"
    return runs.assign(spent=_work(runs, unit), conflicts=_work(runs, "conflicts"), cost=_work(runs, cost_unit))


def _work(runs: pd.DataFrame, unit: str) -> "pd.Series[float]":
    return runs[WORK_COLUMNS[unit]].astype(float).fillna(0).clip(lower=least_work(unit))


def _default_baseline(runs: pd.DataFrame) -> str:
    """Return the first plain preset; or else the first solver that has only one version; or else the first solver."""
    plain = runs[runs["solver"] == runs["preset"]]
    versions = runs.groupby("plain_name")["solver"].transform("nunique")
    unedited = runs[versions == 1]
    return str(pd.concat([plain, unedited, runs])["solver"].iloc[0])


def _check_baseline(reader: Reader, baseline: str, runs: pd.DataFrame) -> None:
    """Raise an error unless one of these runs is of the baseline."""
    solvers = list(runs["solver"].unique())
    if baseline in solvers:
        return
    message = f"No chosen run is of the solver {baseline!r}. Choose from: {', '.join(solvers)}."
    stored_solvers = reader.values_of("solver", reader.runs_with("runs")).values()
    if baseline in stored_solvers:
        raise NoBaselineError(message)
    raise UsageError(message)


def _duel_rows(reader: Reader, runs: pd.DataFrame, baseline: str) -> list[dict[str, Any]]:
    """Return the duels of each other solver with the baseline, and warn of the instances that only one was run on."""
    is_baseline = runs["solver"] == baseline
    baseline_on = dict(list(runs[is_baseline].groupby("formula")))
    rows = []
    for solver, own in runs[~is_baseline].groupby("solver", sort=False):
        if unshared := set(own["formula"]) ^ baseline_on.keys():
            instances = counted(len(unshared), "instance")
            reader.warn(f"{solver}: left out {instances} that only it or only the baseline was run on.")
        for formula, ours in own.groupby("formula"):
            if formula in baseline_on:
                rows.append({"solver": solver, "baseline": baseline} | _duel_row(ours, baseline_on[formula]))
    return rows


def _duel_row(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, Any]:
    """Return the instance, the duel on it, the `run_ids` that counted, and whether runs were left out: `uneven`."""
    instance: dict[Any, Any] = ours.iloc[0][["formula", "family", "instance", "answer"]].to_dict()
    all_runs = len(ours) + len(theirs)
    ours, theirs = with_equal_runs(ours, theirs)
    run_ids = [*ours["run_id"], *theirs["run_id"]]
    return instance | duel(ours, theirs) | {"run_ids": run_ids, "uneven": len(run_ids) < all_runs}


def _warn_of_unequal_seeds(reader: Reader, table: pd.DataFrame) -> None:
    for solver, own in table[table["uneven"]].groupby("solver", sort=False):
        instances = counted(len(own), "instance")
        reader.warn(f"{solver}: on {instances} one side has more seeds, and the further ones are left out.")


def _warn_of_unsolved(reader: Reader, table: pd.DataFrame) -> None:
    for solver, own in table[table["unsolved"]].groupby("solver", sort=False):
        undecided = own["log_ratio"].isna().sum()
        capped = own["capped"].sum()
        lost = len(own) - undecided - capped
        text = f"{solver}: it or the baseline left {counted(len(own), 'instance')} unsolved."
        if lost:
            text += f" On {lost}, the stopped side had spent more and loses, by more than the ratio says."
        if capped:
            text += f" On {capped}, all seeds count only up to where the first was stopped, which hides some of a gap."
        if undecided:
            text += f" Undecided, and left out of the ratio: {undecided}. Give those a higher limit."
        reader.warn(text)
