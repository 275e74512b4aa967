"""The query `rent`: what clauses saved by conflicting, against what they cost."""

from typing import Any

from queries.figures.cells import SUPPORT, Mean
from queries.figures.curves import CellsOverRounds, cell_columns_sql
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.parameters import BANDS, Parameter
from queries.figures.request import Request
from queries.figures.rounds import FILTERS, ROUNDS, check_rounds, rounds_lived_sql, rows_sql, where_sql
from queries.figures.verdicts import compare_ends
from queries.figures.wording import GLUE, SIZE, band

KEYS = ("glue", "size")


def verdict(answer: Answer) -> str:
    """Compare the rent at the two ends of the figure. By glue and size at once, follow the most common size."""
    text = "what clauses save by conflicting, over what they cost, is"
    if answer.params["by"] != "both":
        return compare_ends(answer, text, answer.params["by"], "rent")
    table = answer.table
    common_size: Any = table.groupby("size")["clauses"].sum().idxmax()
    text = f"at size {band(common_size, answer.params['bands'])}, {text}"
    return compare_ends(answer, text, "glue", "rent", among=table["size"] == common_size)


@figure(
    "rent",
    table=("data.bogoprops", "data.cost"),
    parameters={"by": Parameter(("both", *KEYS), "what to group the clauses by")} | ROUNDS | FILTERS | BANDS,
    checks=[check_rounds],
    estimator=CellsOverRounds(
        keys=KEYS,
        means={
            "saving": Mean("saved", "rounds_lived"),
            "cost": Mean("spent", "rounds_lived"),
            "implied": Mean("implications", "rounds_lived"),
            "rent": Mean("saved", "spent", interval=""),
        },
        columns=(*KEYS, "clauses", "saving", "cost", "implied", "rent", "low", "high", *SUPPORT),
    ),
    title="Bogoprops saved and spent per clause and round {rounds}",
    shown=[GLUE, SIZE, "clauses", "saving", "cost", Shown("saving over cost", "rent", "")],
    verdict=verdict,
)
def rent(request: Request) -> str:
    """Which clauses pay their rent: bogoprops saved against bogoprops spent, by glue and size.

    The column rent is saving over cost, per instance and then averaged; at 1 a clause's conflicts alone pay for it.
    What a clause saves by propagating is not in it, so implied is given too. All three counts are per clause and round.
    """
    banded = {key: request.band(key) for key in KEYS if request["by"] in (key, "both")}
    unused = {key: "NULL::INT" for key in KEYS if key not in banded}
    return f"""
        SELECT run_id, cleanno, {cell_columns_sql(request, banded | unused)},
               count(*) AS clauses, {rounds_lived_sql(request)} AS rounds_lived, sum(bogoprops)::DOUBLE AS saved,
               sum(cost)::DOUBLE AS spent, sum(implied)::DOUBLE AS implications
        FROM {rows_sql(request)}
        WHERE {where_sql(request)}
        GROUP BY ALL"""
