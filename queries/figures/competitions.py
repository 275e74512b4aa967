"""Solvers side by side, as competitions rank them: solved instances, PAR-2 and the cactus plot."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from queries.figures.choosing import WORK_COLUMNS, unit_of_work
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.figures.wording import counted, number
from queries.reader import Reader
from queries.spans import among, spans

BY = {"by": Parameter(tuple(WORK_COLUMNS), "the unit of work; all but seconds are the same on any machine")}
VIRTUAL_BEST = "(virtual best)"
MEASURING = ["measures", "propagation_rate", "activation_rate", "clause_rate", "features"]  # columns of `runs`
NO_PAR2 = "PAR-2 needs a time limit, or --param by=effort."


class WorkLimit(NamedTuple):
    """A limit on a run's work, other than its time."""

    name: str  # in messages
    column: str  # of `runs`, which holds the limit
    reason: str  # the value of `runs.reason` in a run that stopped there


WORK_LIMITS = (
    WorkLimit("conflict", "max_conflicts", "conflict limit"),
    WorkLimit("effort", "max_effort", "effort limit"),
)


def unlike_measures(runs: pd.DataFrame) -> list[str]:
    """Return the reasons why the seconds of these runs cannot be compared. There are none if they can."""
    causes = []
    if len(runs[MEASURING].drop_duplicates()) > 1:
        measures = "; ".join(sorted(runs["measures"].dropna().unique()))
        causes.append(
            f"The runs measured different things ({measures}). Measuring costs time, so their times are not comparable."
        )
    if runs.groupby("formula")["sticky_key"].nunique().gt(1).any():
        causes.append("The runs measured stickiness on different variables, so their times are not comparable.")
    return causes


def check_contest(reader: Reader, request: Request) -> Request:
    """Drop the unfinished runs, settle the unit of work, and warn wherever the solvers had unequal chances."""
    request = _leave_out_unfinished(reader, request)
    runs = request.counted
    if request["by"]:
        request = request.with_values(by=unit_of_work(reader, runs, request["by"]))
    _warn_of_time_limits(reader, runs)
    _warn_of_work_limits(reader, runs, request["by"])
    _warn_of_unlike_instances(reader, runs)
    if request["by"] in (None, "seconds"):
        for cause in unlike_measures(runs):
            reader.warn(cause)
    return request


def _leave_out_unfinished(reader: Reader, request: Request) -> Request:
    is_unfinished = request.counted["status"].isin(["INTERRUPTED", "RUNNING"])
    if is_unfinished.any():
        unfinished = spans(request.counted["run_id"][is_unfinished])
        reader.note(
            f"Left out as undecided, since they were interrupted or still go on: run {unfinished}.",
            affects_verdict=True,
        )
    return request.with_runs(~is_unfinished)


def listed_limits(runs: pd.DataFrame) -> "pd.Series[float]":
    """Return the time limit under which tables list each run, with infinity for none."""
    return runs["table_limit"].fillna(np.inf)


def _stand_ins(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that are listed under the time limit of an earlier try, and not under their own."""
    return runs[listed_limits(runs) != runs["time_limit"].fillna(np.inf)]


def _warn_of_time_limits(reader: Reader, runs: pd.DataFrame) -> None:
    limits = sorted(listed_limits(runs).unique())
    if len(limits) > 1:
        listed = ", ".join(f"{limit:g}" if limit < np.inf else "none" for limit in limits)
        reader.warn(f"The runs have different time limits ({listed}), which are kept apart. Choose runs with --where.")
    stand_ins = _stand_ins(runs)["run_id"]
    if len(stand_ins):
        reader.note(f"Run {spans(stand_ins)} had another time limit, and stands in for an earlier try of its search.")


def _warn_of_work_limits(reader: Reader, runs: pd.DataFrame, by: str | None) -> None:
    for name, column, reason in WORK_LIMITS:
        if not runs["reason"].eq(reason).any():
            continue
        if runs[column].nunique(dropna=False) > 1:
            reader.warn(f"The runs have different {name} limits, and some reached theirs, so they had unequal chances.")
        if by != name:
            reader.warn(f"Some runs stopped at their {name} limit, and count as unsolved however fast they were.")


def _warn_of_unlike_instances(reader: Reader, runs: pd.DataFrame) -> None:
    formulas_of_solver = runs.groupby([listed_limits(runs), "solver"])["formula"].agg(frozenset)
    sets_per_limit = formulas_of_solver.groupby(level=0).nunique()
    if (sets_per_limit > 1).any():
        reader.warn("The solvers did not all run on the same instances, so their totals are not comparable.")


def check_par2(reader: Reader, request: Request) -> Request:
    """Warn of unsolved runs without a time limit, which have no cost in seconds."""
    runs = request.counted
    has_no_cost = ~runs["answered"] & runs["time_limit"].isna()
    if request["by"] == "seconds" and has_no_cost.any():
        reader.warn("There is no PAR-2 where an unsolved run had no time limit.")
    return request


contest_figure = partial(figure, table="runs", all_runs=True, counting="contest", checks=[check_contest])


def table_limit_sql(request: Request) -> str:
    """Return the SQL of the time limit under which a run is listed: its own, unless it stands in for an earlier try."""
    if request.runs is None:
        return "time_limit"
    stand_ins = _stand_ins(request.runs)
    if stand_ins.empty:
        return "time_limit"
    cases = []
    for limit, run_ids in stand_ins["run_id"].groupby(listed_limits(stand_ins)):
        value = "NULL" if limit == np.inf else limit
        cases.append(f"WHEN {among(run_ids)} THEN {value}")
    return f"CASE {' '.join(cases)} ELSE time_limit END"


def attempts_sql(request: Request) -> str:
    """Return the start of a SELECT, in which `attempts` has each run with its `weight` among its instance's seeds.

    A run without an answer costs twice its limit in `seconds` and in `work`. Where it has no limit in the unit of
    `work`, it costs twice the most that any run spent on its instance.
    """
    by = request["by"] or "seconds"
    spent = WORK_COLUMNS[by]
    limit = {"seconds": "runs.time_limit", "effort": "max_effort"}.get(by, "NULL")
    listed = table_limit_sql(request)
    solved = "in_time" if by == "seconds" else "answered"
    return f"""
        WITH attempts AS (
            SELECT run_id, g.solver, preset, formula, g.instance, g.family, status, search_hash,
                   coalesce(status IN ('SAT', 'UNSAT'), false) AS answered, {listed} AS time_limit,
                   answered AND solve_seconds <= coalesce(runs.time_limit, 'inf') AS in_time, {solved} AS solved,
                   if(in_time, solve_seconds, 2 * runs.time_limit) AS seconds,
                   if(solved, {spent}, 2 * coalesce({limit}, max({spent}) OVER (PARTITION BY {listed}, formula)))
                   AS work, 1 / count(*) OVER (PARTITION BY g.solver, {listed}, formula) AS weight
            FROM runs JOIN run_groups g USING (run_id) WHERE {request.chosen}
        )"""


def par2_column(request: Request) -> str:
    """Return the column of `attempts` that PAR-2 sums."""
    return "seconds" if request["by"] == "seconds" else "work"


def seconds_sql(request: Request) -> str:
    """Return the SQL of a result's column `seconds`, which is empty unless its `work` is in seconds."""
    return "work" if request["by"] == "seconds" else "NULL::DOUBLE"


def verdict_on_par2(answer: Answer) -> str:
    """Name the solver with the lowest PAR-2."""
    best = answer.sums.iloc[0]  # the table may have moved an earlier version to its end
    solved = f"{round(best['solved'], 1):g} of {counted(best['instances'], 'instance')}"
    if pd.isna(best["par2"]):
        return f"{best['solver']} solves {solved}. {NO_PAR2}"
    return f"{best['solver']} has the lowest PAR-2, {number(best['par2'])} {answer.params['by']}, solving {solved}."


@contest_figure(
    "par2",
    parameters=BY,
    checks=[check_contest, check_par2],
    title="Solved instances and PAR-2 in {by}; lower is better",
    shown=["solver", "time_limit", "instances", "solved", Shown("PAR-2", "par2")],
    verdict=verdict_on_par2,
)
def par2(request: Request) -> str:
    """Solved instances and PAR-2 (the glue bumping paper's Table 3).

    PAR-2 sums the work of solving, with twice the limit for each instance unsolved, so lower is better. Seeds are
    averaged per instance first; the _sd columns are the spread of the totals between seeds.
    """
    cost = par2_column(request)
    return f"""{attempts_sql(request)},
        totals AS (
            SELECT solver, time_limit, count(DISTINCT formula) AS instances,
                   round(sum(weight * (solved AND status = 'SAT')::INT), 9) AS sat,
                   round(sum(weight * (solved AND status = 'UNSAT')::INT), 9) AS unsat, sat + unsat AS solved,
                   if(count({cost}) = count(*), sum(weight * {cost}), NULL) AS par2, par2 / instances AS par2_mean
            FROM attempts GROUP BY solver, time_limit
        ),
        draws AS (  -- a run speaks for every seed that made its search
            SELECT a.solver, a.time_limit, r.seed, r.shuffle, avg(solved::INT) AS solved, avg({cost}) AS cost
            FROM attempts a JOIN (FROM run_groups JOIN runs USING (run_id) WHERE {request.chosen_or_repeats}) r
              ON r.solver = a.solver AND r.formula = a.formula
              AND (r.run_id = a.run_id OR r.search_hash = a.search_hash)
            GROUP BY a.solver, a.time_limit, r.seed, r.shuffle, a.formula
        ),
        by_seed AS (
            SELECT solver, time_limit, sum(solved) AS solved, sum(cost) AS par2, count(*) AS instances
            FROM draws GROUP BY solver, time_limit, seed, shuffle
        )
        SELECT t.*, count(d.solver) AS seeds, stddev_samp(d.solved) AS solved_sd,
               stddev_samp(if(t.par2 IS NULL, NULL, d.par2)) AS par2_sd
        FROM totals t LEFT JOIN by_seed d
          ON d.solver = t.solver AND d.time_limit IS NOT DISTINCT FROM t.time_limit AND d.instances = t.instances
        GROUP BY ALL ORDER BY t.time_limit, t.par2, t.solver"""


def verdict_on_families(answer: Answer) -> str:
    """Name the two solvers that win the most families."""
    scored = answer.table.dropna(subset="par2")
    if scored.empty:
        return NO_PAR2
    winners = [_winner_of_family(rows) for _, rows in scored.groupby("family", dropna=False)]
    wins = Counter(winner for winner in winners if winner is not None)
    families = "1 family" if len(winners) == 1 else f"{len(winners):,} families"
    if not wins:
        return f"No solver is ahead of another in the {families}."
    ranking = wins.most_common(2)
    first, first_wins = ranking[0]
    text = f"{first} has the lowest PAR-2 in {first_wins} of {families}"
    if len(ranking) > 1:
        second, second_wins = ranking[1]
        text += f", and {second} in {second_wins}"
    undecided = winners.count(None)
    if undecided:
        text += f". In {undecided}, no solver is ahead"
    return f"{text}."


def _winner_of_family(rows: pd.DataFrame) -> str | None:
    """Return the solver with the lowest PAR-2. It wins only ahead of a rival, and only if it solved something."""
    # Only the rows under the highest time limit count, since the others are not comparable. It may be NaN.
    highest_limit = rows["time_limit"].tail(1)
    rows = rows[rows["time_limit"].isin(highest_limit)]
    if len(rows) < 2:
        return None
    best = rows.iloc[0]
    runner_up = rows.iloc[1]
    if best["solved"] > 0 and best["par2"] < runner_up["par2"]:
        return best["solver"]
    return None


@contest_figure(
    "by-family",
    parameters=BY,
    checks=[check_contest, check_par2],
    title="Solved instances and PAR-2 in {by}, by family; lower is better",
    shown=["family", "solver", "instances", "solved", Shown("PAR-2", "par2")],
    verdict=verdict_on_families,
)
def by_family(request: Request) -> str:
    """Solved instances and PAR-2 by family (the glue bumping paper's Table 4).

    A family is GBD's, or else the folder's name; a formula with copies in two counts in both. Seeds are averaged per
    instance first; best and worst take each instance's best and worst seed.
    """
    cost = par2_column(request)
    with_repeats = request.chosen_or_repeats
    return f"""{attempts_sql(request)},
        scores AS (
            SELECT solver, time_limit, formula, avg(solved::INT) AS solved, min({cost}) AS best, max({cost}) AS worst,
                   if(count({cost}) = count(*), avg({cost}), NULL) AS cost
            FROM attempts GROUP BY ALL
        ),
        members AS (SELECT DISTINCT own_family AS family, solver, formula FROM run_groups WHERE {with_repeats})
        SELECT family, solver, time_limit, count(*) AS instances, sum(solved) AS solved,
               if(count(cost) = count(*), sum(cost), NULL) AS par2,
               if(par2 IS NULL, NULL, sum(best)) AS par2_best, if(par2 IS NULL, NULL, sum(worst)) AS par2_worst
        FROM scores JOIN members USING (solver, formula)
        GROUP BY family, solver, time_limit ORDER BY family, time_limit, par2, solver"""


def verdict_on_cactus(answer: Answer) -> str:
    """Say how many instances the best solver and the worst solve in the end, and any virtual best."""
    solved = answer.table.groupby("solver")["solved"].max().round(6).sort_values(ascending=False)
    virtual_best = solved.get(VIRTUAL_BEST)
    solved = solved.drop(VIRTUAL_BEST, errors="ignore")
    most = counted(solved.iloc[0], "instance")
    if len(solved) == 1:
        text = f"{solved.index[0]} solves {most}."
    elif solved.nunique() == 1:
        text = f"Each solver with an answer solves {most}."
    else:
        text = f"{solved.index[0]} solves {most}, and {solved.index[-1]} solves {round(solved.iloc[-1], 1):,g}."
    if virtual_best is None:
        return text
    return f"{text} Taking the best solver for each instance would solve {round(virtual_best, 1):,g}."


@contest_figure(
    "cactus",
    parameters=BY | {"best": Parameter(("false", "true"), "add the virtual best solver")},
    title="Instances solved within each amount of {by}",
    shown=["solver", "work", "solved"],
    series=True,
    verdict=verdict_on_cactus,
)
def cactus(request: Request) -> str:
    """How many instances each solver solves within each time, or each amount of work.

    The column solved is the mean over seeds; low counts the instances that every seed solved, and high those that any
    did. On each instance, the virtual best solver is as far as the solver that has solved it with most of its seeds.
    """
    virtual_best = ""
    if request["best"] == "true":
        virtual_best = f"""
            UNION ALL
            SELECT '{VIRTUAL_BEST}', time_limit, formula, work,
                   max(share) OVER (PARTITION BY time_limit, formula ORDER BY work)
            FROM own WHERE (SELECT count(DISTINCT solver) FROM attempts) > 1"""
    return f"""{attempts_sql(request)},
        own AS (  -- the share of an instance's seeds that have solved it within this work
            SELECT solver, time_limit, formula, work,
                   round(sum(weight) OVER (PARTITION BY solver, time_limit, formula ORDER BY work), 12) AS share
            FROM attempts WHERE solved
        ),
        shares AS (FROM own{virtual_best}),
        steps AS (
            SELECT *, lag(share, 1, 0) OVER (PARTITION BY solver, time_limit, formula ORDER BY work) AS before
            FROM shares QUALIFY share > before
        )
        SELECT DISTINCT solver, time_limit, {seconds_sql(request)} AS seconds,
               round(sum(share - before) OVER so_far, 9) AS solved, count(*) FILTER (share = 1) OVER so_far AS low,
               count(*) FILTER (before = 0) OVER so_far AS high, work
        FROM steps WINDOW so_far AS (PARTITION BY solver, time_limit ORDER BY work) ORDER BY solver, time_limit, work"""
