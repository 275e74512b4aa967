"""Which runs count: the one rule behind queries, plots, `rank`, `learn`, `race`, PAR-2 and the report.

Runs of one solver, formula, seed and shuffle are *tries* of one search, and the one that got furthest counts. Runs with
one `search_hash` count once, whatever their seeds. The view `run_groups` says which runs are of one solver.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from queries.reader import Reader
from queries.spans import spans

ANSWERS = ("SAT", "UNSAT")
# The units in which solvers are compared, and the column of `runs` that holds each.
WORK_COLUMNS = {
    "seconds": "solve_seconds",
    "effort": "effort",
    "bogoprops": "bogoprops",
    "conflicts": "conflicts",
    "propagations": "propagations",
}
SEARCH = ["solver", "formula", "seed", "shuffle"]  # the columns in which the tries of one search agree
MOST_COPIES_NAMED = 5  # formulas in one notice


def described_runs(reader: Reader, run_ids: Sequence[int] | None, *columns: str) -> pd.DataFrame:
    """Return these rows of `runs`, or all, with the names that the view `run_groups` gives them.

    The run's own `family` becomes `folder`. `plain_name` is the solver's name without a mark, and `last_run` the
    number of that solver's latest run. To name the `columns` that are needed, beside `run_id`, is much quicker.
    """
    sql = """SELECT run_groups.*, runs.* EXCLUDE (run_id, instance, solver, family, clause_rate, user_code),
                    runs.family AS folder, coalesce(clause_rate, 1) AS clause_rate, runs.solver AS plain_name,
                    max(run_id) OVER (PARTITION BY run_groups.solver) AS last_run
             FROM runs JOIN run_groups USING (run_id) ORDER BY run_id"""
    if sql not in reader.remembered:
        reader.remembered[sql] = reader.select(sql, None)
    runs = reader.remembered[sql]
    if columns:
        runs = runs[["run_id", *columns]]
    if run_ids is None:
        return runs.copy()
    return runs[runs["run_id"].isin(run_ids)].reset_index(drop=True)


def formula_names(reader: Reader) -> dict[str, str]:
    """Return the name of each formula's file, as `Reader.instance_names` gives it. Of copies, the first run's wins."""
    first_runs = described_runs(reader, None, "formula").drop_duplicates("formula")
    files = reader.instance_names()
    return {formula: files[run_id] for run_id, formula in first_runs.itertuples(index=False)}


def has_measure(runs: pd.DataFrame, measure: str) -> "pd.Series[bool]":
    """Return, for each run, whether its column `measures` lists this measure."""
    return pd.Series([measure in _measures_in(stored) for stored in runs["measures"]], runs.index, dtype=bool)


def _measures_in(stored: Any) -> list[str]:
    """Return the measures that one value of the column `runs.measures` lists."""
    if pd.isna(stored) or stored == "none":
        return []
    return stored.split(",")


def choose_runs(
    reader: Reader,
    run_ids: Sequence[int] | None,
    *,
    pooled: bool = False,
    contest: bool = False,
    wishes: Sequence[Collection[int]] = (),
) -> pd.DataFrame:
    """Return the runs that count among these, as `described_runs` gives them. The reader is told of the others.

    The column `figure` names the figure that a run belongs to: that of its solver, or with `pooled` one for all.
    A `contest` compares solvers' work. It takes no imports, and adds the column `table_limit`.
    Among the tries of one search, a run that is in the first of the `wishes` comes first, then one in the second...
    """
    asked = None if run_ids is None else tuple(run_ids)
    key = "chosen", asked, pooled, contest, tuple(map(frozenset, wishes))
    chosen = reader.remember(key, partial(_choose_runs, reader, run_ids, pooled, contest, wishes))
    return chosen.copy()


def _choose_runs(
    reader: Reader, run_ids: Sequence[int] | None, pooled: bool, contest: bool, wishes: Sequence[Collection[int]]
) -> pd.DataFrame:
    runs = described_runs(reader, run_ids)
    runs["answered"] = runs["status"].isin(ANSWERS)
    _tell_of_copies(reader, runs)
    _tell_of_shared_names(reader, runs)
    runs = _leave_out_contradicted(reader, runs)
    if contest:
        for text in reader.contradictions(run_ids):
            reader.warn(text)
        runs = _leave_out(reader, runs, runs["source"] != "run", "imports do not race")

    tries = _best_first(runs, contest, wishes)
    tries["furthest"] = _furthest_try(tries)
    _tell_of_second_tries(reader, tries)
    tries["counted_as"] = _run_that_counts(tries)
    runs = _leave_out(reader, tries, tries["run_id"] != tries["counted_as"], "another run made the same search")
    if contest:
        runs = runs.assign(table_limit=runs["run_id"].map(_table_limits(tries)))
    runs = _assign_to_figures(reader, runs, pooled)
    return runs.sort_values("run_id", ignore_index=True)


def _tell_of_copies(reader: Reader, runs: pd.DataFrame) -> None:
    """Note the files that hold one and the same formula."""
    own_runs = runs[runs["source"] == "run"]
    paths_by_formula: dict[str, set[str]] = {}
    for formula, folder, file in zip(own_runs["formula"], own_runs["folder"], own_runs["instance"], strict=True):
        path = "/".join(name for name in (folder, file) if pd.notna(name))
        paths_by_formula.setdefault(formula, set()).add(path)
    copies = sorted(" = ".join(sorted(paths)) for paths in paths_by_formula.values() if len(paths) > 1)
    if not copies:
        return
    listed = "; ".join(copies[:MOST_COPIES_NAMED])
    if len(copies) > MOST_COPIES_NAMED:
        listed += f"; and {len(copies) - MOST_COPIES_NAMED} more"
    reader.note(f"Copies of one formula count as one instance: {listed}.")


def _tell_of_shared_names(reader: Reader, runs: pd.DataFrame) -> None:
    """Note the solvers that have one name but different code."""
    if runs["solver"].nunique() == runs["plain_name"].nunique():
        return
    for name, runs_with_name in runs.groupby("plain_name"):
        count = runs_with_name["solver"].nunique()
        if count > 1:
            latest = runs_with_name.nlargest(1, "last_run")["solver"].iloc[0]
            text = f"{count} solvers are named {name}, and their code differs. The latest is {latest}."
            reader.note(text, affects_verdict=True)


def _leave_out_contradicted(reader: Reader, runs: pd.DataFrame) -> pd.DataFrame:
    """Drop each run that a later one contradicts: two tries must agree where they stopped at the same point."""
    if not runs.duplicated(SEARCH).any():
        return runs
    comparable = runs[_is_seeded(runs) & runs["search_hash"].notna()]
    comparable = comparable[comparable["status"] != "FAILED"]
    # All tries that found an answer should have stopped at one point, whatever they counted.
    stopping_point = [comparable[name].mask(comparable["answered"], -1) for name in ("conflicts", "decisions")]
    latest_hash = comparable.groupby([*SEARCH, *stopping_point], dropna=False)["search_hash"].transform("last")
    contradicted = comparable["run_id"][comparable["search_hash"] != latest_hash]
    if contradicted.empty:
        return runs
    reader.warn(
        f"Left out, since a later run of the same solver and seed made another search: run {spans(contradicted)}. "
        "The user's code may draw random numbers, or read a file while it runs; read that at the top of its module."
    )
    return runs[~runs["run_id"].isin(contradicted)]


def _is_seeded(runs: pd.DataFrame) -> "pd.Series[bool]":
    """Return which runs can have other tries. An import, or a run without a seed, is a search of its own."""
    return (runs["source"] == "run") & runs["seed"].notna()


def _leave_out(reader: Reader, runs: pd.DataFrame, dropped: "pd.Series[bool]", cause: str) -> pd.DataFrame:
    """Drop some runs, and note why."""
    if dropped.any():
        reader.note(f"Left out, since {cause}: run {spans(sorted(runs['run_id'][dropped]))}.")
    return runs[~dropped]


def _best_first(runs: pd.DataFrame, contest: bool, wishes: Sequence[Collection[int]]) -> pd.DataFrame:
    """Sort the runs by the wishes, and then by how far they got.

    Among equals, a figure takes the run that measured most. A contest takes the one that measured least.
    """
    # A higher merit is better, and the first merit in which two runs differ decides.
    merits: dict[str, pd.Series] = {}
    for place, wish in enumerate(wishes):
        merits[f"wish {place}"] = runs["run_id"].isin(wish)
    merits["answered"] = runs["answered"]
    merits["conflicts"] = runs["conflicts"].mask(runs["answered"], 0)
    merits["reached_its_limit"] = runs["status"] == "UNKNOWN"
    sign = -1 if contest else 1
    for name, amount in _amounts_measured(runs).items():
        merits[name] = sign * amount.astype(float).fillna(0)
    merits["time_limit"] = runs["time_limit"].fillna(np.inf)
    merits["earlier"] = -runs["run_id"]
    order = pd.DataFrame(merits).astype(float).sort_values(list(merits), ascending=False).index
    return runs.loc[order].copy()


def _amounts_measured(runs: pd.DataFrame) -> dict[str, pd.Series]:
    """Return how much each run measured, in several respects. The most important one comes first."""
    return {
        "clause_rate": runs["clause_rate"],
        "proof": has_measure(runs, "proof"),
        "measures": pd.Series([len(_measures_in(stored)) for stored in runs["measures"]], runs.index),
        "propagation_rate": runs["propagation_rate"],
        "activation_rate": runs["activation_rate"],
        "features": runs["features"].astype(object).fillna("").str.len(),
    }


def _furthest_try(tries: pd.DataFrame) -> "pd.Series[int]":
    """Return, for each run, the number of the best try of its search. The runs must be sorted, the best first."""
    best = tries.groupby(SEARCH, dropna=False)["run_id"].transform("first")
    return best.where(_is_seeded(tries), tries["run_id"])


def _tell_of_second_tries(reader: Reader, tries: pd.DataFrame) -> None:
    """Note the runs that stopped early, but whose search another try took to its answer."""
    answered_ids = tries["run_id"][tries["answered"]]
    stopped = tries[~tries["answered"] & tries["furthest"].isin(answered_ids)]
    if len(stopped):
        first = spans(sorted(set(stopped["run_id"])))
        second = spans(sorted(set(stopped["furthest"])))
        reader.note(f"Run {first} stopped without an answer, but counts as solved: run {second} took it to its end.")


def _run_that_counts(tries: pd.DataFrame) -> "pd.Series[int]":
    """Return, for each run, the number of the run that counts for it. Seeds that made the same search count once."""
    furthest = tries[tries["run_id"] == tries["furthest"]]
    search = furthest["search_hash"].astype(object).fillna(furthest["run_id"].astype(str))
    best_of_search = furthest.groupby(["solver", "formula", search], dropna=False)["run_id"].transform("first")
    counted_as = dict(zip(furthest["run_id"], best_of_search, strict=True))
    return tries["furthest"].map(counted_as)


def _table_limits(tries: pd.DataFrame) -> "pd.Series[float]":
    """Return, for each run that counts, the time limit under which tables list it.

    Tables list each time limit separately. A search that was tried under several stands under the one that most runs
    had, so a second try with more time takes the place of the first.
    """
    limits = tries["time_limit"].fillna(np.inf)
    tries = tries.assign(limit=limits, runs_with_limit=limits.map(limits.value_counts()))
    most_usual_first = tries.sort_values(["runs_with_limit", "limit"], ascending=False)
    return most_usual_first.groupby("counted_as")["limit"].first().replace(np.inf, np.nan)


def _assign_to_figures(reader: Reader, runs: pd.DataFrame, pooled: bool) -> pd.DataFrame:
    """Add the column `figure`. A figure that pools solvers counts a search that they share once."""
    names = runs["solver"].astype(object).fillna(runs["source"]).fillna("")
    if not pooled:
        return runs.assign(figure=names)
    is_corrected = runs["corrected_since"].fillna(False).astype(bool)
    in_pool = (runs["source"] == "run") & ~is_corrected
    solver_count = names[in_pool].nunique()
    if solver_count < 2:
        return runs.assign(figure=names)

    runs = runs.assign(figure=names.mask(in_pool, f"{solver_count} solvers"))
    is_repeat = runs.duplicated(["figure", "formula", "search_hash"]) & runs["search_hash"].notna()
    once = ", and counts a search that they share once" if is_repeat.any() else ""
    reader.note(f"The figure pools {solver_count} solvers{once}. Add --param solvers=apart for one each.")
    return runs[~is_repeat]


def earlier_versions(runs: pd.DataFrame) -> list[str]:
    """Return the solvers of these runs that share their name with a later one among them. The oldest comes last."""
    solvers = runs[["solver", "last_run", "plain_name"]].dropna(subset="solver").drop_duplicates("solver")
    solvers = solvers.sort_values("last_run", ascending=False)
    return solvers["solver"][solvers.duplicated("plain_name")].tolist()


def latest_first(table: pd.DataFrame, earlier: Sequence[str]) -> pd.DataFrame:
    """Move the rows of the `earlier_versions` to the table's end, and name those in its `attrs`, for the verdict."""
    if not earlier or "solver" not in table:
        return table
    places = {solver: place for place, solver in enumerate(earlier)}

    def place_of(solvers: pd.Series) -> pd.Series:
        return solvers.map(places).fillna(-1)

    table = table.sort_values("solver", key=place_of, kind="stable", ignore_index=True)
    table.attrs["earlier"] = list(earlier)
    return table


def unit_of_work(reader: Reader, runs: pd.DataFrame, by: str) -> str:
    """Return the unit in which these runs can be compared, where `by` is the one that was asked for."""
    if by != "effort":
        return by
    lacks_effort = runs["effort"].isna() & runs["bogoprops"].notna()
    if not lacks_effort.any():
        return by
    older = spans(runs["run_id"][lacks_effort])
    reader.note(
        f"Run {older} was stored without effort, so all are compared by bogoprops, which predict time less well.",
        affects_verdict=True,
    )
    return "bogoprops"
