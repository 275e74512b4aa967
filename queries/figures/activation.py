"""The query on the measure `activation`: how many decisions it takes to make a new clause propagate."""

from functools import partial

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import Shown, figure
from queries.figures.parameters import BANDS, SOLVERS
from queries.figures.request import Request
from queries.figures.verdicts import compare_ends
from queries.figures.wording import GLUE


@figure(
    "activation",
    table="activations",
    parameters=SOLVERS | BANDS,
    estimator=Cells(
        keys=("glue",),
        means={
            "mean": Mean("activations", "clauses", interval=""),
            "p10": Mean("p10"),
            "median": Mean("median"),
            "p90": Mean("p90"),
        },
        columns=("glue", "clauses", "mean", "p10", "median", "p90", "low", "high", *SUPPORT),
        sample_size="clauses",
    ),
    title="Decisions behind a new clause (its activation number), by glue",
    shown=[GLUE, "clauses", Shown("mean", "mean", ""), "median"],
    verdict=partial(compare_ends, text="the mean activation number is", x="glue", value="mean"),
)
def activation(request: Request) -> str:
    """The activation number of new clauses, by glue.

    It counts the decisions in the implication cone, which is an upper bound on those needed to make the clause
    propagate. The percentiles are each run's own, averaged like the mean.
    """
    return f"""
        WITH sampled AS (
            SELECT run_id, {request.part()} AS part, {request.band("glue")} AS glue, activation
            FROM activations WHERE {request.chosen} AND size >= 2
        ),
        percentiles AS (SELECT run_id, glue, quantile_disc(activation, [0.1, 0.5, 0.9]) AS q FROM sampled GROUP BY ALL)
        SELECT run_id, part, glue, count(*) AS clauses, sum(activation) AS activations,
               q[1] AS p10, q[2] AS median, q[3] AS p90
        FROM sampled JOIN percentiles USING (run_id, glue) GROUP BY ALL"""
