"""The query `clause`: one clause's life, round by round."""

from queries.figures.declaration import Answer, Shown, figure
from queries.figures.names import join_name_sql
from queries.figures.parameters import REQUIRED, Parameter
from queries.figures.request import Request
from queries.figures.wording import counted


def verdict(answer: Answer) -> str:
    """Say what the clause saved in its whole life."""
    rounds = answer.table
    saved = counted(rounds["props"].sum(), "propagation")
    return f"Clause {rounds['idx'].iloc[0]} saved {saved} in {counted(len(rounds), 'round')}."


@figure(
    "clause",
    table="data",
    counting="each",
    parameters={"idx": Parameter((REQUIRED,), "the clause", int)},
    title="Uses, conflicts and propagations saved of clause {idx}, in each round",
    shown=["run_id", Shown("round", "cleanno"), "glue", Shown("uses", "used"), "conflicts", Shown("saved", "props")],
    series=True,
    verdict=verdict,
)
def clause(request: Request) -> str:
    """One clause's life, a row per round.

    The columns from born on are the same in every row. Literals and their names need the measure literals, and in_core
    the measure proof.
    """
    idx = request.number("idx")
    return f"""
        WITH spelled AS (
            SELECT found.run_id, string_agg(literal, ' ' ORDER BY position) AS literals,
                   if(count(name) = 0, NULL, string_agg(
                       if(literal < 0, '-', '') || coalesce(name, abs(literal)::TEXT), ' ' ORDER BY position)) AS names
            FROM (FROM literals WHERE {request.chosen} AND idx = {idx}) found
            {join_name_sql(request, "literal", "name")}
            GROUP BY found.run_id
        ),
        own AS (
            SELECT run_id, string_agg(name || '=' || value, ' ' ORDER BY name) AS features
            FROM clause_features WHERE {request.chosen} AND idx = {idx} GROUP BY run_id
        )
        SELECT run_id, idx, cleanno, size, glue, alive, used, conflicts, props, bogoprops, decisions, implied, cost,
               deleted, born, birth_size, birth_glue, literals, features, in_core, core_uses, spared, died, names
        FROM data LEFT JOIN clauses USING (run_id, idx) LEFT JOIN proof_use USING (run_id, idx)
        LEFT JOIN spelled USING (run_id) LEFT JOIN own USING (run_id)
        WHERE {request.chosen} AND idx = {idx} ORDER BY run_id, cleanno"""
