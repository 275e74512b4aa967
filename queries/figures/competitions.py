"""Solvers side by side, as competitions rank them: solved instances, PAR-2 and the cactus plot."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from queries.figures.choosing import WORK_COLUMNS, unit_of_work
from queries.figures.declaration import Answer, Parameter, Request, Shown, figure
from queries.figures.wording import counted, number
from queries.reader import Reader
from queries.spans import among, spans

BY = {"by": Parameter(tuple(WORK_COLUMNS), "the unit of work; all but seconds are the same on any machine")}
VIRTUAL_BEST = "(virtual best)"


def unlike_measures(runs: pd.DataFrame) -> list[str]:
    """Why the seconds of these runs cannot be compared, if they cannot."""
    causes = []
    if len(runs[["measures", "propagation_rate", "activation_rate", "clause_rate", "features"]].drop_duplicates()) > 1:
        measures = "; ".join(sorted(runs["measures"].dropna().unique()))
        causes.append(
            f"The runs measured different things ({measures}). Measuring costs time, so their times are not comparable."
        )
    if runs.groupby("formula")["sticky_key"].nunique().gt(1).any():
        causes.append("The runs measured stickiness on different variables, so their times are not comparable.")
    return causes


def check_contest(reader: Reader, ask: Request) -> Request:
    interrupted = ask.counted["status"].isin(["INTERRUPTED", "RUNNING"])
    if interrupted.any():
        unfinished = spans(ask.counted["run_id"][interrupted])
        reader.note(f"Left out as undecided, since they were interrupted or still go on: run {unfinished}.", bears=True)
    ask = ask.with_runs(~interrupted)
    runs = ask.counted
    if ask["by"]:
        ask = ask.with_values(by=unit_of_work(reader, runs, ask["by"]))
    limits = runs["table_limit"].fillna(np.inf)
    if limits.nunique() > 1:
        listed = ", ".join(f"{limit:g}" if limit < np.inf else "none" for limit in sorted(limits.unique()))
        reader.warn(f"The runs have different time limits ({listed}), which are kept apart. Choose runs with --where.")
    if len(moved := runs["run_id"][limits != runs["time_limit"].fillna(np.inf)]):
        reader.note(f"Run {spans(moved)} had another time limit, and stands in for an earlier try of its search.")
    for unit, column in (("conflict", "max_conflicts"), ("effort", "max_effort")):
        if not runs["reason"].eq(f"{unit} limit").any():
            continue
        if runs[column].nunique(dropna=False) > 1:
            reader.warn(f"The runs have different {unit} limits, and some reached theirs, so they had unequal chances.")
        if ask["by"] != unit:
            reader.warn(f"Some runs stopped at their {unit} limit, and count as unsolved however fast they were.")
    formulas = runs.groupby([limits, "solver"])["formula"].agg(frozenset)
    if formulas.groupby(level=0).nunique().gt(1).any():
        reader.warn("The solvers did not all run on the same instances, so their totals are not comparable.")
    for cause in unlike_measures(runs) if ask["by"] in (None, "seconds") else ():
        reader.warn(cause)
    return ask


def check_par2(reader: Reader, ask: Request) -> Request:
    if ask["by"] == "seconds" and (~ask.counted["answered"] & ask.counted["time_limit"].isna()).any():
        reader.warn("There is no PAR-2 where an unsolved run had no time limit.")
    return ask


contest_figure = partial(figure, table="runs", all_runs=True, counting="contest", checks=[check_contest])


def table_limit(ask: Request) -> str:
    """The time limit under which a run is listed: its own, unless it stands in for an earlier try."""
    if ask.runs is None:
        return "time_limit"
    limits = ask.runs["table_limit"].fillna(np.inf)
    moved = ask.runs["run_id"][limits != ask.runs["time_limit"].fillna(np.inf)]
    cases = [f"WHEN {among(ids)} THEN {limit if limit < np.inf else 'NULL'}" for limit, ids in moved.groupby(limits)]
    return f"CASE {' '.join(cases)} ELSE time_limit END" if cases else "time_limit"


def attempts(ask: Request) -> str:
    """The start of a SELECT: a row per run that counts, with its `weight` among its instance's seeds.

    A run without an answer costs twice its limit in `seconds` and in `work`. Where it has no limit in the unit of
    `work`, it costs twice the most that any run spent on its instance.
    """
    by = ask["by"] or "seconds"
    spent, limit = WORK_COLUMNS[by], {"seconds": "runs.time_limit", "effort": "max_effort"}.get(by, "NULL")
    listed, solved = table_limit(ask), "in_time" if by == "seconds" else "answered"
    return f"""
        WITH attempts AS (
            SELECT run_id, g.solver, preset, formula, g.instance, g.family, status, search_hash,
                   coalesce(status IN ('SAT', 'UNSAT'), false) AS answered, {listed} AS time_limit,
                   answered AND solve_seconds <= coalesce(runs.time_limit, 'inf') AS in_time, {solved} AS solved,
                   if(in_time, solve_seconds, 2 * runs.time_limit) AS seconds,
                   if(solved, {spent}, 2 * coalesce({limit}, max({spent}) OVER (PARTITION BY {listed}, formula)))
                   AS work, 1 / count(*) OVER (PARTITION BY g.solver, {listed}, formula) AS weight
            FROM runs JOIN run_groups g USING (run_id) WHERE {ask.chosen}
        )"""


def par2_cost(ask: Request) -> str:
    return "seconds" if ask["by"] == "seconds" else "work"


def lowest_par2(answer: Answer) -> str:
    row, by = answer.sums.iloc[0], answer.params["by"]  # the table may have moved an earlier version to its end
    solved = f"{round(row['solved'], 1):g} of {counted(row['instances'], 'instance')}"
    if pd.isna(row["par2"]):
        return f"{row['solver']} solves {solved}. PAR-2 needs a time limit, or --param by=effort."
    return f"{row['solver']} has the lowest PAR-2, {number(row['par2'])} {by}, solving {solved}."


@contest_figure(
    "par2",
    parameters=BY,
    checks=[check_contest, check_par2],
    title="Solved instances and PAR-2 in {by}; lower is better",
    shown=["solver", "time_limit", "instances", "solved", Shown("PAR-2", "par2")],
    verdict=lowest_par2,
)
def par2(ask: Request) -> str:
    """Solved instances and PAR-2 (the glue bumping paper's Table 3).

    PAR-2 sums the work of solving, with twice the limit for each instance unsolved, so lower is better. Seeds are
    averaged per instance first; the _sd columns are the spread of the totals between seeds.
    """
    cost = par2_cost(ask)
    return f"""{attempts(ask)},
        totals AS (
            SELECT solver, time_limit, count(DISTINCT formula) AS instances,
                   round(sum(weight * (solved AND status = 'SAT')::INT), 9) AS sat,
                   round(sum(weight * (solved AND status = 'UNSAT')::INT), 9) AS unsat, sat + unsat AS solved,
                   if(count({cost}) = count(*), sum(weight * {cost}), NULL) AS par2, par2 / instances AS par2_mean
            FROM attempts GROUP BY solver, time_limit
        ),
        draws AS (  -- a run speaks for every seed that made its search
            SELECT a.solver, a.time_limit, r.seed, r.shuffle, avg(solved::INT) AS solved, avg({cost}) AS cost
            FROM attempts a JOIN (FROM run_groups JOIN runs USING (run_id) WHERE {ask.chosen_or_repeats}) r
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


def family_wins(answer: Answer) -> str:
    """A solver wins a family only against a rival, and only if it solved something there."""
    scored = answer.table.dropna(subset="par2")
    if scored.empty:
        return "PAR-2 needs a time limit, or --param by=effort."
    winners, families = [], scored.groupby("family", dropna=False)
    for _, rows in families:
        rows = rows[rows["time_limit"].isin(rows["time_limit"].iloc[-1:])]  # the highest; others are not comparable
        if len(rows) > 1 and rows["solved"].iloc[0] > 0 and rows["par2"].iloc[0] < rows["par2"].iloc[1]:
            winners.append(rows["solver"].iloc[0])
    of_all = f"{families.ngroups:,} {'family' if families.ngroups == 1 else 'families'}"
    if not winners:
        return f"No solver is ahead of another in the {of_all}."
    (first, most), *others = Counter(winners).most_common(2)
    text = f"{first} has the lowest PAR-2 in {most} of {of_all}"
    for second, count in others:
        text += f", and {second} in {count}"
    if tied := families.ngroups - len(winners):
        text += f". In {tied}, no solver is ahead"
    return f"{text}."


@contest_figure(
    "by-family",
    parameters=BY,
    checks=[check_contest, check_par2],
    title="Solved instances and PAR-2 in {by}, by family; lower is better",
    shown=["family", "solver", "instances", "solved", Shown("PAR-2", "par2")],
    verdict=family_wins,
)
def by_family(ask: Request) -> str:
    """Solved instances and PAR-2 by family (the glue bumping paper's Table 4).

    A family is GBD's, or else the folder's name; a formula with copies in two counts in both. Seeds are averaged per
    instance first; best and worst take each instance's best and worst seed.
    """
    cost = par2_cost(ask)
    return f"""{attempts(ask)},
        scores AS (
            SELECT solver, time_limit, formula, avg(solved::INT) AS solved, min({cost}) AS best, max({cost}) AS worst,
                   if(count({cost}) = count(*), avg({cost}), NULL) AS cost
            FROM attempts GROUP BY ALL
        ),
        members AS (SELECT DISTINCT own_family AS family, solver, formula FROM run_groups WHERE {ask.chosen_or_repeats})
        SELECT family, solver, time_limit, count(*) AS instances, sum(solved) AS solved,
               if(count(cost) = count(*), sum(cost), NULL) AS par2,
               if(par2 IS NULL, NULL, sum(best)) AS par2_best, if(par2 IS NULL, NULL, sum(worst)) AS par2_worst
        FROM scores JOIN members USING (solver, formula)
        GROUP BY family, solver, time_limit ORDER BY family, time_limit, par2, solver"""


def seconds_if_asked(ask: Request) -> str:
    return "work" if ask["by"] == "seconds" else "NULL::DOUBLE"


def most_solved(answer: Answer) -> str:
    solved = answer.table.groupby("solver")["solved"].max().round(6).sort_values(ascending=False)
    best, solved = solved.get(VIRTUAL_BEST), solved.drop(VIRTUAL_BEST, errors="ignore")
    most = counted(solved.iloc[0], "instance")
    if len(solved) == 1:
        text = f"{solved.index[0]} solves {most}."
    elif solved.nunique() == 1:
        text = f"Each solver with an answer solves {most}."
    else:
        text = f"{solved.index[0]} solves {most}, and {solved.index[-1]} solves {round(solved.iloc[-1], 1):,g}."
    if best is None:
        return text
    return f"{text} Taking the best solver for each instance would solve {round(best, 1):,g}."


@contest_figure(
    "cactus",
    parameters=BY | {"best": Parameter(("false", "true"), "add the virtual best solver")},
    title="Instances solved within each amount of {by}",
    shown=["solver", "work", "solved"],
    series=True,
    verdict=most_solved,
)
def cactus(ask: Request) -> str:
    """How many instances each solver solves within each time, or each amount of work.

    The column solved is the mean over seeds; low counts the instances that every seed solved, and high those that any
    did. On each instance, the virtual best solver is as far as the solver that has solved it with most of its seeds.
    """
    best = f"""
            UNION ALL
            SELECT '{VIRTUAL_BEST}', time_limit, formula, work,
                   max(share) OVER (PARTITION BY time_limit, formula ORDER BY work)
            FROM own WHERE (SELECT count(DISTINCT solver) FROM attempts) > 1"""
    return f"""{attempts(ask)},
        own AS (  -- the share of an instance's seeds that have solved it within this work
            SELECT solver, time_limit, formula, work,
                   round(sum(weight) OVER (PARTITION BY solver, time_limit, formula ORDER BY work), 12) AS share
            FROM attempts WHERE solved
        ),
        shares AS (FROM own{best if ask["best"] == "true" else ""}),
        steps AS (
            SELECT *, lag(share, 1, 0) OVER (PARTITION BY solver, time_limit, formula ORDER BY work) AS before
            FROM shares QUALIFY share > before
        )
        SELECT DISTINCT solver, time_limit, {seconds_if_asked(ask)} AS seconds,
               round(sum(share - before) OVER so_far, 9) AS solved, count(*) FILTER (share = 1) OVER so_far AS low,
               count(*) FILTER (before = 0) OVER so_far AS high, work
        FROM steps WINDOW so_far AS (PARTITION BY solver, time_limit ORDER BY work) ORDER BY solver, time_limit, work"""
