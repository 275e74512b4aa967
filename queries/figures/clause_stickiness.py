"""The query `clause-stickiness`: how much the variables of a learnt clause stick to each other."""

from functools import partial

import pandas as pd

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import Shown, figure
from queries.figures.parameters import BANDS, SOLVERS
from queries.figures.request import Request
from queries.figures.verdicts import compare_ends
from queries.figures.wording import GLUE
from queries.reader import Reader


class CellsWithCoverage(Cells):
    """An estimator that adds the column `coverage`, which says whether the runs watched all their variables."""

    def full_table(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        coverages = set(request.counted["sticky_coverage"].dropna())
        coverage = "all variables" if coverages == {"all"} else "a sample or list of variables"
        return super().full_table(reader, request, sums).assign(coverage=coverage)


@figure(
    "clause-stickiness",
    table="clause_stickiness",
    parameters=SOLVERS | BANDS,
    estimator=CellsWithCoverage(
        keys=("glue",),
        means={"mean": Mean("stick", "clauses", "share", interval="")},
        columns=("glue", "clauses", "mean", "stderr", "coverage", "low", "high", *SUPPORT),
        sample_size="clauses",
    ),
    title="Mean stickiness between the variables of a clause, from 0 to 1, by glue at birth",
    shown=[GLUE, "clauses", Shown("stickiness", "mean", "")],
    verdict=partial(compare_ends, text="the stickiness within a clause is", x="glue", value="mean"),
)
def clause_stickiness(request: Request) -> str:
    """How sticky the variables of learnt clauses are, by glue at birth.

    If low glue means sticky, the mean falls as glue rises. Stickiness is that of the whole run, so it includes levels
    that the clause itself shaped: this describes clauses, and predicts nothing.
    """
    return f"""
        SELECT run_id, {request.part()} AS part, {request.band("birth_glue")} AS glue,
               count(*) AS clauses, sum(mean_stick) AS stick
        FROM clause_stickiness JOIN clauses USING (run_id, idx) WHERE {request.chosen} GROUP BY ALL"""
