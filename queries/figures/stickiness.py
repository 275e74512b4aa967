"""What the queries on stickiness share: where a run's pairs of variables come from, and which of them are left out.

Two variables stick together as far as they share their decision levels. A run counts all pairs of its *watched*
variables. With --partners, it also finds the closest *partners* of every variable.
"""

from functools import partial

from queries.figures.declaration import figure
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.reader import Reader

# The SQL of the column `coverage`, which says which of a run's variables were watched.
COVERAGE = "format('{} ({} of {})', sticky_coverage, sticky_vars, variables)"
MIN_LEVELS = {"min_levels": Parameter(("10",), "leave out pairs that shared fewer levels", int)}
sticky_figure = partial(figure, table="runs.sticky_by", counting="each")


def sources_sql(request: Request) -> str:
    """Return the start of a SELECT, in which each run's pairs are in either `watched_pairs` or `partner_pairs`.

    A run's partners stand in for its watched pairs, unless it watched every variable. `sources` says which it is.
    """
    return f"""
        WITH sources AS (
            SELECT run_id, partnered IS NOT NULL AND sticky_coverage IS DISTINCT FROM 'all' AS by_partners,
                   if(by_partners, format('partners (of all {{}})', variables),
                      {COVERAGE}) AS coverage
            FROM runs LEFT JOIN (SELECT DISTINCT run_id AS partnered FROM sticky_partners) ON run_id = partnered
            WHERE {request.chosen}
        ),
        watched_pairs AS NOT MATERIALIZED (
            FROM stickiness SEMI JOIN (FROM sources WHERE NOT by_partners) USING (run_id) WHERE {request.chosen}
        ),
        partner_pairs AS NOT MATERIALIZED (
            FROM sticky_partners SEMI JOIN (FROM sources WHERE by_partners) USING (run_id) WHERE {request.chosen}
        )"""


def paired_sql(request: Request) -> str:
    """Return a SELECT of each run's watched variables or literals `x` that shared a level with another."""
    return f"SELECT DISTINCT run_id, unnest([x, y]) AS x FROM sticky_pairs WHERE {request.chosen}"


def check_levels(reader: Reader, request: Request) -> Request:
    """Note how many variables were assigned so rarely that `min_levels` leaves out all their pairs."""
    least = request.number("min_levels")
    sql = f"""{sources_sql(request)}
        SELECT count(*) FILTER (n < {least}), count(*) FROM (
            SELECT run_id, x, n FROM sticky_vars JOIN sources USING (run_id) WHERE n > 0 AND NOT by_partners
            UNION ALL SELECT DISTINCT run_id, x, n_x FROM partner_pairs)"""
    rare, assigned = reader.raw.execute(sql).fetchall()[0]
    if rare:
        reader.note(
            f"Left out: pairs that shared fewer than {least} levels. That is every pair of {rare:,} of the "
            f"{assigned:,} assigned variables or literals. See --param min_levels."
        )
    return request


def check_unpaired(reader: Reader, request: Request) -> Request:
    """Note how many watched variables are left out, since they never shared a level with another."""
    sql = f"""SELECT count(*) - count(p.x), count(*)
              FROM sticky_vars LEFT JOIN ({paired_sql(request)}) p USING (run_id, x) WHERE {request.chosen}"""
    alone, watched = reader.raw.execute(sql).fetchall()[0]
    if alone:
        reader.note(
            f"Left out: {alone:,} of the {watched:,} watched variables or literals, "
            "which never shared a level with another."
        )
    return request
