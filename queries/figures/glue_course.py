"""The query `glue-over-time`: how the glue statistics change as a search goes on."""

import numpy as np
import pandas as pd

from queries.figures.cells import distinct_runs
from queries.figures.choosing import earlier_versions, latest_first
from queries.figures.declaration import NOTHING, Answer, Shown, figure
from queries.figures.request import Request
from queries.figures.verdicts import main_solver
from queries.figures.wording import counted, number

RATES = ["glue_share", "lr_ratio", "albd_ratio"]
COURSE_COLUMNS = ["column", "conflicts", "value", "low", "high", "solver", "runs", "instances"]
SHORT_ROUND = 0.1  # of a run's usual round; the rates of a shorter one are mostly noise


def median_course(answer: Answer) -> pd.DataFrame:
    """Return the course of each solver's median run, for each of RATES and for `gf`, which `column` names.

    At each number of `conflicts`, `value` is the median of the runs that got so far. `low` and `high` are quartiles.
    """
    rounds = distinct_runs(answer.reader, answer.table)
    rounds = rounds[rounds["length"] > 0]
    rounds = rounds.assign(
        lr_ratio=rounds["glue_lr"] / rounds["nonglue_lr"].replace(0, np.nan),
        albd_ratio=rounds["glue_albd"] / rounds["nonglue_albd"].replace(0, np.nan),
    )
    courses = [_course_of_solver(of_solver).assign(solver=solver) for solver, of_solver in rounds.groupby("solver")]
    if not courses:
        return pd.DataFrame(columns=COURSE_COLUMNS)
    table = pd.concat(courses, ignore_index=True)[COURSE_COLUMNS]
    table.attrs = {"runs": rounds["run_id"].unique().tolist()}
    return latest_first(table, earlier_versions(answer.request.counted))


def _course_of_solver(rounds: pd.DataFrame) -> pd.DataFrame:
    """Return one solver's course, at the ends of the rounds of its run of median length.

    So at least half of the runs stand behind each point.
    """
    lengths = rounds.groupby("run_id")["conflicts"].max().sort_values()
    median_run = lengths.index[(len(lengths) - 1) // 2]
    points = rounds.loc[rounds["run_id"] == median_run, "conflicts"].to_numpy(float)
    at_points = pd.concat(_figures_at(points, run) for _, run in rounds.groupby("run_id"))
    values = at_points.melt("conflicts", var_name="column").groupby(["column", "conflicts"])["value"]
    course = pd.DataFrame({"value": values.median(), "low": values.quantile(0.25), "high": values.quantile(0.75)})
    return course.reset_index().assign(runs=len(lengths), instances=rounds["formula"].nunique())


def _figures_at(points: np.ndarray, run: pd.DataFrame) -> pd.DataFrame:
    """Return one run's figures at those of these numbers of conflicts that it reached. A rate is that of the round."""
    round_ends = run["conflicts"].to_numpy(float)
    reached = points[points <= round_ends[-1]]
    is_short = run["length"] < SHORT_ROUND * run["length"].median()
    rates = run[RATES].astype(float).mask(is_short)
    round_of_point = np.searchsorted(round_ends, reached)
    glue_fractions = np.interp(reached, [0, *round_ends], [0, *run["gf"].astype(float)])
    return rates.iloc[round_of_point].assign(conflicts=reached, gf=glue_fractions)


def verdict(answer: Answer) -> str:
    """Say what share of the variables are glue variables after the first round, and after the last."""
    course = median_course(answer)
    course = course[course["column"] == "gf"]
    if course.empty:
        return NOTHING
    solver = main_solver(course, "value")
    first = solver.rows.iloc[0]
    last = solver.rows.iloc[-1]
    run = "the median run" if first["runs"] > 1 else "this run"
    remark = f"in {run}, glue variables are {number(first['value'], percent=True)} of the variables"
    remark += f" after {counted(first['conflicts'], 'conflict')}"
    if len(solver.rows) > 1:
        remark += f", and {number(last['value'], percent=True)} after {last['conflicts']:,.0f}"
    return solver.sentence(remark)


@figure(
    "glue-over-time",
    table="glue_stats",
    counting="each",
    title="Conflicts per decision, and the share of glue variables, in each round",
    shown=[
        "run_id",
        Shown("round", "cleanno"),
        "conflicts",
        Shown("per glue decision", "glue_lr"),
        Shown("per other", "nonglue_lr"),
        Shown("glue variables", "gf", percent=True),
    ],
    series=True,
    verdict=verdict,
)
def glue_over_time(request: Request) -> str:
    """The glue statistics of each round.

    Rates are of that round alone, so a short last one is noisy; gf is the glue fraction at its end.
    """
    counts = "COLUMNS('(conflicts|decisions|learnt|_sum|glue_clauses|learnt_clauses)$')"
    return f"""
        WITH own AS (
            SELECT run_id, cleanno, conflicts AS until, glue_variables,
                   {counts}
                   - lag({counts}, 1, 0)
                     OVER (PARTITION BY run_id ORDER BY cleanno)
            FROM cleanings WHERE {request.chosen}
        )
        SELECT run_id, cleanno, until AS conflicts,
               r.glue_conflicts / nullif(r.glue_decisions, 0) AS glue_lr,
               r.nonglue_conflicts / nullif(r.nonglue_decisions, 0) AS nonglue_lr,
               r.glue_lbd_sum / nullif(r.glue_learnt, 0) AS glue_albd,
               r.nonglue_lbd_sum / nullif(r.nonglue_learnt, 0) AS nonglue_albd,
               r.glue_variables / nullif(coalesce(used_variables, variables), 0) AS gf,
               r.glue_decisions / nullif(r.decisions, 0) AS glue_share,
               r.conflicts / nullif(r.decisions, 0) AS glr, r.glue_sum / nullif(r.learnt_clauses, 0) AS albd,
               r.glue_clauses / nullif(r.learnt_clauses, 0) AS g2l, r.conflicts AS length, g.instance, g.solver
        FROM own r JOIN runs USING (run_id) JOIN run_groups g USING (run_id) ORDER BY run_id, cleanno"""
