"""The stickiest pairs."""

from queries.figures.declaration import Answer, Request, Shown, limit
from queries.figures.names import labelled, name_of
from queries.figures.stickiness import MIN_LEVELS, check_levels, sources, sticky_figure
from queries.figures.wording import counted, number


def first_pair(answer: Answer) -> str:
    frame = answer.table
    row = frame.iloc[0]
    x, y = (labelled(row[side], row[f"{side}_name"]) for side in "xy")
    pair = f"{x} and {y}, with {number(row['stick'])} over {counted(row['n_xy'], 'shared level')}"
    return f"The stickiest watched pair of run {row['run_id']} is {pair}."


@sticky_figure(
    "stickiest",
    parameters=limit("pairs") | MIN_LEVELS,
    checks=[check_levels],
    title="Stickiness of the pairs that share their decision levels most, from 0 to 1",
    shown=[
        "run_id",
        *(Shown(side, side, names=f"{side}_name") for side in "xy"),
        Shown("shared levels", "n_xy"),
        Shown("stickiness", "stick"),
    ],
    verdict=first_pair,
)
def stickiest(ask: Request) -> str:
    """The pairs that share their decision levels most.

    A stick of 1 means that whenever one of the two is assigned, the other is assigned at the same level.
    """
    return f"""{sources(ask)},
        pairs AS (
            FROM watched_pairs
            UNION ALL
            SELECT DISTINCT run_id, least(x, y), greatest(x, y), if(x < y, n_x, n_y), if(x < y, n_y, n_x), n_xy, stick
            FROM partner_pairs
        ),
        found AS (
            SELECT run_id, x, y, n_x, n_y, n_xy, stick, coverage
            FROM pairs JOIN sources USING (run_id) WHERE n_xy >= {ask.number("min_levels")}
            ORDER BY stick DESC, n_xy DESC, run_id, x, y LIMIT {ask.number("limit")}
        )
        SELECT found.*, x_name, y_name FROM found
        {name_of(ask, "x", "x_name")}
        {name_of(ask, "y", "y_name")}
        ORDER BY stick DESC, n_xy DESC, found.run_id, x, y"""
