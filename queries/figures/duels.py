"""One solver against another, instance by instance."""

from dataclasses import replace

import numpy as np
import pandas as pd

from queries.figures.cells import Cells, Mean
from queries.figures.competitions import BY, attempts, contest_figure, seconds_if_asked, table_limit
from queries.figures.declaration import Answer, Parameter, Request, Shown
from queries.figures.wording import counted, doubt, leading, quoted
from queries.reader import Reader

PAIR = {
    "baseline": Parameter(("all",), "the solver to compare against", str),
    "solver": Parameter(
        ("all",), "the solver to compare; with neither, each +gb solver meets its base, or else all pairs meet", str
    ),
}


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
    rows = next(iter(frame.groupby(["baseline", "solver", "time_limit"], dropna=False, sort=False)))[1]
    return rows["solver"].iloc[0], rows["baseline"].iloc[0], rows


def solved_by_one(answer: Answer) -> str:
    frame = answer.table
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
    verdict=solved_by_one,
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


def g2l_verdict(answer: Answer) -> str:
    say, rows = leading(answer.table, "at_end")
    row = rows.iloc[0]
    at_end = f"the run that needs less has the higher G2L in {quoted(row, 'at_end', percent=True)} of the pairs"
    if pd.isna(row["alike"]):
        return say(f"{at_end}, but there is too little data to compare them at equal length")
    alike = quoted(row, "alike", "alike_", percent=True)
    tested = doubt(row, 0.5, "alike_", percent=True, between=" from chance")
    return say(f"{at_end}, and {alike} at equal length{tested}")


G2L_PAIRS = Cells(
    (),
    {"at_end": Mean("at_end", scale="share", interval=""), "alike": Mean("alike", scale="share", interval="alike_")},
    "solver instances pairs at_end low high alike alike_low alike_high resampled units",
    count=None,
    totals=["pairs"],
)


def g2l_of_all_pairs(reader: Reader, ask: Request, pairs: pd.DataFrame) -> pd.DataFrame:
    return G2L_PAIRS(reader, replace(ask, runs=ask.counted.assign(figure="all", clause_rate=1)), pairs)


@contest_figure(
    "g2l-follows",
    parameters=PAIR,
    estimator=g2l_of_all_pairs,
    title="Share of pairs of runs in which the cheaper one learnt the larger share of glue clauses (G2L)",
    shown=["pairs", Shown("at their ends", "at_end", "", True), Shown("at equal length", "alike", "alike_", True)],
    verdict=g2l_verdict,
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


def final_lead(answer: Answer) -> str:
    frame = answer.table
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
    verdict=final_lead,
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


def less_work_on(answer: Answer) -> str:
    frame = answer.table
    solver, baseline, rows = first_duel(frame)
    decided = rows[rows["solver_solved"] + rows["baseline_solved"] > 0]
    signs, by = np.sign(decided["solver_work"] - decided["baseline_work"]), answer.params["by"]
    fewer = f"{'less' if by == 'effort' else 'fewer'} {by}"
    wins = counted((signs < 0).sum(), "instance")
    text = f"{solver} needs {fewer} than {baseline} on {wins}, and more on {(signs > 0).sum()}."
    if unsolved := (rows["solver_solved"] + rows["baseline_solved"] == 0).sum():
        text += f" Neither solves {counted(unsolved, 'instance')}."
    return text


@contest_figure(
    "solver-scatter",
    parameters=PAIR | BY,
    title="The {by} of two solvers on each instance",
    shown=["instance", "baseline", "solver", "baseline_work", "solver_work"],
    verdict=less_work_on,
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
               a.family, a.formula
        FROM scores a JOIN scores b ON {meet(ask)}
        ORDER BY a.solver, b.solver, a.time_limit, a.instance, a.family"""
