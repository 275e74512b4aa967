"""Which variables share decision levels."""

from functools import partial

import pandas as pd

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import BANDS, NOTHING, SOLVERS, Answer, Parameter, Request, Shown, figure, limit
from queries.figures.groups import groups_of_links
from queries.figures.names import labelled, name_of
from queries.figures.wording import GLUE, counted, ends, number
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


def check_split_groups(reader: Reader, ask: Request) -> Request:
    if reader.raw.execute(f"{sources(ask)} FROM sources WHERE by_partners").fetchall():
        text = "With --partners, each link is exact but some are not found, so a large group may show as several."
        reader.note(text, bears=True)
    return ask


def largest_group(answer: Answer) -> str:
    frame = answer.table
    run = frame[frame["run_id"] == frame["run_id"].iloc[0]]
    groups = f"{counted(len(run), 'group')} that a stickiness of {answer.params['threshold']} or more joins"
    return f"Run {run['run_id'].iloc[0]} has {groups}, of which the largest has {run['size'].max():,} members."


@sticky_figure(
    "sticky-groups",
    parameters={"threshold": Parameter(("0.9",), "the least stickiness of a link", float)} | MIN_LEVELS,
    checks=[check_levels, check_split_groups],
    estimator=groups_of_links,
    title="Groups of variables that a stickiness of {threshold} or more joins",
    shown=["run_id", Shown("variables", "size"), Shown("members", "members", names="names")],
    verdict=largest_group,
)
def sticky_groups(ask: Request) -> str:
    """Groups of variables that stick together.

    Two variables are in one group if a chain of pairs at or above the threshold joins them. The SQL finds those links.
    """
    return f"""{sources(ask)}
        SELECT run_id, list(x) AS x, list(y) AS y, coverage
        FROM (FROM watched_pairs UNION ALL FROM partner_pairs UNION ALL BY NAME FROM sticky_links)
        JOIN sources USING (run_id)
        WHERE stick >= {ask.number("threshold")}::DOUBLE AND n_xy >= {ask.number("min_levels")}
        GROUP BY ALL ORDER BY run_id"""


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


def first_eighth(frame: pd.DataFrame) -> pd.DataFrame:
    """Of the query `settling`: each run's last row within the first eighth of its conflicts."""
    early = frame[8 * frame["conflicts"] <= frame.groupby("run_id")["conflicts"].transform("max")]
    return early.dropna(subset="sim_final").drop_duplicates("run_id", keep="last")


def early_sim(answer: Answer) -> str:
    frame = answer.table
    values = first_eighth(frame)["sim_final"]
    if values.empty:
        return NOTHING
    run = "the median run" if len(values) > 1 else "the run"
    return f"Within its first eighth, {run} reaches a Sim of {number(values.median())} with its final counts."


@sticky_figure(
    "settling",
    table="settling",
    title="Sim of a run so far with the whole run, and of its last two stretches with each other",
    shown=["run_id", "conflicts", Shown("Sim with the end", "sim_final"), Shown("of stretches", "sim_window")],
    series=True,
    verdict=early_sim,
)
def settling(ask: Request) -> str:
    """How soon stickiness settles.

    The column sim_final compares the counts so far with the final ones, which include them and so flatter them;
    sim_window compares stretches of the search that share no level.
    """
    return f"""
        SELECT run_id, s.conflicts, s.levels, sim_final, sim_window,
               {COVERAGE} AS coverage
        FROM settling s JOIN runs USING (run_id) WHERE {ask.chosen} ORDER BY run_id, s.conflicts"""


class WithCoverage(Cells):
    def __call__(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        table, coverage = super().__call__(reader, request, sums), request.counted["sticky_coverage"].dropna()
        table.insert(4, "coverage", "all variables" if set(coverage) == {"all"} else "a sample or list of variables")
        return table


@figure(
    "clause-stickiness",
    table="clause_stickiness",
    parameters=SOLVERS | BANDS,
    estimator=WithCoverage(
        ("glue",),
        {"mean": Mean("stick", "clauses", "share", interval="")},
        f"glue clauses mean stderr low high {SUPPORT}",
        size="clauses",
    ),
    title="Mean stickiness between the variables of a clause, from 0 to 1, by glue at birth",
    shown=[GLUE, "clauses", Shown("stickiness", "mean", "")],
    verdict=partial(ends, text="the stickiness within a clause is", x="glue", value="mean"),
)
def clause_stickiness(ask: Request) -> str:
    """How sticky the variables of learnt clauses are, by glue at birth.

    If low glue means sticky, the mean falls as glue rises. Stickiness is that of the whole run, so it includes levels
    that the clause itself shaped: this describes clauses, and predicts nothing.
    """
    return f"""
        SELECT run_id, {ask.part()} AS part, {ask.band("birth_glue")} AS glue,
               count(*) AS clauses, sum(mean_stick) AS stick
        FROM clause_stickiness JOIN clauses USING (run_id, idx) WHERE {ask.chosen} GROUP BY ALL"""
