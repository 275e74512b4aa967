"""Sim between runs, and what could mislead in it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.errors import DatabaseError, UsageError
from queries.figures.choosing import described_runs
from queries.figures.declaration import NOTHING, Answer, Parameter, Request, Shown, figure
from queries.figures.stickiness import COVERAGE, sticky_figure
from queries.figures.wording import counted, number, quoted
from queries.reader import Reader
from queries.spans import among
from queries.statistics.estimating import estimate
from queries.statistics.similarity import Overlap, Sticks, overlaps

# The pairs grow with the square of the runs, and a mean gains little from that many.
USUAL_SET_SIZE = "20"
SET_SIZE = Parameter(("all",), "compare a formula's runs only within sets that hold this many of each solver", int)


def load_sticks(reader: Reader, run_id: int, variables: Sequence[int] | None = None) -> Sticks:
    def columns(sql: str) -> list[NDArray[np.int64]]:
        return [np.asarray(column) for column in reader.raw.execute(sql, [int(run_id)]).fetchnumpy().values()]

    items, levels = columns("SELECT x::BIGINT, n FROM sticky_vars WHERE run_id = ? ORDER BY x")
    x, y, both = columns("SELECT x, y, n_xy FROM sticky_pairs WHERE run_id = ?")
    if variables is not None:
        if len(missing := np.setdiff1d(variables, items)):
            raise DatabaseError(f"Run {run_id} did not watch variable {missing[0]}. Repeat it with --sticky-vars LIST.")
        listed = np.isin(np.abs(items), variables)
        items, levels = items[listed], levels[listed]
        listed = np.isin(x, items) & np.isin(y, items)
        x, y, both = x[listed], y[listed], both[listed]
    place = np.zeros(2 * items[-1] + 1, np.int64)
    place[items] = np.arange(len(items))  # negative literals index from the end
    x, y = place.take(x), place.take(y)
    return Sticks(int(run_id), items, x * len(items) + y, both / (levels.take(x) + levels.take(y) - both))


def warn_of(reader: Reader, pairs: pd.DataFrame, by_name: bool = False) -> None:
    """What a reader of these pairs' Sim must know."""
    run_ids = sorted({*pairs["run_a"], *pairs["run_b"]})
    runs = described_runs(reader, run_ids, "instance_hash", "search_hash").set_index("run_id").astype("string")
    search = (runs["instance_hash"] + runs["search_hash"]).dropna().astype(object)
    which, names = ("name", "JOIN variable_names USING (run_id, variable)") if by_name else ("variable", "")
    sql = f"""SELECT run_id, bit_xor(hash({which}))::TEXT AS which FROM variables {names}
             SEMI JOIN (SELECT run_id, x AS variable FROM sticky_vars WHERE {among(run_ids)}) USING (run_id, variable)
             WHERE removed IS NOT NULL AND {among(run_ids)} GROUP BY run_id"""
    removed = reader.select(sql, None).set_index("run_id")["which"].reindex(run_ids, fill_value="")
    causes = {
        "There is too little data for the Sim of {}: no two watched variables shared a level.": pairs["sim"].isna(),
        "One search was repeated in {}, so their Sim shows nothing. Give each run its own --seed.": (
            pairs["run_a"].map(search) == pairs["run_b"].map(search)
        ),
        "Watched variables were eliminated or substituted in one run only, which lowers Sim, in {}.": (
            pairs["run_a"].map(removed) != pairs["run_b"].map(removed)
        ),
    }
    for text, applies in causes.items():
        if len(found := pairs[applies]):
            more = f" (and {len(found) - 1:,} more pairs)" if len(found) > 1 else ""
            reader.warn(text.format(f"runs {found['run_a'].iloc[0]} and {found['run_b'].iloc[0]}{more}"))


def sim_of_groups(reader: Reader, ask: Request, groups: pd.DataFrame) -> pd.DataFrame:
    """The rows of the query `sim`, from a row per set of comparable runs."""
    rows, names = [], reader.instance_names()
    if (groups["sets"] > 1).any():
        sets = f"Runs are compared within sets that hold at most {ask['set_size']} of each solver"
        reader.note(f"{sets}. For every pair, give --param set_size=all.")
    for run_ids, coverage, _ in groups.itertuples(index=False):
        for a, b, overlap in reader.remember(("overlaps", *run_ids), partial(_overlaps, reader, run_ids)):
            rows.append((a, b, *overlap.figures().values(), names[run_ids[0]], coverage, overlap.paired))
    pairs = pd.DataFrame(rows, columns=["run_a", "run_b", "sim", "baseline", "instance", "coverage", "paired"])
    if rows:
        warn_of(reader, pairs)
    runs = ask.counted.set_index("run_id")
    for side in "ab":
        for name in ("solver", "seed"):
            pairs[f"{name}_{side}"] = pairs[f"run_{side}"].map(runs[name])
    return pairs.sort_values(["run_a", "run_b"], ignore_index=True)


def _overlaps(reader: Reader, run_ids: Sequence[int]) -> list[tuple[int, int, Overlap]]:
    loaded = [load_sticks(reader, run_id) for run_id in run_ids]
    return [(a.run_id, b.run_id, overlap) for a, b, overlap in overlaps(loaded)]


def side_of(run: Any) -> str:
    """What tells a run from others on its formula: its solver, its seed, and any shuffle."""
    parts = [run["solver"] if pd.notna(run["solver"]) else run["source"]]
    if pd.notna(run["seed"]):
        parts.append(f"seed {int(run['seed'])}")
    if pd.notna(run["shuffle"]) and run["shuffle"]:
        parts.append(f"shuffle {int(run['shuffle'])}")
    return ", ".join(parts)


def named_run(ask: Request, run_id: int) -> str:
    run = ask.counted.iloc[ask.counted["run_id"].searchsorted(run_id)]
    return f"{run_id}: {side_of(run)}"


def no_excess(row: Any, interval: str = "") -> str:
    """What to add where Sim is not shown to lie above its baseline."""
    if not (row["excess"] <= 0 or row[f"{interval}low"] <= 0):
        return ""
    high = row[f"{interval}high"]
    return ", so no difference is shown" + (
        f"; that rules out an excess of more than {number(high)}" if high > 0 else ""
    )


def of_different_searches(reader: Reader, pairs: pd.DataFrame) -> pd.DataFrame:
    """Two runs of one search are no pair. The others get the `family` and the `formula` of their first run."""
    runs = described_runs(reader, None, "family", "formula", "search_hash").set_index("run_id")
    search = runs["formula"] + runs["search_hash"].astype("string")
    repeats = (pairs["run_a"].map(search) == pairs["run_b"].map(search)).fillna(False).astype(bool)
    return pairs[~repeats].join(runs[["family", "formula"]], "run_a")


def is_across_formulas(reader: Reader, pairs: pd.DataFrame) -> bool:
    formula = described_runs(reader, None, "formula").set_index("run_id")["formula"]
    return bool((pairs["run_a"].map(formula) != pairs["run_b"].map(formula)).any())


def mean_sim(reader: Reader, frame: pd.DataFrame) -> str:
    """Pairs share runs, so an instance is the smallest unit."""
    pairs = of_different_searches(reader, frame)
    if pairs.empty:
        return "These runs made the same search, so their Sim shows nothing."
    pairs = pairs.dropna(subset=["sim", "baseline"])
    if pairs.empty:
        return NOTHING
    means = pairs.groupby(["family", "formula"], as_index=False)[["sim", "baseline"]].mean()
    measured, chance = (quoted(estimate(means, name, scale="share").iloc[0], name) for name in ("sim", "baseline"))
    excess = estimate(means.assign(excess=means["sim"] - means["baseline"]), "excess").iloc[0]
    where = "Across these formulas" if is_across_formulas(reader, pairs) else f"On {counted(len(means), 'instance')}"
    return f"{where}, two runs have a mean Sim of {measured}, where chance gives {chance}{no_excess(excess)}."


@sticky_figure(
    "sim",
    table="sticky_vars",
    all_runs=True,
    parameters={"set_size": SET_SIZE},
    estimator=sim_of_groups,
    title="Sim between runs: 1 is equal stickiness, and the baseline is chance",
    shown=[
        Shown("run", "run_a", cell=named_run),
        Shown("with run", "run_b", cell=named_run),
        Shown("Sim", "sim"),
        "baseline",
        "instance",
    ],
    verdict=lambda answer: mean_sim(answer.reader, answer.table),
)
def sim(ask: Request) -> str:
    """Sim between all runs that watched the same variables of the same formula.

    Chance is not 0, so read it beside the baseline: Sim when one run's names are permuted, among the variables that
    shared a level with another in one of the two. The SQL finds the runs to compare.
    """
    return comparable(ask)


def comparable(ask: Request, condition: str = "true") -> str:
    """A row for each set of runs that are compared. The first set of a formula gets each solver's first seeds."""
    if ask["set_size"] is not None and int(ask["set_size"]) < 2:
        raise UsageError("Parameter set_size must be 2 or more, or all.")
    return f"""
        WITH placed AS (
            SELECT *, row_number() OVER (PARTITION BY instance_hash, sticky_key, solver
                                         ORDER BY seed, shuffle, run_id) AS place
            FROM runs WHERE {ask.chosen} AND sticky_key IS NOT NULL AND {condition}
        ), counted AS (
            SELECT *, max(place) OVER (PARTITION BY instance_hash, sticky_key) AS most,
                   coalesce(ceil(most / {ask.number("set_size")}), 1)::INT AS sets
            FROM placed
        )
        SELECT list(run_id ORDER BY run_id) AS runs, arg_min({COVERAGE}, run_id) AS coverage, sets
        FROM counted GROUP BY instance_hash, sticky_key, sets, (place - 1) * sets // most HAVING count(*) > 1"""


def sim_of_solvers(reader: Reader, ask: Request, groups: pd.DataFrame) -> pd.DataFrame:
    pairs, runs = sim_of_groups(reader, ask, groups), ask.counted.set_index("run_id")
    solver = runs["figure"].to_dict()
    sides = [sorted([solver[a], solver[b]]) for a, b in zip(pairs["run_a"], pairs["run_b"], strict=True)]
    pairs = pairs.join(pd.DataFrame(sides, columns=["solver", "other"])).join(runs[["family", "formula"]], "run_a")
    # Pairs share runs, so an instance is the smallest unit.
    means = pairs.groupby(["solver", "other", "family", "formula"], as_index=False)[["sim", "baseline"]].mean()
    means["excess"] = means["sim"] - means["baseline"]
    table = estimate(means, "sim", ["solver", "other"], scale="share")
    for name, scale in (("baseline", "share"), ("excess", "linear")):
        own = estimate(means, name, ["solver", "other"], scale=scale)  # type: ignore[arg-type]
        table[[name, f"{name}_low", f"{name}_high"]] = own[[name, "low", "high"]]
    return table.drop(columns=["stderr", "freedom"])


def beyond_chance(answer: Answer) -> str:
    """Of the pair with the most instances. If that is one solver's, the best known pair of two solvers follows."""
    frame = answer.table.dropna(subset="sim").sort_values("instances", ascending=False, kind="stable")
    if frame.empty:
        return NOTHING
    rows = pd.concat([frame.head(1), frame[frame["solver"] != frame["other"]].head(1)]).drop_duplicates()
    return " ".join(_sim_of_pair(row) for _, row in rows.iterrows())


def _sim_of_pair(row: Any) -> str:
    who = f"Two runs of {row['solver']}" if row["solver"] == row["other"] else f"{row['solver']} and {row['other']}"
    chance = quoted(row, "baseline", "baseline_")
    return f"{who} have a Sim of {quoted(row, 'sim')}, where chance gives {chance}{no_excess(row, 'excess_')}."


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
    verdict=beyond_chance,
)
def sim_by_solvers(ask: Request) -> str:
    """Mean Sim over instances, for each pair of solvers.

    A solver's row with itself compares its seeds. The column excess is Sim less its baseline, and lowest and highest
    span the instances. The SQL finds the runs to compare.
    """
    return comparable(ask, "true" if ask["min_variables"] is None else f"variables >= {ask.number('min_variables')}")
