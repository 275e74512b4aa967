"""How the glue statistics change as a search goes on."""

import numpy as np
import pandas as pd

from queries.figures.cells import distinct_runs
from queries.figures.choosing import earlier_versions, latest_first
from queries.figures.declaration import NOTHING, Answer, Request, Shown, figure
from queries.figures.wording import counted, leading, number

RATES = ["glue_share", "lr_ratio", "albd_ratio"]
SHORT_ROUND = 0.1  # of a run's usual round; the rates of a shorter one are mostly noise


def median_course(answer: Answer) -> pd.DataFrame:
    """For each solver: the `value` and the quartiles `low` and `high` of each `column`, over the runs that got so far.

    The points are the rounds' ends in the run of median length. So at least half of the runs stand behind each.
    """
    rounds = distinct_runs(answer.reader, answer.table).query("length > 0")
    rounds = rounds.assign(
        lr_ratio=rounds["glue_lr"] / rounds["nonglue_lr"].replace(0, np.nan),
        albd_ratio=rounds["glue_albd"] / rounds["nonglue_albd"].replace(0, np.nan),
    )
    courses = []
    for solver, own in rounds.groupby("solver"):
        lengths = own.groupby("run_id")["conflicts"].max().sort_values()
        points = own.loc[own["run_id"] == lengths.index[(len(lengths) - 1) // 2], "conflicts"].to_numpy(float)
        reached = pd.concat(_at_points(run, points) for _, run in own.groupby("run_id"))
        values = reached.melt("conflicts", var_name="column").groupby(["column", "conflicts"])["value"]
        course = pd.DataFrame({"value": values.median(), "low": values.quantile(0.25), "high": values.quantile(0.75)})
        courses.append(
            course.reset_index().assign(solver=solver, runs=len(lengths), instances=own["formula"].nunique())
        )
    if not courses:
        return pd.DataFrame(columns=["column", "conflicts", "value", "low", "high", "solver", "runs", "instances"])
    whole = pd.concat(courses, ignore_index=True)
    whole.attrs = {"runs": rounds["run_id"].unique().tolist()}
    return latest_first(whole, earlier_versions(answer.request.counted))


def _at_points(run: pd.DataFrame, points: np.ndarray) -> pd.DataFrame:
    """One run's figures at those of these numbers of conflicts that it reached. A rate is that of the round."""
    ends = run["conflicts"].to_numpy(float)
    points = points[points <= ends[-1]]
    rates = run[RATES].astype(float).mask(run["length"] < SHORT_ROUND * run["length"].median())
    fractions = np.interp(points, [0, *ends], [0, *run["gf"].astype(float)])
    return rates.iloc[np.searchsorted(ends, points)].assign(conflicts=points, gf=fractions)


def glue_fraction(answer: Answer) -> str:
    course = median_course(answer).query("column == 'gf'")
    if course.empty:
        return NOTHING
    say, rows = leading(course, "value")
    first, last = rows.iloc[0], rows.iloc[-1]
    run = "the median run" if first["runs"] > 1 else "this run"
    text = f"in {run}, glue variables are {number(first['value'], True)} of the variables"
    text += f" after {counted(first['conflicts'], 'conflict')}"
    if len(rows) > 1:
        text += f", and {number(last['value'], True)} after {last['conflicts']:,.0f}"
    return say(text)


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
    verdict=glue_fraction,
)
def glue_over_time(ask: Request) -> str:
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
            FROM cleanings WHERE {ask.chosen}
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
