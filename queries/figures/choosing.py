"""Which runs count: the one rule behind queries, plots, `rank`, `learn`, `race`, PAR-2 and the report.

Runs of one solver, formula, seed and shuffle are one search, and the one that got furthest counts. Runs with one
`search_hash` count once, whatever their seeds. The view `run_groups` says which runs are of one solver.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from queries.reader import Reader
from queries.spans import spans

ANSWERS = ("SAT", "UNSAT")
# The units in which solvers are compared, and the column of `runs` that holds each.
WORK_COLUMNS = {"seconds": "solve_seconds"} | {
    name: name for name in ("effort", "bogoprops", "conflicts", "propagations")
}
SEARCH = ["solver", "formula", "seed", "shuffle"]


def described_runs(reader: Reader, run_ids: Sequence[int] | None, *columns: str) -> pd.DataFrame:
    """These rows of `runs`, with the names of the view `run_groups`. The run's own `family` becomes `folder`.

    `plain_name` is the solver's name without a mark, and `last_run` the number of that solver's latest run.
    To name the `columns` that are needed, beside `run_id`, is much quicker.
    """
    sql = """SELECT run_groups.*, runs.* EXCLUDE (run_id, instance, solver, family, clause_rate, user_code),
                    runs.family AS folder, coalesce(clause_rate, 1) AS clause_rate, runs.solver AS plain_name,
                    max(run_id) OVER (PARTITION BY run_groups.solver) AS last_run
             FROM runs JOIN run_groups USING (run_id) ORDER BY run_id"""
    if sql not in reader.remembered:
        reader.remembered[sql] = reader.select(sql, None)
    runs = reader.remembered[sql][["run_id", *columns]] if columns else reader.remembered[sql]
    return runs.copy() if run_ids is None else runs[runs["run_id"].isin(run_ids)].reset_index(drop=True)


def choose_runs(
    reader: Reader,
    run_ids: Sequence[int] | None,
    *,
    pooled: bool = False,
    contest: bool = False,
    wishes: Sequence[Collection[int]] = (),
) -> pd.DataFrame:
    """Those of these runs that count, as `described_runs` gives them. The reader is told of the others.

    The column `figure` names the figure that a run belongs to: that of its solver, or with `pooled` one for all.
    A `contest` compares solvers' work. It takes no imports, and adds the column `table_limit`.
    Among the runs of one search, one that is in the first of the `wishes` comes first, then one in the second...
    """
    key = "chosen", None if run_ids is None else tuple(run_ids), pooled, contest, tuple(map(frozenset, wishes))
    return reader.remember(key, lambda: _choose_runs(reader, run_ids, pooled, contest, wishes)).copy()


def _choose_runs(
    reader: Reader, run_ids: Sequence[int] | None, pooled: bool, contest: bool, wishes: Sequence[Collection[int]]
) -> pd.DataFrame:
    runs = described_runs(reader, run_ids)
    runs["answered"] = runs["status"].isin(ANSWERS)
    _tell_of_copies(reader, runs)
    _tell_of_namesakes(reader, runs)
    runs = _without_the_contradicted(reader, runs)
    if contest:
        for text in reader.contradictions(run_ids):
            reader.warn(text)
        runs = _without(reader, runs, runs["source"] != "run", "imports do not race")
    tries = _best_first(runs, contest, wishes)
    # An import, or a run without a seed, is a search of its own.
    seeded = (tries["source"] == "run") & tries["seed"].notna()
    tries["furthest"] = tries.groupby(SEARCH, dropna=False)["run_id"].transform("first").where(seeded, tries["run_id"])
    _tell_of_second_tries(reader, tries)
    runs = tries[tries["run_id"] == tries["furthest"]]
    search = runs["search_hash"].astype(object).fillna(runs["run_id"].astype(str))
    twin = runs.groupby(["solver", "formula", search], dropna=False)["run_id"].transform("first")
    tries["counted_as"] = tries["furthest"].map(dict(zip(runs["run_id"], twin, strict=True)))
    runs = _without(reader, tries, tries["run_id"] != tries["counted_as"], "another run made the same search")
    if contest:
        runs = runs.assign(table_limit=runs["run_id"].map(_table_limits(tries)))
    return _with_figures(reader, runs, pooled).sort_values("run_id", ignore_index=True)


def earlier_versions(runs: pd.DataFrame) -> list[str]:
    """Those of these runs' solvers that share their name with a later one among them. The oldest comes last."""
    solvers = (
        runs[["solver", "last_run", "plain_name"]]
        .dropna(subset="solver")
        .drop_duplicates("solver")
        .sort_values("last_run", ascending=False)
    )
    return solvers["solver"][solvers.duplicated("plain_name")].tolist()


def latest_first(table: pd.DataFrame, earlier: Sequence[str]) -> pd.DataFrame:
    """With the rows of the `earlier_versions` after all others. It names them in `attrs`, for the verdict."""
    if not earlier or "solver" not in table:
        return table
    places = {solver: place for place, solver in enumerate(earlier)}
    table = table.sort_values(
        "solver", key=lambda names: names.map(places).fillna(-1), kind="stable", ignore_index=True
    )
    table.attrs["earlier"] = list(earlier)
    return table


def _tell_of_namesakes(reader: Reader, runs: pd.DataFrame) -> None:
    if runs["solver"].nunique() == runs["plain_name"].nunique():
        return
    for name, own in runs.groupby("plain_name"):
        if (count := own["solver"].nunique()) > 1:
            latest = own.nlargest(1, "last_run")["solver"].iloc[0]
            text = f"{count} solvers are named {name}, and their code differs. The latest is {latest}."
            reader.note(text, bears=True)


def _without_the_contradicted(reader: Reader, runs: pd.DataFrame) -> pd.DataFrame:
    """Two runs of one search must agree where they stopped at the same point. If they do not, the later one counts."""
    if not runs.duplicated(SEARCH).any():
        return runs
    own = runs[(runs["source"] == "run") & runs["seed"].notna() & runs["search_hash"].notna()]
    own = own[own["status"] != "FAILED"]
    point = [own[name].mask(own["answered"], -1) for name in ("conflicts", "decisions")]
    latest = own.groupby([*SEARCH, *point], dropna=False)["search_hash"].transform("last")
    contradicted = own["run_id"][own["search_hash"] != latest]
    if contradicted.empty:
        return runs
    reader.warn(
        f"Left out, since a later run of the same solver and seed made another search: run {spans(contradicted)}. "
        "The user's code may draw random numbers, or read a file while it runs; read that at the top of its module."
    )
    return runs[~runs["run_id"].isin(contradicted)]


def _best_first(runs: pd.DataFrame, contest: bool, wishes: Sequence[Collection[int]]) -> pd.DataFrame:
    """The furthest first. Among equals, a contest takes the run that measured least, and a figure the fullest."""
    measures = runs["measures"].astype(object).fillna("none")
    fullness = {
        "clause_rate": runs["clause_rate"],
        "proof": measures.str.contains("proof"),
        "measures": measures.str.count(",") + (measures != "none"),
        "propagation_rate": runs["propagation_rate"],
        "activation_rate": runs["activation_rate"],
        "features": runs["features"].astype(object).fillna("").str.len(),
    }
    merits = {
        **{f"wish {number}": runs["run_id"].isin(wish) for number, wish in enumerate(wishes)},
        "answered": runs["answered"],
        "conflicts": runs["conflicts"].mask(runs["answered"], 0),
        "reached_its_limit": runs["status"] == "UNKNOWN",
        **{name: column.astype(float).fillna(0) * (-1 if contest else 1) for name, column in fullness.items()},
        "time_limit": runs["time_limit"].fillna(np.inf),
        "earlier": -runs["run_id"],
    }
    order = pd.DataFrame(merits).astype(float).sort_values(list(merits), ascending=False).index
    return runs.loc[order].copy()


def _table_limits(tries: pd.DataFrame) -> "pd.Series[float]":
    """For each run that counts, the time limit under which tables list it.

    Tables keep time limits apart. A search that was tried under several stands under the one that most runs had, so a
    second try with more time takes the place of the first.
    """
    limits = tries["time_limit"].fillna(np.inf)
    usual_first = tries.assign(limit=limits, runs=limits.map(limits.value_counts()))
    usual_first = usual_first.sort_values(["runs", "limit"], ascending=False)
    return usual_first.groupby("counted_as")["limit"].first().replace(np.inf, np.nan)


def unit_of_work(reader: Reader, runs: pd.DataFrame, by: str) -> str:
    """The unit in which these runs can be compared, where `by` is the one that was asked for."""
    if by == "effort" and (lacking := runs["effort"].isna() & runs["bogoprops"].notna()).any():
        older = spans(runs["run_id"][lacking])
        reader.note(
            f"Run {older} was stored without effort, so all are compared by bogoprops, which predict time less well.",
            bears=True,
        )
        return "bogoprops"
    return by


def _with_figures(reader: Reader, runs: pd.DataFrame, pooled: bool) -> pd.DataFrame:
    names = runs["solver"].astype(object).fillna(runs["source"]).fillna("")
    joins = (runs["source"] == "run") & ~runs["corrected_since"].fillna(False).astype(bool) & pooled
    solvers = names[joins].nunique()
    if solvers < 2:
        return runs.assign(figure=names)
    runs = runs.assign(figure=names.mask(joins, f"{solvers} solvers"))
    shared = runs.duplicated(["figure", "formula", "search_hash"]) & runs["search_hash"].notna()
    once = ", and counts a search that they share once" if shared.any() else ""
    reader.note(f"The figure pools {solvers} solvers{once}. Add --param solvers=apart for one each.")
    return runs[~shared]


def _without(reader: Reader, runs: pd.DataFrame, dropped: "pd.Series[bool]", cause: str) -> pd.DataFrame:
    if dropped.any():
        reader.note(f"Left out, since {cause}: run {spans(sorted(runs['run_id'][dropped]))}.")
    return runs[~dropped]


def _tell_of_second_tries(reader: Reader, tries: pd.DataFrame) -> None:
    stopped = tries[~tries["answered"] & tries["furthest"].isin(tries["run_id"][tries["answered"]])]
    if len(stopped):
        first, second = (spans(sorted(set(stopped[name]))) for name in ("run_id", "furthest"))
        reader.note(f"Run {first} stopped without an answer, but counts as solved: run {second} took it to its end.")


def _tell_of_copies(reader: Reader, runs: pd.DataFrame) -> None:
    own = runs[runs["source"] == "run"]
    files: dict[str, set[str]] = {}
    for formula, *path in zip(own["formula"], own["folder"], own["instance"], strict=True):
        files.setdefault(formula, set()).add("/".join(name for name in path if pd.notna(name)))
    if copies := sorted(" = ".join(sorted(names)) for names in files.values() if len(names) > 1):
        more = f"; and {len(copies) - 5} more" if len(copies) > 5 else ""
        reader.note(f"Copies of one formula count as one instance: {'; '.join(copies[:5])}{more}.")


def formula_names(reader: Reader) -> dict[str, str]:
    """Each formula's file, as `Reader.instance_names` gives it. Of copies, that of the first run."""
    runs, files = described_runs(reader, None, "formula").drop_duplicates("formula"), reader.instance_names()
    return {formula: files[run] for run, formula in runs.itertuples(index=False)}
