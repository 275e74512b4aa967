"""The query `life-by-size`: how long clauses live."""

from queries.figures.cells import SUPPORT, Cells, Mean, bounds
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.parameters import BANDS, SOLVERS
from queries.figures.request import Request
from queries.figures.verdicts import compare_ends
from queries.figures.wording import SIZE, join_distinct

LIFETIMES = ("lifetime", *bounds(), "relative_lifetime", *bounds("relative_"))


def verdict(answer: Answer) -> str:
    """Compare the shortest clauses with the longest: their lifetimes, and their share in the core if there is one."""
    life = compare_ends(answer, "a lifetime, over the run's mean, is", "size", "relative_lifetime", "relative_")
    if answer.table["share_in_core"].isna().all():
        return life
    text = "the share in the core is"
    core = compare_ends(answer, text, "size", "share_in_core", "core_", percent=True, tested=False)
    return join_distinct([life, core])


@figure(
    "life-by-size",
    table=("clauses.born", "clauses.birth_size"),
    parameters=SOLVERS | BANDS,
    estimator=Cells(
        keys=("size",),
        means={
            "lifetime": Mean("lived", "clauses", interval=""),
            "relative_lifetime": Mean("lived", "clauses", interval="relative_", relative=True),
            "share_deleted": Mean("deleted", "clauses", "share"),
            "share_in_core": Mean("in_core", "judged", "share", interval="core_"),
        },
        columns=("size", "clauses", *LIFETIMES, "share_deleted", "share_in_core", *bounds("core_"), *SUPPORT),
        sample_size="clauses",
    ),
    title="Conflicts that a clause lives, by size at birth",
    shown=[
        SIZE,
        "clauses",
        Shown("lifetime", "lifetime", ""),
        Shown("in the core", "share_in_core", "core_", percent=True),
    ],
    verdict=verdict,
)
def life_by_size(request: Request) -> str:
    """How long clauses live, and how many the refutation rests on, by size at birth.

    A lifetime is in conflicts, or in the additions of an imported proof. A clause that was never deleted lives to the
    end of its run, so read relative_lifetime, a multiple of the run's own mean, over runs of different lengths.
    """
    return f"""
        WITH ends AS (SELECT run_id, max(born) AS last_birth FROM clauses WHERE {request.chosen} GROUP BY run_id)
        SELECT run_id, {request.part()} AS part, {request.band("birth_size")} AS size, count(*) AS clauses,
               sum(coalesce(died, last_birth) - born) AS lived, count(died) AS deleted, count(in_core) AS judged,
               sum(in_core::INT) AS in_core
        FROM clauses LEFT JOIN proof_use USING (run_id, idx) JOIN ends USING (run_id) GROUP BY ALL"""
