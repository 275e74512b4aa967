"""The query `life-by-size`: how long clauses live."""

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import BANDS, SOLVERS, Answer, Request, Shown, figure
from queries.figures.wording import SIZE, ends


def life_and_core(answer: Answer) -> str:
    life = ends(answer, "a lifetime, over the run's mean, is", "size", "relative_lifetime", "relative_")
    if answer.table["share_in_core"].isna().all():
        return life
    core = ends(answer, "the share in the core is", "size", "share_in_core", "core_", percent=True, tested=False)
    return " ".join(dict.fromkeys([life, core]))


@figure(
    "life-by-size",
    table="clauses.born clauses.birth_size",
    parameters=SOLVERS | BANDS,
    estimator=Cells(
        ("size",),
        {
            "lifetime": Mean("lived", "clauses", interval=""),
            "relative_lifetime": Mean("lived", "clauses", interval="relative_", relative=True),
            "share_deleted": Mean("deleted", "clauses", "share"),
            "share_in_core": Mean("in_core", "judged", "share", interval="core_"),
        },
        "size clauses lifetime low high relative_lifetime relative_low relative_high share_deleted share_in_core "
        f"core_low core_high {SUPPORT}",
        size="clauses",
    ),
    title="Conflicts that a clause lives, by size at birth",
    shown=[SIZE, "clauses", Shown("lifetime", "lifetime", ""), Shown("in the core", "share_in_core", "core_", True)],
    verdict=life_and_core,
)
def life_by_size(ask: Request) -> str:
    """How long clauses live, and how many the refutation rests on, by size at birth.

    A lifetime is in conflicts, or in the additions of an imported proof. A clause that was never deleted lives to the
    end of its run, so read relative_lifetime, a multiple of the run's own mean, over runs of different lengths.
    """
    return f"""
        WITH ends AS (SELECT run_id, max(born) AS last_birth FROM clauses WHERE {ask.chosen} GROUP BY run_id)
        SELECT run_id, {ask.part()} AS part, {ask.band("birth_size")} AS size, count(*) AS clauses,
               sum(coalesce(died, last_birth) - born) AS lived, count(died) AS deleted, count(in_core) AS judged,
               sum(in_core::INT) AS in_core
        FROM clauses LEFT JOIN proof_use USING (run_id, idx) JOIN ends USING (run_id) GROUP BY ALL"""
