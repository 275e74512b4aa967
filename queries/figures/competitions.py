"""Solvers side by side, as competitions rank them: solved instances, PAR-2, cactus and scatter."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from queries.figures.cells import Cells, Mean
from queries.figures.choosing import WORK_COLUMNS, unit_of_work
from queries.figures.declaration import Parameter, Request, Shown, figure
from queries.figures.wording import counted, leading, number, quoted
from queries.spans import among, spans

if TYPE_CHECKING:
    from queries.reader import Reader

BY = {"by": Parameter(tuple(WORK_COLUMNS), "the unit of work; all but seconds are the same on any machine")}
PAIR = {
    "baseline": Parameter(("all",), "the solver to compare against", str),
    "solver": Parameter(
        ("all",), "the solver to compare; with neither, each +gb solver meets its base, or else all pairs meet", str
    ),
}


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


def check_contest(reader: "Reader", ask: Request) -> None:
    interrupted = ask.counted["status"].isin(["INTERRUPTED", "RUNNING"])
    if interrupted.any():
        unfinished = spans(ask.counted["run_id"][interrupted])
        reader.note(f"Left out as undecided, since they were interrupted or still go on: run {unfinished}.")
    runs = ask.runs = ask.counted[~interrupted]
    if ask["by"]:
        ask.values["by"] = unit_of_work(reader, runs, ask["by"])
    limits = runs["table_limit"].fillna(np.inf)
    if limits.nunique() > 1:
        listed = ", ".join(f"{limit:g}" if limit < np.inf else "none" for limit in sorted(limits.unique()))
        reader.warn(f"The runs have different time limits ({listed}), which are kept apart. Choose runs with --run.")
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


def check_par2(reader: "Reader", ask: Request) -> None:
    if ask["by"] == "seconds" and (~ask.counted["answered"] & ask.counted["time_limit"].isna()).any():
        reader.warn("PAR-2 is undefined where an unsolved run had no time limit.")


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


def lowest_par2(_: "Reader", frame: pd.DataFrame) -> str:
    row, by = frame.iloc[0], frame.attrs["params"]["by"]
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
    sentence=lowest_par2,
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


def family_wins(_: "Reader", frame: pd.DataFrame) -> str:
    wins = frame.dropna(subset="par2").drop_duplicates("family")["solver"].value_counts()
    if wins.empty:
        return "PAR-2 needs a time limit, or --param by=effort."
    return f"{wins.index[0]} has the lowest PAR-2 in {wins.iloc[0]} of {wins.sum()} families."


@contest_figure(
    "by-family",
    parameters=BY,
    checks=[check_contest, check_par2],
    title="Solved instances and PAR-2 in {by}, by family; lower is better",
    shown=["family", "solver", "instances", "solved", Shown("PAR-2", "par2")],
    sentence=family_wins,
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


def most_solved(_: "Reader", frame: pd.DataFrame) -> str:
    solved = frame.groupby("solver")["solved"].max().round(6).sort_values(ascending=False)
    most = counted(solved.iloc[0], "instance")
    if solved.nunique() == 1:
        return f"Each solver with an answer solves {most}."
    return f"{solved.index[0]} solves {most}, and {solved.index[-1]} {solved.iloc[-1]:.3g}."


@contest_figure(
    "cactus",
    parameters=BY,
    title="Instances solved within each amount of {by}",
    shown=["solver", "work", "solved"],
    series=True,
    sentence=most_solved,
)
def cactus(ask: Request) -> str:
    """How many instances each solver solves within each time, or each amount of work.

    The column solved is the mean over seeds; low counts the instances that every seed solved, and high those that any
    did.
    """
    return f"""{attempts(ask)},
        steps AS (
            SELECT *, row_number() OVER (PARTITION BY solver, time_limit, formula ORDER BY work) AS nth
            FROM attempts WHERE solved
        )
        SELECT DISTINCT solver, time_limit, {seconds_if_asked(ask)} AS seconds, sum(weight) OVER so_far AS solved,
               count(*) FILTER (nth = round(1 / weight)) OVER so_far AS low,
               count(*) FILTER (nth = 1) OVER so_far AS high, work
        FROM steps WINDOW so_far AS (PARTITION BY solver, time_limit ORDER BY work) ORDER BY solver, time_limit, work"""


def meet(ask: Request) -> str:
    """The condition under which the baseline's row `a` meets a solver's row `b`."""
    sides = {"baseline": "a", "solver": "b"}
    named = [f"{side}.solver = {ask.text(name)}" for name, side in sides.items() if ask[name] is not None]
    if named:
        pair = " AND ".join(["a.solver <> b.solver", *named])
    elif ask.runs is not None and _has_bumped_pair(ask.runs):
        pair = "b.solver = a.preset || '+gb' || a.solver[length(a.preset) + 1:]"
    else:
        pair = "a.solver < b.solver"
    return f"{pair}\n          AND a.formula = b.formula AND a.time_limit IS NOT DISTINCT FROM b.time_limit"


def _has_bumped_pair(runs: pd.DataFrame) -> bool:
    entrants = runs.dropna(subset="preset").fillna({"table_limit": np.inf})[["solver", "preset", "table_limit"]]
    present = {(solver, limit) for solver, _, limit in entrants.to_numpy()}
    return any(
        (f"{preset}+gb{solver[len(preset) :]}", limit) in present for solver, preset, limit in entrants.to_numpy()
    )


def first_duel(frame: pd.DataFrame) -> tuple[str, str, pd.DataFrame]:
    rows = next(iter(frame.groupby(["baseline", "solver", "time_limit"], dropna=False)))[1]
    return rows["solver"].iloc[0], rows["baseline"].iloc[0], rows


def solved_by_one(_: "Reader", frame: pd.DataFrame) -> str:
    solver, baseline, rows = first_duel(frame)
    return f"On {counted(rows['instances'].sum(), 'instance')}, only one of {solver} and {baseline} has an answer."


@contest_figure(
    "exclusive",
    parameters=PAIR,
    title="Share of glue clauses, on instances that only one of two solvers solved",
    shown=[
        "solved_by",
        "instances",
        Shown("baseline", "baseline_g2l", percent=True),
        Shown("solver", "solver_g2l", percent=True),
    ],
    sentence=solved_by_one,
)
def exclusive(ask: Request) -> str:
    """GLR, aLBD and G2L on the instances that only one of two solvers solved (the glue bumping paper's Table 6).

    An instance counts as solved if most seeds solved it. The winner stops sooner, and these measures drift as a run
    goes on, so one that favours the winner need not explain its success.
    """
    return f"""{attempts(ask)},
        scores AS (
            SELECT solver, time_limit, formula, min(preset) AS preset, avg(solved::INT) > 0.5 AS solved,
                   avg(glr) AS glr, avg(albd) AS albd, avg(g2l) AS g2l
            FROM attempts LEFT JOIN glue_stats USING (run_id) GROUP BY ALL
        )
        SELECT a.solver AS baseline, b.solver, a.time_limit, if(a.solved, a.solver, b.solver) AS solved_by,
               count(*) AS instances, avg(a.glr) AS baseline_glr, avg(b.glr) AS solver_glr,
               avg(a.albd) AS baseline_albd, avg(b.albd) AS solver_albd,
               avg(a.g2l) AS baseline_g2l, avg(b.g2l) AS solver_g2l
        FROM scores a JOIN scores b ON {meet(ask)}
        WHERE a.solved <> b.solved GROUP BY ALL ORDER BY ALL"""


def g2l_verdict(_: "Reader", frame: pd.DataFrame) -> str:
    say, rows = leading(frame)
    row = rows.iloc[0]
    at_end, alike = quoted(row, "at_end", percent=True), quoted(row, "alike", "alike_", percent=True)
    doubt = "" if row["alike_low"] > 0.5 or row["alike_high"] < 0.5 else ", where no difference from chance is shown"
    return say(
        f"the run that needs less has the higher G2L in {at_end} of the pairs, and {alike} at equal length{doubt}"
    )


G2L_PAIRS = Cells(
    (),
    {"at_end": Mean("at_end", scale="share", interval=""), "alike": Mean("alike", scale="share", interval="alike_")},
    "solver instances pairs at_end low high alike alike_low alike_high resampled units",
    count=None,
    totals=["pairs"],
)


def g2l_of_all_pairs(reader: "Reader", ask: Request, pairs: pd.DataFrame) -> pd.DataFrame:
    return G2L_PAIRS(reader, replace(ask, runs=ask.counted.assign(figure="all", clause_rate=1)), pairs)


@contest_figure(
    "g2l-follows",
    parameters=PAIR,
    estimator=g2l_of_all_pairs,
    title="Share of pairs of runs in which the cheaper one learnt the larger share of glue clauses (G2L)",
    shown=["pairs", Shown("at their ends", "at_end", "", True), Shown("at equal length", "alike", "alike_", True)],
    sentence=g2l_verdict,
)
def g2l_follows(ask: Request) -> str:
    """Whether the better of two solvers learns the larger share of glue clauses, as the glue bumping paper says.

    A pair is two solvers' runs that solved one formula with one seed. G2L drifts as a run goes on, and the better run
    stops sooner, so alike compares both at the last cleaning that both reached. Chance gives one half.
    """
    return f"""
        WITH solved AS (
            SELECT run_id, g.solver, preset, formula, seed, shuffle, g2l, effort, bogoprops,
                   {table_limit(ask)} AS time_limit
            FROM runs JOIN run_groups g USING (run_id) JOIN glue_stats USING (run_id)
            WHERE {ask.chosen} AND status IN ('SAT', 'UNSAT')
        ),
        so_far AS (SELECT run_id, cleanno, glue_clauses / learnt_clauses AS g2l FROM cleanings WHERE NOT partial),
        pairs AS (
            SELECT a.run_id, b.run_id AS other, a.g2l - b.g2l AS lead,
                   sign(coalesce(b.effort - a.effort, b.bogoprops - a.bogoprops)) AS cheaper
            FROM solved a JOIN solved b ON {meet(ask)}
              AND a.seed = b.seed AND a.shuffle = b.shuffle
        )
        SELECT p.run_id, 1 AS pairs, (1 + cheaper * sign(lead)) / 2 AS at_end,
               (1 + cheaper * arg_max(sign(x.g2l - y.g2l), y.cleanno)) / 2 AS alike
        FROM pairs p LEFT JOIN so_far x USING (run_id) LEFT JOIN so_far y ON y.run_id = other AND y.cleanno = x.cleanno
        GROUP BY p.run_id, other, cheaper, lead ORDER BY p.run_id, other"""


def final_lead(_: "Reader", frame: pd.DataFrame) -> str:
    solver, baseline, rows = first_duel(frame)
    end = rows["difference"].iloc[-1]
    gap = f"{counted(abs(end), 'instance')} {'ahead of' if end > 0 else 'behind'}" if end else "level with"
    return f"In the end, {solver} is {gap} {baseline}."


@contest_figure(
    "solved-difference",
    parameters=PAIR | BY,
    title="Instances that a solver has solved beyond its baseline, by {by}",
    shown=["baseline", "solver", "work", "difference"],
    series=True,
    sentence=final_lead,
)
def solved_difference(ask: Request) -> str:
    """How many more instances a solver has solved than its baseline, over time (the glue bumping paper's Figure 3).

    Above 0 the solver is ahead. Only instances that both ran count, and seeds are averaged. `track race` says whether
    a lead is more than noise.
    """
    return f"""{attempts(ask)},
        duels AS (
            SELECT DISTINCT a.solver AS baseline, b.solver, a.time_limit, a.formula
            FROM attempts a JOIN attempts b ON {meet(ask)}
        )
        SELECT DISTINCT d.baseline, d.solver, d.time_limit, {seconds_if_asked(ask)} AS seconds,
               round(sum(if(s.solver = d.solver, weight, -weight))
                     OVER (PARTITION BY d.baseline, d.solver, d.time_limit ORDER BY work), 9) AS difference, work
        FROM duels d JOIN attempts s ON s.formula = d.formula AND s.solver IN (d.baseline, d.solver)
        WHERE s.solved AND s.time_limit IS NOT DISTINCT FROM d.time_limit
        ORDER BY d.baseline, d.solver, d.time_limit, work"""


def less_work_on(_: "Reader", frame: pd.DataFrame) -> str:
    solver, baseline, rows = first_duel(frame)
    signs, by = np.sign(rows["solver_work"] - rows["baseline_work"]), frame.attrs["params"]["by"]
    fewer = f"{'less' if by == 'effort' else 'fewer'} {by}"
    wins = counted((signs < 0).sum(), "instance")
    return f"{solver} needs {fewer} than {baseline} on {wins}, and more on {(signs > 0).sum()}."


@contest_figure(
    "solver-scatter",
    parameters=PAIR | BY,
    title="The {by} of two solvers on each instance",
    shown=["instance", "baseline", "solver", "baseline_work", "solver_work"],
    sentence=less_work_on,
)
def solver_scatter(ask: Request) -> str:
    """The times, or the work, of two solvers on each instance.

    The work columns are means over seeds, in the unit that `by` names, and fastest and slowest span the seeds. A run
    without an answer costs twice its limit, or else twice the most that any run spent on the instance.
    """
    return f"""{attempts(ask)},
        scores AS (
            SELECT solver, time_limit, formula, min(preset) AS preset, min(instance) AS instance, min(family) AS family,
                   if(count(seconds) = count(*), avg(seconds), NULL) AS seconds, avg(work) AS work,
                   min(work) AS fastest, max(work) AS slowest, avg(solved::INT) AS solved, avg(g2l) AS g2l
            FROM attempts LEFT JOIN glue_stats USING (run_id) GROUP BY ALL
        )
        SELECT a.solver AS baseline, b.solver, a.time_limit, a.instance, a.seconds AS baseline_seconds,
               b.seconds AS solver_seconds, a.fastest AS baseline_fastest, a.slowest AS baseline_slowest,
               b.fastest AS solver_fastest, b.slowest AS solver_slowest, a.g2l AS baseline_g2l, b.g2l AS solver_g2l,
               a.work AS baseline_work, b.work AS solver_work, a.solved AS baseline_solved, b.solved AS solver_solved,
               a.family
        FROM scores a JOIN scores b ON {meet(ask)}
        ORDER BY a.solver, b.solver, a.time_limit, a.instance, a.family"""
