"""The query on the measure `proof`: which clauses the refutation rests on. Those are its *core*."""

from functools import partial

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import Shown, figure
from queries.figures.parameters import BANDS, SOLVERS
from queries.figures.request import Request
from queries.figures.verdicts import compare_ends
from queries.figures.wording import GLUE
from queries.reader import Reader


def check_refutations(reader: Reader, request: Request) -> Request:
    """Note how many runs did not end UNSAT, and so give no rows."""
    lacking = request.counted["status"].dropna().ne("UNSAT").sum()
    if lacking:
        reader.note(f"Left out for lack of a refutation: {lacking} of the runs.")
    return request


@figure(
    "proof-by-glue",
    table=("proof_use", "clauses.birth_glue"),
    parameters=SOLVERS | BANDS,
    checks=[check_refutations],
    estimator=Cells(
        keys=("glue",),
        means={"share_in_core": Mean("in_core", "clauses", "share", interval=""), "mean_uses": Mean("uses", "clauses")},
        columns=("glue", "clauses", "share_in_core", "mean_uses", "low", "high", *SUPPORT),
        sample_size="clauses",
    ),
    title="Share of the clauses that the refutation rests on, by glue at birth",
    shown=[GLUE, "clauses", Shown("in the core", "share_in_core", "", percent=True), Shown("uses there", "mean_uses")],
    verdict=partial(
        compare_ends, text="the share of clauses in the core is", x="glue", value="share_in_core", percent=True
    ),
)
def proof_by_glue(request: Request) -> str:
    """How many clauses the refutation rests on, by glue at birth.

    Only UNSAT runs have a core. Learnt units are left out; life-by-size has them.
    """
    return f"""
        SELECT run_id, {request.part()} AS part, {request.band("birth_glue")} AS glue, count(*) AS clauses,
               sum(in_core::INT) AS in_core, sum(core_uses) AS uses
        FROM proof_use JOIN clauses USING (run_id, idx)
        WHERE {request.chosen} AND in_core IS NOT NULL AND birth_size IS DISTINCT FROM 1 GROUP BY ALL"""
