"""One solver against another, instance by instance. Such a meeting of a solver with its baseline is a *duel*."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from queries.figures.cells import Cells, Mean, bounds
from queries.figures.competitions import BY, attempts_sql, contest_figure, listed_limits, seconds_sql, table_limit_sql
from queries.figures.declaration import Answer, Shown
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.figures.verdicts import main_solver
from queries.figures.wording import caveat, counted, quoted
from queries.reader import Reader

PAIR = {
    "baseline": Parameter(("all",), "the solver to compare against", str),
    "solver": Parameter(
        ("all",), "the solver to compare; with neither, each +gb solver meets its base, or else all pairs meet", str
    ),
}
GLUE_BUMPING = "+gb"  # follows the preset in the name of a solver with Glue Bumping


class DuelRows(NamedTuple):
    """The rows of a table that are about one solver against one baseline, under one time limit."""

    solver: str
    baseline: str
    rows: pd.DataFrame


def meeting_sql(request: Request) -> str:
    """Return the condition under which the baseline's row `a` meets a solver's row `b`."""
    same_task = "a.formula = b.formula AND a.time_limit IS NOT DISTINCT FROM b.time_limit"
    return f"{_pairing_sql(request)}\n          AND {same_task}"


def _pairing_sql(request: Request) -> str:
    """Return the condition on the two solvers: those that were named, or each +gb solver and its base, or all pairs."""
    named = []
    if request["baseline"] is not None:
        named.append(f"a.solver = {request.text('baseline')}")
    if request["solver"] is not None:
        named.append(f"b.solver = {request.text('solver')}")
    if named:
        return " AND ".join(["a.solver <> b.solver", *named])
    if request.runs is not None and _has_bumped_pair(request.runs):
        return f"b.solver = a.preset || '{GLUE_BUMPING}' || a.solver[length(a.preset) + 1:]"
    return "a.solver < b.solver"


def _has_bumped_pair(runs: pd.DataFrame) -> bool:
    """Return whether some solver ran both with Glue Bumping and without, under one time limit."""
    runs = runs.dropna(subset="preset")
    limits = listed_limits(runs)
    present = set(zip(runs["solver"], limits, strict=True))
    for solver, preset, limit in zip(runs["solver"], runs["preset"], limits, strict=True):
        bumped = preset + GLUE_BUMPING + solver[len(preset) :]  # as the SQL builds it
        if (bumped, limit) in present:
            return True
    return False


def _first_duel(table: pd.DataFrame) -> DuelRows:
    """Return the duel that the table starts with, which is the one that a verdict speaks of."""
    duels = table.groupby(["baseline", "solver", "time_limit"], dropna=False, sort=False)
    _, rows = next(iter(duels))
    return DuelRows(rows["solver"].iloc[0], rows["baseline"].iloc[0], rows)


def verdict_on_exclusive(answer: Answer) -> str:
    """Count the instances that only one of the two solvers solved."""
    solver, baseline, rows = _first_duel(answer.table)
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
    verdict=verdict_on_exclusive,
)
def exclusive(request: Request) -> str:
    """GLR, aLBD and G2L on the instances that only one of two solvers solved (the glue bumping paper's Table 6).

    An instance counts as solved if most seeds solved it. The winner stops sooner, and these measures drift as a run
    goes on, so one that favours the winner need not explain its success.
    """
    return f"""{attempts_sql(request)},
        scores AS (
            SELECT solver, time_limit, formula, min(preset) AS preset, avg(solved::INT) > 0.5 AS solved,
                   avg(glr) AS glr, avg(albd) AS albd, avg(g2l) AS g2l
            FROM attempts LEFT JOIN glue_stats USING (run_id) GROUP BY ALL
        )
        SELECT a.solver AS baseline, b.solver, a.time_limit, if(a.solved, a.solver, b.solver) AS solved_by,
               count(*) AS instances, avg(a.glr) AS baseline_glr, avg(b.glr) AS solver_glr,
               avg(a.albd) AS baseline_albd, avg(b.albd) AS solver_albd,
               avg(a.g2l) AS baseline_g2l, avg(b.g2l) AS solver_g2l
        FROM scores a JOIN scores b ON {meeting_sql(request)}
        WHERE a.solved <> b.solved GROUP BY ALL ORDER BY ALL"""


G2L_PAIRS = Cells(
    keys=(),
    means={
        "at_end": Mean("at_end", scale="share", interval=""),
        "alike": Mean("alike", scale="share", interval="alike_"),
    },
    columns=("solver", "instances", "pairs", "at_end", *bounds(), "alike", *bounds("alike_"), "resampled", "units"),
    count=None,
    totals=["pairs"],
)


def g2l_of_all_pairs(reader: Reader, request: Request, pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the table of `g2l-follows`: one row, for the pairs of all solvers together."""
    # G2L is counted over all clauses, so a run's sample of clauses needs no notice.
    pooled_runs = request.counted.assign(figure="all", clause_rate=1)
    return G2L_PAIRS(reader, replace(request, runs=pooled_runs), pairs)


def verdict_on_g2l(answer: Answer) -> str:
    """Say how often the cheaper run has the higher G2L, and test that at equal length against one half."""
    pooled = main_solver(answer.table, "at_end")
    row = pooled.rows.iloc[0]
    at_end = f"the run that needs less has the higher G2L in {quoted(row, 'at_end', percent=True)} of the pairs"
    if pd.isna(row["alike"]):
        return pooled.sentence(f"{at_end}, but there is too little data to compare them at equal length")
    alike = quoted(row, "alike", "alike_", percent=True)
    tested = caveat(row, 0.5, "alike_", percent=True, between=" from chance")
    return pooled.sentence(f"{at_end}, and {alike} at equal length{tested}")


@contest_figure(
    "g2l-follows",
    parameters=PAIR,
    estimator=g2l_of_all_pairs,
    title="Share of pairs of runs in which the cheaper one learnt the larger share of glue clauses (G2L)",
    shown=[
        "pairs",
        Shown("at their ends", "at_end", "", percent=True),
        Shown("at equal length", "alike", "alike_", percent=True),
    ],
    verdict=verdict_on_g2l,
)
def g2l_follows(request: Request) -> str:
    """Whether the better of two solvers learns the larger share of glue clauses, as the glue bumping paper says.

    A pair is two solvers' runs that solved one formula with one seed. G2L drifts as a run goes on, and the better run
    stops sooner, so alike compares both at the last cleaning that both reached. Chance gives one half.
    """
    return f"""
        WITH solved AS (
            SELECT run_id, g.solver, preset, formula, seed, shuffle, g2l, effort, bogoprops,
                   {table_limit_sql(request)} AS time_limit
            FROM runs JOIN run_groups g USING (run_id) JOIN glue_stats USING (run_id)
            WHERE {request.chosen} AND status IN ('SAT', 'UNSAT')
        ),
        so_far AS (SELECT run_id, cleanno, glue_clauses / learnt_clauses AS g2l FROM cleanings WHERE NOT partial),
        pairs AS (
            SELECT a.run_id, b.run_id AS other, a.g2l - b.g2l AS lead,
                   sign(coalesce(b.effort - a.effort, b.bogoprops - a.bogoprops)) AS cheaper
            FROM solved a JOIN solved b ON {meeting_sql(request)}
              AND a.seed = b.seed AND a.shuffle = b.shuffle
        )
        SELECT p.run_id, 1 AS pairs, (1 + cheaper * sign(lead)) / 2 AS at_end,
               (1 + cheaper * arg_max(sign(x.g2l - y.g2l), y.cleanno)) / 2 AS alike
        FROM pairs p LEFT JOIN so_far x USING (run_id) LEFT JOIN so_far y ON y.run_id = other AND y.cleanno = x.cleanno
        GROUP BY p.run_id, other, cheaper, lead ORDER BY p.run_id, other"""


def verdict_on_difference(answer: Answer) -> str:
    """Say how far the solver is ahead of its baseline in the end."""
    solver, baseline, rows = _first_duel(answer.table)
    lead = rows["difference"].iloc[-1]
    if not lead:
        return f"In the end, {solver} is level with {baseline}."
    place = "ahead of" if lead > 0 else "behind"
    return f"In the end, {solver} is {counted(abs(lead), 'instance')} {place} {baseline}."


@contest_figure(
    "solved-difference",
    parameters=PAIR | BY,
    title="Instances that a solver has solved beyond its baseline, by {by}",
    shown=["baseline", "solver", "work", "difference"],
    series=True,
    verdict=verdict_on_difference,
)
def solved_difference(request: Request) -> str:
    """How many more instances a solver has solved than its baseline, over time (the glue bumping paper's Figure 3).

    Above 0 the solver is ahead. Only instances that both ran count, and seeds are averaged. `track race` says whether
    a lead is more than noise.
    """
    return f"""{attempts_sql(request)},
        duels AS (
            SELECT DISTINCT a.solver AS baseline, b.solver, a.time_limit, a.formula
            FROM attempts a JOIN attempts b ON {meeting_sql(request)}
        )
        SELECT DISTINCT d.baseline, d.solver, d.time_limit, {seconds_sql(request)} AS seconds,
               round(sum(if(s.solver = d.solver, weight, -weight))
                     OVER (PARTITION BY d.baseline, d.solver, d.time_limit ORDER BY work), 9) AS difference, work
        FROM duels d JOIN attempts s ON s.formula = d.formula AND s.solver IN (d.baseline, d.solver)
        WHERE s.solved AND s.time_limit IS NOT DISTINCT FROM d.time_limit
        ORDER BY d.baseline, d.solver, d.time_limit, work"""


def verdict_on_scatter(answer: Answer) -> str:
    """Count the instances on which the solver needs less work than its baseline, and those on which it needs more."""
    solver, baseline, rows = _first_duel(answer.table)
    solved = rows["solver_solved"] + rows["baseline_solved"]
    decided = rows[solved > 0]
    wins = (decided["solver_work"] < decided["baseline_work"]).sum()
    losses = (decided["solver_work"] > decided["baseline_work"]).sum()
    by = answer.params["by"]
    fewer = "less" if by == "effort" else "fewer"
    text = f"{solver} needs {fewer} {by} than {baseline} on {counted(wins, 'instance')}, and more on {losses}."
    unsolved = (solved == 0).sum()
    if unsolved:
        text += f" Neither solves {counted(unsolved, 'instance')}."
    return text


@contest_figure(
    "solver-scatter",
    parameters=PAIR | BY,
    title="The {by} of two solvers on each instance",
    shown=["instance", "baseline", "solver", "baseline_work", "solver_work"],
    verdict=verdict_on_scatter,
)
def solver_scatter(request: Request) -> str:
    """The times, or the work, of two solvers on each instance.

    The work columns are means over seeds, in the unit that `by` names, and fastest and slowest span the seeds. A run
    without an answer costs twice its limit, or else twice the most that any run spent on the instance.
    """
    return f"""{attempts_sql(request)},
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
        FROM scores a JOIN scores b ON {meeting_sql(request)}
        ORDER BY a.solver, b.solver, a.time_limit, a.instance, a.family"""
