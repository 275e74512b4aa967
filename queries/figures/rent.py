"""What clauses saved, against their cost."""

from typing import Any

from queries.figures import wording
from queries.figures.cells import SUPPORT, Mean
from queries.figures.curves import OverRounds, cells_of
from queries.figures.declaration import (
    BANDS,
    Answer,
    Parameter,
    Request,
    Shown,
    figure,
)
from queries.figures.rounds import FILTERS, ROUNDS, check_rounds, rounds_lived, view, where
from queries.figures.wording import GLUE, SIZE, band


def rent_ends(answer: Answer) -> str:
    text, table = "what clauses save by conflicting, over what they cost, is", answer.table
    if answer.params["by"] != "both":
        return wording.ends(answer, text, answer.params["by"], "rent")
    size: Any = table.groupby("size")["clauses"].sum().idxmax()
    text = f"at size {band(size, answer.params['bands'])}, {text}"
    return wording.ends(answer, text, "glue", "rent", among=table["size"] == size)


@figure(
    "rent",
    table="data.bogoprops data.cost",
    parameters={"by": Parameter(("both", "glue", "size"), "what to group the clauses by")} | ROUNDS | FILTERS | BANDS,
    checks=[check_rounds],
    estimator=OverRounds(
        ("glue", "size"),
        {
            "saving": Mean("saved", "rounds_lived"),
            "cost": Mean("spent", "rounds_lived"),
            "implied": Mean("implications", "rounds_lived"),
            "rent": Mean("saved", "spent", interval=""),
        },
        f"glue size clauses saving cost implied rent low high {SUPPORT}",
    ),
    title="Bogoprops saved and spent per clause and round {rounds}",
    shown=[GLUE, SIZE, "clauses", "saving", "cost", Shown("saving over cost", "rent", "")],
    verdict=rent_ends,
)
def rent(ask: Request) -> str:
    """Which clauses pay their rent: bogoprops saved against bogoprops spent, by glue and size.

    The column rent is saving over cost, per instance and then averaged; at 1 a clause's conflicts alone pay for it.
    What a clause saves by propagating is not in it, so implied is given too. All three counts are per clause and round.
    """
    keys = ("glue", "size") if ask["by"] == "both" else (ask["by"],)
    unused = "".join(f", NULL::INT AS {key}" for key in ("glue", "size") if key not in keys)
    return f"""
        SELECT run_id, cleanno, {cells_of(ask, {key: ask.band(key) for key in keys})}{unused},
               count(*) AS clauses, {rounds_lived(ask)} AS rounds_lived, sum(bogoprops)::DOUBLE AS saved,
               sum(cost)::DOUBLE AS spent, sum(implied)::DOUBLE AS implications
        FROM {view(ask)}
        WHERE {where(ask)}
        GROUP BY ALL"""
