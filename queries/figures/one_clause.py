"""The query `clause`: one clause's life, round by round."""

from queries.figures.declaration import REQUIRED, Answer, Parameter, Request, Shown, figure
from queries.figures.names import name_of
from queries.figures.wording import counted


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
