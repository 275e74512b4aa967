"""The query `group-stickiness`: stickiness within and between the groups of a formula's variables."""

import pandas as pd

from queries.figures.cells import with_names
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.names import GROUP, check_groups, members_sql
from queries.figures.parameters import SOLVERS, limit
from queries.figures.request import Request
from queries.figures.stickiness import check_unpaired, paired_sql
from queries.figures.verdicts import main_solver
from queries.figures.wording import counted, number, quoted
from queries.reader import Reader
from queries.spans import spans
from queries.statistics.estimating import estimate

FEW_LEVELS = 1000  # the verdict says so if it rests on fewer decision levels
KEYS = ["var_group", "other_group"]
COLUMNS = [*KEYS, "pairs", "mean_stick", "low", "high", "instances", "resampled", "solver"]


def check_one_unit(reader: Reader, request: Request) -> Request:
    """Keep the runs that counted what the latest one did: variables, or literals."""
    runs = request.counted
    unit = runs["sticky_by"].iloc[-1]
    differs = runs["sticky_by"] != unit
    if differs.any():
        reader.warn(f"Left out, since the latest run counted {unit}s: run {spans(runs['run_id'][differs])}.")
    return request.with_runs(~differs)


def _mean_stickiness(request: Request, sums: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return `mean_stick` with its interval, for each solver and each value of these columns."""
    rows = with_names(sums, request.counted).rename(columns={"stick": "mean_stick"})
    means = estimate(rows, "mean_stick", ["solver", *keys], scale="share", per="pairs")
    return means.astype({"solver": str})


def _count_groups(sums: pd.DataFrame) -> tuple[int, int]:
    """Return how many groups are in the sums, and how many the formulas have."""
    return len({*sums["var_group"], *sums["other_group"]}), sums["groups"].iloc[0]


def _is_cut_by_limit(request: Request, sums: pd.DataFrame) -> bool:
    """Return whether the parameter `limit` may have left groups out."""
    if request["limit"] is None:
        return False
    shown, existing = _count_groups(sums)
    return shown == int(request["limit"]) and shown < existing


def means_of_groups(reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with a row for each solver and each two groups, the stickiest first."""
    if sums.empty:
        return pd.DataFrame(columns=COLUMNS)
    shown, existing = _count_groups(sums)
    if shown < existing:
        if _is_cut_by_limit(request, sums):
            cause = "See --param limit"
        else:
            cause = "None of their variables was watched and met another"
        reader.note(f"Left out: {existing - shown:,} of the {existing:,} groups. {cause}.")
    pairs = sums.groupby(KEYS)["pairs"].mean().round().astype(int)
    table = _mean_stickiness(request, sums, KEYS).join(pairs, on=KEYS)[COLUMNS]
    return table.sort_values(["solver", "mean_stick"], ascending=[True, False], kind="stable", ignore_index=True)


def verdict(answer: Answer) -> str:
    """Give the mean stickiness within groups and between them, and name the tightest group and the closest two."""
    solver = main_solver(answer.table, "mean_stick")
    sentences = [solver.sentence(_within_and_between(answer, solver.name))]

    is_within = solver.rows["var_group"] == solver.rows["other_group"]
    within = solver.rows[is_within]
    between = solver.rows[~is_within]
    if len(within) > 1:
        tightest = within.iloc[0]
        sentences.append(f"The tightest group is {tightest['var_group']}, with {number(tightest['mean_stick'])}.")
    if len(between) > 1:
        closest = between.iloc[0]
        groups = f"{closest['var_group']} and {closest['other_group']}"
        sentences.append(f"The closest two are {groups}, with {number(closest['mean_stick'])}.")

    runs = answer.request.counted
    levels = runs["levels"][runs["figure"] == solver.name].sum()
    if levels < FEW_LEVELS:
        sentences.append(f"That rests on only {counted(levels, 'decision level')}.")
    return " ".join(sentences)


def _within_and_between(answer: Answer, solver: str) -> str:
    """Return a remark on the mean over all pairs within a group, and that over all other pairs."""
    sums = answer.sums.assign(within=answer.sums["var_group"] == answer.sums["other_group"])
    means = _mean_stickiness(answer.request, sums, ["within"]).sort_values("within", ascending=False)
    phrases = []
    for _, row in means[means["solver"] == solver].iterrows():
        place = "within a group" if row["within"] else "between groups"
        phrases.append(f"{quoted(row, 'mean_stick')} {place}")
    remark = f"the mean stickiness is {' and '.join(phrases)}"
    if _is_cut_by_limit(answer.request, answer.sums):
        return f"among {answer.params['limit']} of the groups, {remark}"
    return remark


@figure(
    "group-stickiness",
    table="sticky_vars",
    parameters=SOLVERS | GROUP | limit("groups, by their watched variables"),
    checks=[check_one_unit, check_groups, check_unpaired],
    estimator=means_of_groups,
    title="Mean stickiness of two watched variables, by their groups, from 0 to 1",
    shown=[Shown("group", "var_group"), Shown("with", "other_group"), "pairs", Shown("stickiness", "mean_stick", "")],
    verdict=verdict,
)
def group_stickiness(request: Request) -> str:
    """Mean stickiness within each group of variables, and between each two.

    The mean is over all their pairs, also those that never met. Variables that met no other are left out.
    """
    return f"""{members_sql(request)},
        met AS (FROM ({paired_sql(request)}) JOIN chosen USING (run_id)
                JOIN members ON members.instance_hash = chosen.instance_hash AND variable = abs(x)),
        largest AS (SELECT var_group FROM met GROUP BY ALL ORDER BY count(*) DESC, 1 LIMIT {request.number("limit")}),
        watched AS (SELECT run_id, x, var_group FROM met SEMI JOIN largest USING (var_group)),
        sizes AS (SELECT run_id, var_group, count(*) AS n, n - count(DISTINCT abs(x)) AS negations
                  FROM watched GROUP BY run_id, var_group),
        cells AS (
            SELECT run_id, a.var_group, b.var_group AS other_group,
                   if(a.var_group = other_group, a.n * (a.n - 1) // 2 - a.negations, a.n * b.n) AS pairs
            FROM sizes a JOIN sizes b USING (run_id) WHERE a.var_group <= b.var_group
        ),
        sums AS (
            SELECT run_id, least(a.var_group, b.var_group) AS var_group,
                   greatest(a.var_group, b.var_group) AS other_group, sum(stick) AS stick
            FROM stickiness s JOIN watched a USING (run_id, x) JOIN watched b(run_id, y) USING (run_id, y)
            WHERE {request.chosen} GROUP BY ALL
        )
        SELECT * REPLACE (coalesce(stick, 0) AS stick), (SELECT count(DISTINCT var_group) FROM members) AS groups
        FROM cells LEFT JOIN sums USING (run_id, var_group, other_group) WHERE pairs > 0 ORDER BY ALL"""
