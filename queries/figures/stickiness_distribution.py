"""The query `stickiness-distribution`: how many pairs of variables have each degree of stickiness."""

import pandas as pd

from queries.figures.declaration import Answer, Shown
from queries.figures.request import Request
from queries.figures.stickiness import COVERAGE, check_unpaired, paired_sql, sticky_figure
from queries.figures.wording import number

# The verdict counts the pairs up to the first stickiness, and those above the second.
LOOSE = 0.1
TIGHT = 0.5


def verdict(answer: Answer) -> str:
    """Say how many pairs hardly stick, and how many stick well."""
    table = answer.table
    loose = _median_share(table, table["up_to"] <= LOOSE)
    tight = _median_share(table, table["up_to"] > TIGHT)
    run = "the median run" if table["run_id"].nunique() > 1 else "this run"
    shares = f"{loose} of the watched pairs have a stickiness of at most {LOOSE}, and {tight} one above {TIGHT}"
    return f"In {run}, {shares}."


def _median_share(table: pd.DataFrame, chosen: "pd.Series[bool]") -> str:
    """Write the median, over the runs, of the share of the pairs that the chosen rows count."""
    share_by_run = table["share"].where(chosen, 0).groupby(table["run_id"]).sum()
    return number(share_by_run.median(), percent=True)


@sticky_figure(
    "stickiness-distribution",
    table="sticky_vars",
    checks=[check_unpaired],
    title="Watched pairs of variables, by their stickiness from 0 to 1",
    shown=["run_id", Shown("band ends at", "up_to"), "pairs", Shown("share", "share", percent=True)],
    verdict=verdict,
)
def stickiness_distribution(request: Request) -> str:
    """How many watched pairs have each degree of stickiness.

    A row counts the pairs above the row before and up to its own value; the row 0 counts those that never met.
    Variables that met no other are left out, as is a literal's pair with its own negation.
    """
    return f"""
        WITH paired AS ({paired_sql(request)}),
        possible AS (
            SELECT run_id, count(*) * (count(*) - 1) // 2 - (count(*) - count(DISTINCT abs(x))) AS possible
            FROM paired GROUP BY run_id
        ),
        met AS (
            SELECT run_id, ceil(10 * n_xy / (n_x + n_y - n_xy)) / 10 AS up_to, count(*) AS pairs
            FROM stickiness WHERE {request.chosen} GROUP BY ALL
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
