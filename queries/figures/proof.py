"""The query `proof-by-glue`: which clauses the refutation rests on."""

from functools import partial

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import BANDS, SOLVERS, Request, Shown, figure
from queries.figures.wording import GLUE, ends
from queries.reader import Reader


def check_refutations(reader: Reader, ask: Request) -> Request:
    if lacking := ask.counted["status"].dropna().ne("UNSAT").sum():
        reader.note(f"Left out for lack of a refutation: {lacking} of the runs.")
    return ask


@figure(
    "proof-by-glue",
    table="proof_use clauses.birth_glue",
    parameters=SOLVERS | BANDS,
    checks=[check_refutations],
    estimator=Cells(
        ("glue",),
        {"share_in_core": Mean("in_core", "clauses", "share", interval=""), "mean_uses": Mean("uses", "clauses")},
        f"glue clauses share_in_core mean_uses low high {SUPPORT}",
        size="clauses",
    ),
    title="Share of the clauses that the refutation rests on, by glue at birth",
    shown=[GLUE, "clauses", Shown("in the core", "share_in_core", "", True), Shown("uses there", "mean_uses")],
    verdict=partial(ends, text="the share of clauses in the core is", x="glue", value="share_in_core", percent=True),
)
def proof_by_glue(ask: Request) -> str:
    """How many clauses the refutation rests on, by glue at birth.

    Only UNSAT runs have a core. Learnt units are left out; life-by-size has them.
    """
    return f"""
        SELECT run_id, {ask.part()} AS part, {ask.band("birth_glue")} AS glue, count(*) AS clauses,
               sum(in_core::INT) AS in_core, sum(core_uses) AS uses
        FROM proof_use JOIN clauses USING (run_id, idx)
        WHERE {ask.chosen} AND in_core IS NOT NULL AND birth_size IS DISTINCT FROM 1 GROUP BY ALL"""
