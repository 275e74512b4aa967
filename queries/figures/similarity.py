"""The queries `sim` and `sim-by-solvers`, and what could mislead in Sim.

Sim says how alike the stickiness of two runs is, from 0 to 1. A table of *pairs* has a row for each two runs, with
`run_a`, `run_b`, `sim`, and the `baseline` that chance gives.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.errors import DatabaseError, UsageError
from queries.figures.choosing import described_runs
from queries.figures.declaration import NOTHING, Answer, Shown, figure
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.figures.stickiness import COVERAGE, sticky_figure
from queries.figures.wording import counted, number, quoted
from queries.reader import Reader
from queries.spans import among
from queries.statistics.estimating import estimate
from queries.statistics.jackknife import Scale
from queries.statistics.similarity import Overlap, Sticks, overlaps

# The pairs grow with the square of the runs, and a mean gains little from that many.
USUAL_SET_SIZE = "20"
SET_SIZE = Parameter(("all",), "compare a formula's runs only within sets that hold this many of each solver", int)
PAIR_COLUMNS = ["run_a", "run_b", "sim", "baseline", "instance", "coverage", "paired"]


def load_sticks(reader: Reader, run_id: int, variables: Sequence[int] | None = None) -> Sticks:
    """Read one run's stickiness: of all that it watched, or only of these variables."""

    def read_columns(sql: str) -> list[NDArray[np.int64]]:
        columns = reader.raw.execute(sql, [int(run_id)]).fetchnumpy()
        return [np.asarray(column) for column in columns.values()]

    items, levels = read_columns("SELECT x::BIGINT, n FROM sticky_vars WHERE run_id = ? ORDER BY x")
    x, y, shared_levels = read_columns("SELECT x, y, n_xy FROM sticky_pairs WHERE run_id = ?")
    if variables is not None:
        missing = np.setdiff1d(variables, items)
        if len(missing):
            raise DatabaseError(f"Run {run_id} did not watch variable {missing[0]}. Repeat it with --sticky-vars LIST.")
        is_listed = np.isin(np.abs(items), variables)
        items = items[is_listed]
        levels = levels[is_listed]
        both_listed = np.isin(x, items) & np.isin(y, items)
        x = x[both_listed]
        y = y[both_listed]
        shared_levels = shared_levels[both_listed]

    place_of_item = np.zeros(2 * items[-1] + 1, np.int64)
    place_of_item[items] = np.arange(len(items))  # negative literals index from the end
    rows = place_of_item.take(x)
    columns = place_of_item.take(y)
    levels_of_either = levels.take(rows) + levels.take(columns) - shared_levels
    return Sticks(int(run_id), items, rows * len(items) + columns, shared_levels / levels_of_either)


def warn_of_pairs(reader: Reader, pairs: pd.DataFrame, by_name: bool = False) -> None:
    """Warn of all that could mislead in these pairs' Sim. With `by_name`, their variables were matched by name."""

    def warn(applies: "pd.Series[bool]", template: str) -> None:
        if applies.any():
            reader.warn(template.format(_name_pairs(pairs[applies])))

    run_ids = sorted({*pairs["run_a"], *pairs["run_b"]})
    runs = described_runs(reader, run_ids, "instance_hash", "search_hash").set_index("run_id").astype("string")
    searches = (runs["instance_hash"] + runs["search_hash"]).dropna().astype(object)
    removed = _hashes_of_removed_variables(reader, run_ids, by_name)
    warn(pairs["sim"].isna(), "There is too little data for the Sim of {}: no two watched variables shared a level.")
    warn(
        _runs_agree(pairs, searches),
        "One search was repeated in {}, so their Sim shows nothing. Give each run its own --seed.",
    )
    warn(
        ~_runs_agree(pairs, removed),
        "Watched variables were eliminated or substituted in one run only, which lowers Sim, in {}.",
    )


def _runs_agree(pairs: pd.DataFrame, value_by_run: pd.Series) -> "pd.Series[bool]":
    """Return, for each pair, whether both runs have a value, and the same."""
    are_equal = pairs["run_a"].map(value_by_run) == pairs["run_b"].map(value_by_run)
    return are_equal.fillna(False).astype(bool)


def _name_pairs(pairs: pd.DataFrame) -> str:
    """Name the first of some pairs, and count the others."""
    first = f"runs {pairs['run_a'].iloc[0]} and {pairs['run_b'].iloc[0]}"
    if len(pairs) > 1:
        return f"{first} (and {len(pairs) - 1:,} more pairs)"
    return first


def _hashes_of_removed_variables(reader: Reader, run_ids: list[int], by_name: bool) -> "pd.Series[str]":
    """Return, by run, a hash of the set of its watched variables that were eliminated or substituted."""
    identifier = "variable"
    variables = "variables"
    if by_name:
        identifier = "name"
        variables = "variables JOIN variable_names USING (run_id, variable)"
    sql = f"""SELECT run_id, bit_xor(hash({identifier}))::TEXT AS set_hash FROM {variables}
             SEMI JOIN (SELECT run_id, x AS variable FROM sticky_vars WHERE {among(run_ids)}) USING (run_id, variable)
             WHERE removed IS NOT NULL AND {among(run_ids)} GROUP BY run_id"""
    hashes = reader.select(sql, None).set_index("run_id")["set_hash"]
    return hashes.reindex(run_ids, fill_value="")


def comparable_runs_sql(request: Request, condition: str = "true") -> str:
    """Return a SELECT with a row for each set of runs that are compared with each other.

    The first set of a formula gets each solver's first seeds.
    """
    if request["set_size"] is not None and int(request["set_size"]) < 2:
        raise UsageError("Parameter set_size must be 2 or more, or all.")
    return f"""
        WITH placed AS (
            SELECT *, row_number() OVER (PARTITION BY instance_hash, sticky_key, solver
                                         ORDER BY seed, shuffle, run_id) AS place
            FROM runs WHERE {request.chosen} AND sticky_key IS NOT NULL AND {condition}
        ), counted AS (
            SELECT *, max(place) OVER (PARTITION BY instance_hash, sticky_key) AS most,
                   coalesce(ceil(most / {request.number("set_size")}), 1)::INT AS sets
            FROM placed
        )
        SELECT list(run_id ORDER BY run_id) AS runs, arg_min({COVERAGE}, run_id) AS coverage, sets
        FROM counted GROUP BY instance_hash, sticky_key, sets, (place - 1) * sets // most HAVING count(*) > 1"""


def sim_of_groups(reader: Reader, request: Request, groups: pd.DataFrame) -> pd.DataFrame:
    """Return the table of the query `sim`, with a row for each pair. `groups` has one for each set of runs."""
    if (groups["sets"] > 1).any():
        sets = f"Runs are compared within sets that hold at most {request['set_size']} of each solver"
        reader.note(f"{sets}. For every pair, give --param set_size=all.")
    files = reader.instance_names()
    rows = []
    for run_ids, coverage, _ in groups.itertuples(index=False):
        of_set = {"instance": files[run_ids[0]], "coverage": coverage}
        for run_a, run_b, overlap in reader.remember(("overlaps", *run_ids), partial(_overlaps, reader, run_ids)):
            rows.append({"run_a": run_a, "run_b": run_b, "paired": overlap.paired, **overlap.figures(), **of_set})
    pairs = pd.DataFrame(rows, columns=PAIR_COLUMNS)
    pairs = pairs.sort_values(["run_a", "run_b"], ignore_index=True)  # now, since a warning names the first pair
    if rows:
        warn_of_pairs(reader, pairs)

    runs = request.counted.set_index("run_id")
    for side in ("a", "b"):
        pairs[f"solver_{side}"] = pairs[f"run_{side}"].map(runs["solver"])
        pairs[f"seed_{side}"] = pairs[f"run_{side}"].map(runs["seed"])
    return pairs


def _overlaps(reader: Reader, run_ids: Sequence[int]) -> list[tuple[int, int, Overlap]]:
    """Return each two of these runs by their numbers, with the overlap of their stickiness."""
    loaded = [load_sticks(reader, run_id) for run_id in run_ids]
    return [(a.run_id, b.run_id, overlap) for a, b, overlap in overlaps(loaded)]


def describe_run(run: Any) -> str:
    """Say what tells a run from others on its formula: its solver, its seed, and any shuffle."""
    phrases = [run["solver"] if pd.notna(run["solver"]) else run["source"]]
    if pd.notna(run["seed"]):
        phrases.append(f"seed {int(run['seed'])}")
    if pd.notna(run["shuffle"]) and run["shuffle"]:
        phrases.append(f"shuffle {int(run['shuffle'])}")
    return ", ".join(phrases)


def _run_in_table(request: Request, run_id: int) -> str:
    runs = request.counted
    run = runs.iloc[runs["run_id"].searchsorted(run_id)]
    return f"{run_id}: {describe_run(run)}"


def of_different_searches(reader: Reader, pairs: pd.DataFrame) -> pd.DataFrame:
    """Drop the pairs whose runs made one search. The others get the `family` and the `formula` of their first run."""
    runs = described_runs(reader, None, "family", "formula", "search_hash").set_index("run_id")
    searches = runs["formula"] + runs["search_hash"].astype("string")
    different = pairs[~_runs_agree(pairs, searches)]
    return different.join(runs[["family", "formula"]], on="run_a")


def is_across_formulas(reader: Reader, pairs: pd.DataFrame) -> bool:
    """Return whether the two runs of some pair are of different formulas."""
    formulas = described_runs(reader, None, "formula").set_index("run_id")["formula"]
    return not _runs_agree(pairs, formulas).all()


def _means_by_instance(pairs: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Average the pairs of each instance and each value of the keys. Pairs share runs, so they are no units."""
    return pairs.groupby([*keys, "family", "formula"], as_index=False)[["sim", "baseline"]].mean()


def sim_against_chance(units: pd.DataFrame) -> str:
    """Quote the mean `sim` of some instances or families beside their `baseline`, and test the difference."""
    sim = estimate(units, "sim", scale="share").iloc[0]
    baseline = estimate(units, "baseline", scale="share").iloc[0]
    excess = estimate(units.assign(excess=units["sim"] - units["baseline"]), "excess").iloc[0]
    return f"{quoted(sim, 'sim')}, where chance gives {quoted(baseline, 'baseline')}{_caveat_on_excess(excess)}"


def _caveat_on_excess(row: Any, interval: str = "") -> str:
    """Return what to add where the `excess` of Sim over its baseline is not shown to lie above 0."""
    is_in_doubt = row["excess"] <= 0 or row[f"{interval}low"] <= 0
    if not is_in_doubt:
        return ""
    text = ", so no difference is shown"
    high = row[f"{interval}high"]
    if high > 0:
        text += f"; that rules out an excess of more than {number(high)}"
    return text


def mean_sim(reader: Reader, frame: pd.DataFrame) -> str:
    """Return the verdict on a table of pairs: their mean Sim, and what chance gives."""
    pairs = of_different_searches(reader, frame)
    if pairs.empty:
        return "These runs made the same search, so their Sim shows nothing."
    pairs = pairs.dropna(subset=["sim", "baseline"])
    if pairs.empty:
        return NOTHING
    instances = _means_by_instance(pairs)
    where = f"On {counted(len(instances), 'instance')}"
    if is_across_formulas(reader, pairs):
        where = "Across these formulas"
    return f"{where}, two runs have a mean Sim of {sim_against_chance(instances)}."


@sticky_figure(
    "sim",
    table="sticky_vars",
    all_runs=True,
    parameters={"set_size": SET_SIZE},
    estimator=sim_of_groups,
    title="Sim between runs: 1 is equal stickiness, and the baseline is chance",
    shown=[
        Shown("run", "run_a", cell=_run_in_table),
        Shown("with run", "run_b", cell=_run_in_table),
        Shown("Sim", "sim"),
        "baseline",
        "instance",
    ],
    verdict=lambda answer: mean_sim(answer.reader, answer.table),
)
def sim(request: Request) -> str:
    """Sim between all runs that watched the same variables of the same formula.

    Chance is not 0, so read it beside the baseline: Sim when one run's names are permuted, among the variables that
    shared a level with another in one of the two. The SQL finds the runs to compare.
    """
    return comparable_runs_sql(request)


def sim_of_solvers(reader: Reader, request: Request, groups: pd.DataFrame) -> pd.DataFrame:
    """Return the table of the query `sim-by-solvers`, with a row for each two solvers."""
    pairs = sim_of_groups(reader, request, groups)
    runs = request.counted.set_index("run_id")
    keys = ["solver", "other"]
    solver_of = runs["figure"].to_dict()
    solvers = [sorted([solver_of[a], solver_of[b]]) for a, b in zip(pairs["run_a"], pairs["run_b"], strict=True)]
    pairs = pairs.join(pd.DataFrame(solvers, columns=keys))
    pairs = pairs.join(runs[["family", "formula"]], on="run_a")
    instances = _means_by_instance(pairs, *keys)
    instances["excess"] = instances["sim"] - instances["baseline"]

    table = estimate(instances, "sim", keys, scale="share")
    scales: dict[str, Scale] = {"baseline": "share", "excess": "linear"}
    for name, scale in scales.items():
        estimated = estimate(instances, name, keys, scale=scale)
        table[[name, f"{name}_low", f"{name}_high"]] = estimated[[name, "low", "high"]]
    return table.drop(columns=["stderr", "freedom"])


def verdict_on_solvers(answer: Answer) -> str:
    """Quote the row with the most instances. If that is one solver's own, add the fullest row of two solvers."""
    table = answer.table.dropna(subset="sim").sort_values("instances", ascending=False, kind="stable")
    if table.empty:
        return NOTHING
    fullest = table.iloc[0]
    sentences = [_sentence_on_solvers(fullest)]
    of_two_solvers = table[table["solver"] != table["other"]]
    if fullest["solver"] == fullest["other"] and len(of_two_solvers):
        sentences.append(_sentence_on_solvers(of_two_solvers.iloc[0]))
    return " ".join(sentences)


def _sentence_on_solvers(row: Any) -> str:
    who = f"Two runs of {row['solver']}" if row["solver"] == row["other"] else f"{row['solver']} and {row['other']}"
    chance = quoted(row, "baseline", "baseline_")
    return f"{who} have a Sim of {quoted(row, 'sim')}, where chance gives {chance}{_caveat_on_excess(row, 'excess_')}."


@figure(
    "sim-by-solvers",
    table="sticky_vars",
    all_runs=True,
    parameters={
        "min_variables": Parameter(("all",), "only the formulas with at least this many variables", int),
        "set_size": SET_SIZE.starting_at(USUAL_SET_SIZE),
    },
    estimator=sim_of_solvers,
    title="Mean Sim between two solvers' runs: 1 is equal stickiness, and the baseline is chance",
    shown=["solver", Shown("with", "other"), "instances", Shown("Sim", "sim", ""), "baseline"],
    verdict=verdict_on_solvers,
)
def sim_by_solvers(request: Request) -> str:
    """Mean Sim over instances, for each pair of solvers.

    A solver's row with itself compares its seeds. The column excess is Sim less its baseline, and lowest and highest
    span the instances. The SQL finds the runs to compare.
    """
    if request["min_variables"] is None:
        return comparable_runs_sql(request)
    return comparable_runs_sql(request, f"variables >= {request.number('min_variables')}")
