"""How sticky the variables of a clause are."""

from functools import partial

import pandas as pd

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import BANDS, SOLVERS, Request, Shown, figure
from queries.figures.wording import GLUE, ends
from queries.reader import Reader


class WithCoverage(Cells):
    def __call__(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        table, coverage = super().__call__(reader, request, sums), request.counted["sticky_coverage"].dropna()
        table.insert(4, "coverage", "all variables" if set(coverage) == {"all"} else "a sample or list of variables")
        return table


@figure(
    "clause-stickiness",
    table="clause_stickiness",
    parameters=SOLVERS | BANDS,
    estimator=WithCoverage(
        ("glue",),
        {"mean": Mean("stick", "clauses", "share", interval="")},
        f"glue clauses mean stderr low high {SUPPORT}",
        size="clauses",
    ),
    title="Mean stickiness between the variables of a clause, from 0 to 1, by glue at birth",
    shown=[GLUE, "clauses", Shown("stickiness", "mean", "")],
    verdict=partial(ends, text="the stickiness within a clause is", x="glue", value="mean"),
)
def clause_stickiness(ask: Request) -> str:
    """How sticky the variables of learnt clauses are, by glue at birth.

    If low glue means sticky, the mean falls as glue rises. Stickiness is that of the whole run, so it includes levels
    that the clause itself shaped: this describes clauses, and predicts nothing.
    """
    return f"""
        SELECT run_id, {ask.part()} AS part, {ask.band("birth_glue")} AS glue,
               count(*) AS clauses, sum(mean_stick) AS stick
        FROM clause_stickiness JOIN clauses USING (run_id, idx) WHERE {ask.chosen} GROUP BY ALL"""
