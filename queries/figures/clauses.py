"""A clause's life: its rounds, how long it lasts, and whether the refutation rests on it."""

from functools import partial

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import BANDS, REQUIRED, SOLVERS, Answer, Parameter, Request, Shown, figure
from queries.figures.names import name_of
from queries.figures.wording import GLUE, SIZE, counted, ends
from queries.reader import Reader


def whole_life(answer: Answer) -> str:
    frame = answer.table
    saved = counted(frame["props"].sum(), "propagation")
    return f"Clause {frame['idx'].iloc[0]} saved {saved} in {counted(len(frame), 'round')}."


@figure(
    "clause",
    table="data",
    counting="each",
    parameters={"idx": Parameter((REQUIRED,), "the clause", int)},
    title="Uses, conflicts and propagations saved of clause {idx}, in each round",
    shown=["run_id", Shown("round", "cleanno"), "glue", Shown("uses", "used"), "conflicts", Shown("saved", "props")],
    series=True,
    verdict=whole_life,
)
def clause(ask: Request) -> str:
    """One clause's life, a row per round.

    The columns from born on are the same in every row. Literals and their names need the measure literals, and in_core
    the measure proof.
    """
    idx = ask.number("idx")
    return f"""
        WITH spelled AS (
            SELECT found.run_id, string_agg(literal, ' ' ORDER BY position) AS literals,
                   if(count(name) = 0, NULL, string_agg(
                       if(literal < 0, '-', '') || coalesce(name, abs(literal)::TEXT), ' ' ORDER BY position)) AS names
            FROM (FROM literals WHERE {ask.chosen} AND idx = {idx}) found
            {name_of(ask, "literal", "name")}
            GROUP BY found.run_id
        ),
        own AS (
            SELECT run_id, string_agg(name || '=' || value, ' ' ORDER BY name) AS features
            FROM clause_features WHERE {ask.chosen} AND idx = {idx} GROUP BY run_id
        )
        SELECT run_id, idx, cleanno, size, glue, alive, used, conflicts, props, bogoprops, decisions, implied, cost,
               deleted, born, birth_size, birth_glue, literals, features, in_core, core_uses, spared, died, names
        FROM data LEFT JOIN clauses USING (run_id, idx) LEFT JOIN proof_use USING (run_id, idx)
        LEFT JOIN spelled USING (run_id) LEFT JOIN own USING (run_id)
        WHERE {ask.chosen} AND idx = {idx} ORDER BY run_id, cleanno"""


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
