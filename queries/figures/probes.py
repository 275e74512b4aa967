"""The queries on single probes: what each saved, and what its substitute would have taught."""

from functools import partial

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.parameters import COUNTER, SOLVERS
from queries.figures.request import Request
from queries.figures.verdicts import main_solver, quote_means_over_runs
from queries.figures.wording import quoted


@figure(
    "quality",
    table="probes",
    counting="each",
    title="Share of probes in which the real conflict teaches lower or higher glue",
    shown=[
        "run_id",
        "probes",
        Shown("lower", "real_better", percent=True),
        Shown("higher", "real_worse", percent=True),
    ],
    verdict=partial(
        quote_means_over_runs,
        remarks={
            "real_better": "the clause learnt has lower glue than the substitute's in {} of the probes",
            "real_worse": "higher in {}",
        },
        shares=True,
    ),
)
def quality(request: Request) -> str:
    """The clause really learnt from a learnt clause's conflict, against the one that the substitute would have taught.

    The shares say how often the real clause had lower, the same or higher glue, where both taught one.
    """
    return f"""
        WITH lessons AS (
            SELECT run_id, count(*) AS probes, avg(learnt_size) AS learnt_size, avg(substitute_size) AS substitute_size,
                   avg(learnt_glue) AS learnt_glue, avg(substitute_glue) AS substitute_glue,
                   avg(learnt_jump) AS learnt_jump, avg(substitute_jump) AS substitute_jump,
                   avg((p.learnt_glue < p.substitute_glue)::INT) AS real_better,
                   avg((p.learnt_glue = p.substitute_glue)::INT) AS same,
                   avg((p.learnt_glue > p.substitute_glue)::INT) AS real_worse
            FROM probes p
            WHERE {request.chosen} AND p.learnt_glue IS NOT NULL AND p.substitute_glue IS NOT NULL GROUP BY run_id
        )
        SELECT lessons.* REPLACE (round(probes / coalesce(clause_rate, 1))::BIGINT AS probes), g.instance, g.solver
        FROM lessons JOIN runs USING (run_id) JOIN run_groups g USING (run_id) ORDER BY run_id"""


def verdict_on_distribution(answer: Answer) -> str:
    """Say how many of the probes fall into the row of the smallest savings."""
    solver = main_solver(answer.table)
    row = solver.rows.iloc[0]
    amount = f"under {2 * row['at_least']:,}" if row["at_least"] else "nothing"
    return solver.sentence(f"{quoted(row, 'share_of_probes', percent=True)} of the probes saved {amount}")


@figure(
    "saving-distribution",
    table="probes",
    parameters=SOLVERS | COUNTER,
    estimator=Cells(
        keys=("at_least",),
        means={
            "share_of_probes": Mean("probes", "n", "share", interval=""),
            "share_of_saving": Mean("saved", "all_saved", "share"),
        },
        columns=("at_least", "probes", "share_of_probes", "share_of_saving", "low", "high", *SUPPORT),
        count="probes",
    ),
    title="{Work} saved by single conflicts",
    shown=[
        "at_least",
        "probes",
        Shown("share", "share_of_probes", "", percent=True),
        Shown("of the saving", "share_of_saving", percent=True),
    ],
    verdict=verdict_on_distribution,
)
def saving_distribution(request: Request) -> str:
    """The distribution of single savings.

    A row counts the probes that saved at least its value and less than twice that. The interval is of their share.
    """
    counter = request["counter"]
    return f"""
        WITH bins AS (
            SELECT run_id, {request.part()} AS part,
                   if({counter} = 0, 0, 1::BIGINT << floor(log2(greatest({counter}, 1)))::INT) AS at_least,
                   count(*) AS probes, sum({counter}) AS saved
            FROM probes WHERE {request.chosen} GROUP BY ALL
        )
        -- A run that has no saving of some size has a share of 0 there, and stays in the mean.
        SELECT run_id, part, at_least, coalesce(probes, 0) AS probes, coalesce(saved, 0) AS saved, n, all_saved
        FROM (SELECT run_id, part, sum(probes) AS n, sum(saved) AS all_saved FROM bins GROUP BY ALL)
        CROSS JOIN (SELECT DISTINCT at_least FROM bins) LEFT JOIN bins USING (run_id, part, at_least)"""
