"""Stickiness within and between the groups of a formula's variables."""

import pandas as pd

from queries.figures.cells import with_names
from queries.figures.declaration import SOLVERS, Answer, Request, Shown, figure, limit
from queries.figures.names import GROUP, check_groups, members
from queries.figures.stickiness import check_unpaired, paired
from queries.figures.wording import counted, leading, number, quoted
from queries.reader import Reader
from queries.spans import spans
from queries.statistics.estimating import estimate

FEW_LEVELS = 1000
COLUMNS = ["var_group", "other_group", "pairs", "mean_stick", "low", "high", "instances", "resampled", "solver"]


def check_one_unit(reader: Reader, ask: Request) -> Request:
    units = ask.counted["sticky_by"]
    if (differs := units != units.iloc[-1]).any():
        reader.warn(
            f"Left out, since the latest run counted {units.iloc[-1]}s: run {spans(ask.counted['run_id'][differs])}."
        )
    return ask.with_runs(~differs)


def _means(ask: Request, sums: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    rows = with_names(sums, ask.counted.set_index("run_id")).rename(columns={"stick": "mean_stick"})
    return estimate(rows, "mean_stick", ["solver", *keys], scale="share", per="pairs").astype({"solver": str})


def _groups_in(sums: pd.DataFrame) -> set[str]:
    return {*sums["var_group"], *sums["other_group"]}


def _is_cut(ask: Request, sums: pd.DataFrame) -> bool:
    """Whether the parameter `limit` may have left groups out."""
    return ask["limit"] is not None and int(ask["limit"]) == len(_groups_in(sums)) < sums["groups"].iloc[0]


def means_of_groups(reader: Reader, ask: Request, sums: pd.DataFrame) -> pd.DataFrame:
    if sums.empty:
        return pd.DataFrame(columns=COLUMNS)
    keys, groups = ["var_group", "other_group"], sums["groups"].iloc[0]
    if left_out := groups - len(_groups_in(sums)):
        cause = "See --param limit" if _is_cut(ask, sums) else "None of their variables was watched and met another"
        reader.note(f"Left out: {left_out:,} of the {groups:,} groups. {cause}.")
    table = _means(ask, sums, keys).join(sums.groupby(keys)["pairs"].mean().round().astype(int), keys)
    return table[COLUMNS].sort_values(
        ["solver", "mean_stick"], ascending=[True, False], kind="stable", ignore_index=True
    )


def within_and_between(answer: Answer) -> str:
    say, rows = leading(answer.table, "mean_stick")
    sums = answer.sums.assign(within=answer.sums["var_group"] == answer.sums["other_group"])
    means = _means(answer.request, sums, ["within"]).sort_values("within", ascending=False)
    found = [
        f"{quoted(row, 'mean_stick')} {'within a group' if row['within'] else 'between groups'}"
        for _, row in means[means["solver"] == rows["solver"].iloc[0]].iterrows()
    ]
    among = f"among {answer.params['limit']} of the groups, " if _is_cut(answer.request, answer.sums) else ""
    sentences = [say(f"{among}the mean stickiness is {' and '.join(found)}")]
    is_within = rows["var_group"] == rows["other_group"]
    if is_within.sum() > 1:
        group, stick = rows[is_within].iloc[0][["var_group", "mean_stick"]]
        sentences.append(f"The tightest group is {group}, with {number(stick)}.")
    if (~is_within).sum() > 1:
        group, other, stick = rows[~is_within].iloc[0][["var_group", "other_group", "mean_stick"]]
        sentences.append(f"The closest two are {group} and {other}, with {number(stick)}.")
    runs = answer.request.counted
    if (levels := runs["levels"][runs["figure"] == rows["solver"].iloc[0]].sum()) < FEW_LEVELS:
        sentences.append(f"That rests on only {counted(levels, 'decision level')}.")
    return " ".join(sentences)


@figure(
    "group-stickiness",
    table="sticky_vars",
    parameters=SOLVERS | GROUP | limit("groups, by their watched variables"),
    checks=[check_one_unit, check_groups, check_unpaired],
    estimator=means_of_groups,
    title="Mean stickiness of two watched variables, by their groups, from 0 to 1",
    shown=[Shown("group", "var_group"), Shown("with", "other_group"), "pairs", Shown("stickiness", "mean_stick", "")],
    verdict=within_and_between,
)
def group_stickiness(ask: Request) -> str:
    """Mean stickiness within each group of variables, and between each two.

    The mean is over all their pairs, also those that never met. Variables that met no other are left out.
    """
    return f"""{members(ask)},
        met AS (FROM ({paired(ask)}) JOIN chosen USING (run_id)
                JOIN members ON members.instance_hash = chosen.instance_hash AND variable = abs(x)),
        largest AS (SELECT var_group FROM met GROUP BY ALL ORDER BY count(*) DESC, 1 LIMIT {ask.number("limit")}),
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
            WHERE {ask.chosen} GROUP BY ALL
        )
        SELECT * REPLACE (coalesce(stick, 0) AS stick), (SELECT count(DISTINCT var_group) FROM members) AS groups
        FROM cells LEFT JOIN sums USING (run_id, var_group, other_group) WHERE pairs > 0 ORDER BY ALL"""
