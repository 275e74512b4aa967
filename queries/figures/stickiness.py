"""What the queries on stickiness share."""

from functools import partial

from queries.figures.declaration import Parameter, Request, figure
from queries.reader import Reader

COVERAGE = "format('{} ({} of {})', sticky_coverage, sticky_vars, variables)"
MIN_LEVELS = {"min_levels": Parameter(("10",), "leave out pairs that shared fewer levels", int)}
sticky_figure = partial(figure, table="runs.sticky_by", counting="each")


def sources(ask: Request) -> str:
    """The start of a SELECT. A run's partners stand in for its watched pairs, unless it watched every variable."""
    return f"""
        WITH sources AS (
            SELECT run_id, partnered IS NOT NULL AND sticky_coverage IS DISTINCT FROM 'all' AS by_partners,
                   if(by_partners, format('partners (of all {{}})', variables),
                      {COVERAGE}) AS coverage
            FROM runs LEFT JOIN (SELECT DISTINCT run_id AS partnered FROM sticky_partners) ON run_id = partnered
            WHERE {ask.chosen}
        ),
        watched_pairs AS NOT MATERIALIZED (
            FROM stickiness SEMI JOIN (FROM sources WHERE NOT by_partners) USING (run_id) WHERE {ask.chosen}
        ),
        partner_pairs AS NOT MATERIALIZED (
            FROM sticky_partners SEMI JOIN (FROM sources WHERE by_partners) USING (run_id) WHERE {ask.chosen}
        )"""


def check_levels(reader: Reader, ask: Request) -> Request:
    least = ask.number("min_levels")
    sql = f"""{sources(ask)}
        SELECT count(*) FILTER (n < {least}), count(*) FROM (
            SELECT run_id, x, n FROM sticky_vars JOIN sources USING (run_id) WHERE n > 0 AND NOT by_partners
            UNION ALL SELECT DISTINCT run_id, x, n_x FROM partner_pairs)"""
    ((rare, assigned),) = reader.raw.execute(sql).fetchall()
    if rare:
        reader.note(
            f"Left out: pairs that shared fewer than {least} levels. That is every pair of {rare:,} of the "
            f"{assigned:,} assigned variables or literals. See --param min_levels."
        )
    return ask


def paired(ask: Request) -> str:
    return f"SELECT DISTINCT run_id, unnest([x, y]) AS x FROM sticky_pairs WHERE {ask.chosen}"


def check_unpaired(reader: Reader, ask: Request) -> Request:
    sql = f"""SELECT count(*) - count(p.x), count(*) FROM sticky_vars LEFT JOIN ({paired(ask)}) p USING (run_id, x)
              WHERE {ask.chosen}"""
    ((alone, watched),) = reader.raw.execute(sql).fetchall()
    if alone:
        reader.note(
            f"Left out: {alone:,} of the {watched:,} watched variables or literals, "
            "which never shared a level with another."
        )
    return ask
