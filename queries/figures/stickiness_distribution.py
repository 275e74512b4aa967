"""How many pairs have each degree of stickiness."""

from queries.figures.declaration import Answer, Request, Shown
from queries.figures.stickiness import COVERAGE, check_unpaired, paired, sticky_figure
from queries.figures.wording import number


def sticky_share(answer: Answer) -> str:
    frame = answer.table
    low, high = (
        number(frame["share"].where(chosen, 0).groupby(frame["run_id"]).sum().median(), percent=True)
        for chosen in (frame["up_to"] <= 0.1, frame["up_to"] > 0.5)
    )
    run = "the median run" if frame["run_id"].nunique() > 1 else "this run"
    return f"In {run}, {low} of the watched pairs have a stickiness of at most 0.1, and {high} one above 0.5."


@sticky_figure(
    "stickiness-distribution",
    table="sticky_vars",
    checks=[check_unpaired],
    title="Watched pairs of variables, by their stickiness from 0 to 1",
    shown=["run_id", Shown("band ends at", "up_to"), "pairs", Shown("share", "share", percent=True)],
    verdict=sticky_share,
)
def stickiness_distribution(ask: Request) -> str:
    """How many watched pairs have each degree of stickiness.

    A row counts the pairs above the row before and up to its own value; the row 0 counts those that never met.
    Variables that met no other are left out, as is a literal's pair with its own negation.
    """
    return f"""
        WITH paired AS ({paired(ask)}),
        possible AS (
            SELECT run_id, count(*) * (count(*) - 1) // 2 - (count(*) - count(DISTINCT abs(x))) AS possible
            FROM paired GROUP BY run_id
        ),
        met AS (
            SELECT run_id, ceil(10 * n_xy / (n_x + n_y - n_xy)) / 10 AS up_to, count(*) AS pairs
            FROM stickiness WHERE {ask.chosen} GROUP BY ALL
        ),
        bins AS (
            FROM met
            UNION ALL
            SELECT run_id, 0, possible - coalesce(sum(pairs), 0) FROM possible LEFT JOIN met USING (run_id)
            GROUP BY run_id, possible
        )
        SELECT run_id, up_to, pairs, pairs / nullif(possible, 0) AS share,
               {COVERAGE} AS coverage
        FROM bins JOIN possible USING (run_id) JOIN runs USING (run_id) ORDER BY run_id, up_to"""
