"""The query on the measure `propagation`: what learnt clauses save by propagating."""

from functools import partial

import numpy as np
import pandas as pd

from queries.figures.cells import SUPPORT, Cells, Mean, bounds
from queries.figures.declaration import Shown, figure
from queries.figures.parameters import BANDS, COUNTER, SOLVERS
from queries.figures.request import Request
from queries.figures.verdicts import compare_ends
from queries.figures.wording import GLUE
from queries.reader import Reader


class CellsWithTotal(Cells):
    """An estimator that adds `total_stderr`, the error of the estimated total. The runs' variances add up to it."""

    def full_table(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        table = super().full_table(reader, request, sums)
        return table.assign(total_stderr=np.sqrt(table["variance"]))


VALUES = ("samples", "mean", "stderr", "share_negative", "estimated_total", "total_stderr")
PROPAGATIONS = CellsWithTotal(
    keys=("glue",),
    means={
        "mean": Mean("saved", "samples", "linear", interval=""),
        "relative": Mean("saved", "usual", "linear", interval="relative_"),
        "share_negative": Mean("negative", "samples", "share"),
    },
    columns=("glue", *VALUES, *bounds(), "relative", *bounds("relative_"), *SUPPORT),
    count=None,
    totals=("samples", "estimated_total", "variance"),
    sample_size="samples",
)


@figure(
    "propagation-by-glue",
    table="propagation_savings",
    parameters=SOLVERS | COUNTER | BANDS,
    estimator=PROPAGATIONS,
    title="{Work} saved each time that a clause propagates, by glue",
    shown=[GLUE, "samples", Shown("saved", "mean", ""), Shown("losses", "share_negative", percent=True)],
    verdict=partial(
        compare_ends,
        text="as a share of the mean work for a conflict, one propagation saves",
        x="glue",
        value="relative",
        interval="relative_",
        count="samples",
        percent=True,
    ),
)
def propagation_by_glue(request: Request) -> str:
    """What learnt clauses save by propagating, by glue.

    The mean is per sampled propagation and may be negative. Over several instances read relative: that mean over the
    run's work per conflict. The estimated total is the sum over all runs, scaled by the sampling rates.
    """
    counter = request["counter"]
    run_total = "propagations" if counter == "props" else counter  # the column of `runs` that counts the same
    return f"""
        WITH per_clause AS (
            SELECT run_id, idx, {request.band("glue")} AS glue, count(*) AS n, sum({counter})::DOUBLE AS own,
                   sum({counter} ** 2) AS squares, count(*) FILTER ({counter} < 0) AS losses
            FROM propagation_savings WHERE {request.chosen} GROUP BY ALL
        ),
        rates AS (
            SELECT run_id, propagation_rate AS p, coalesce(clause_rate, 1) AS c,
                   {run_total} / nullif(conflicts, 0) AS per_conflict
            FROM runs
        )
        SELECT run_id, {request.part()} AS part, glue, sum(n) AS samples, sum(own) AS saved, sum(losses) AS negative,
               sum(n * per_conflict) AS usual,
               -- Horvitz and Thompson's total and its variance, for clauses sampled first and then their propagations.
               sum(own / p / c) AS estimated_total,
               sum(((1 - c) * own ** 2 + c * (1 - p) * squares) / (p * c) ** 2) AS variance
        FROM per_clause JOIN rates USING (run_id) GROUP BY ALL"""
