"""The query `stickiest`: the pairs of variables that stick together most."""

from queries.figures.declaration import Answer, Shown
from queries.figures.names import join_name_sql, labelled
from queries.figures.parameters import limit
from queries.figures.request import Request
from queries.figures.stickiness import MIN_LEVELS, check_levels, sources_sql, sticky_figure
from queries.figures.wording import counted, number


def verdict(answer: Answer) -> str:
    """Name the stickiest pair."""
    row = answer.table.iloc[0]
    x = labelled(row["x"], row["x_name"])
    y = labelled(row["y"], row["y_name"])
    stickiness = f"{number(row['stick'])} over {counted(row['n_xy'], 'shared level')}"
    return f"The stickiest watched pair of run {row['run_id']} is {x} and {y}, with {stickiness}."


@sticky_figure(
    "stickiest",
    parameters=limit("pairs") | MIN_LEVELS,
    checks=[check_levels],
    title="Stickiness of the pairs that share their decision levels most, from 0 to 1",
    shown=[
        "run_id",
        Shown("x", "x", names="x_name"),
        Shown("y", "y", names="y_name"),
        Shown("shared levels", "n_xy"),
        Shown("stickiness", "stick"),
    ],
    verdict=verdict,
)
def stickiest(request: Request) -> str:
    """The pairs that share their decision levels most.

    A stick of 1 means that whenever one of the two is assigned, the other is assigned at the same level.
    """
    return f"""{sources_sql(request)},
        pairs AS (
            FROM watched_pairs
            UNION ALL
            SELECT DISTINCT run_id, least(x, y), greatest(x, y), if(x < y, n_x, n_y), if(x < y, n_y, n_x), n_xy, stick
            FROM partner_pairs
        ),
        found AS (
            SELECT run_id, x, y, n_x, n_y, n_xy, stick, coverage
            FROM pairs JOIN sources USING (run_id) WHERE n_xy >= {request.number("min_levels")}
            ORDER BY stick DESC, n_xy DESC, run_id, x, y LIMIT {request.number("limit")}
        )
        SELECT found.*, x_name, y_name FROM found
        {join_name_sql(request, "x", "x_name")}
        {join_name_sql(request, "y", "y_name")}
        ORDER BY stick DESC, n_xy DESC, found.run_id, x, y"""
