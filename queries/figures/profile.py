"""The query on the measure `profile`: to which groups of a formula's variables the search goes."""

from typing import Any

import numpy as np
import pandas as pd

from queries.figures.cells import with_names
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.names import GROUP, check_groups, members_sql
from queries.figures.parameters import SOLVERS
from queries.figures.request import Request
from queries.figures.verdicts import main_solver
from queries.figures.wording import counted, number, quoted
from queries.reader import Reader
from queries.statistics.estimating import estimate
from queries.statistics.shares import spread_by_chance, stands_out

# Each share of the table, and the count of the SELECT that it is a share of.
SHARES = {
    "variable_share": "variables",
    "decision_share": "decisions",
    "learnt_share": "learnt",
    "saved_share": "saved",
}
COUNTS = list(SHARES.values())
KEYS = ["solver", "var_group"]
MOST_GROUPS = 1000
THE_REST = "(all other groups)"  # the one group that those beyond MOST_GROUPS become
FEW_CONFLICTS = 1000  # the verdict says so if it rests on fewer
NO_SAVING = "No learnt clause saved any work, so these runs are too short for a verdict."


def _shares_of_runs(request: Request, sums: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each run and group, with its shares. A group that a run's formula lacks has shares of 0 there.

    `excess` is the share of the saving less that of the variables, and `chance` the spread that chance gives it.
    """
    sums = sums.astype(dict.fromkeys(COUNTS, float))
    run_totals = sums.groupby("run_id")[[*COUNTS, "squares"]].sum().replace(0, np.nan)
    groups = _groups_with_the_rest_merged(sums, run_totals)
    counts = sums.groupby(["run_id", groups])[COUNTS].sum()
    every_run_and_group = pd.MultiIndex.from_product([run_totals.index, groups.unique()], names=counts.index.names)
    rows = counts.reindex(every_run_and_group, fill_value=0).reset_index()

    totals = run_totals.loc[rows["run_id"]].set_axis(rows.index)
    for share, count in SHARES.items():
        rows[share] = rows[count] / totals[count]
    rows["excess"] = rows["saved_share"] - rows["variable_share"]
    squared_shares = totals["squares"] / totals["saved"] ** 2
    rows["chance"] = spread_by_chance(rows["variable_share"], totals["variables"], squared_shares)
    return with_names(rows, request.counted).astype({"solver": str})


def _groups_with_the_rest_merged(sums: pd.DataFrame, run_totals: pd.DataFrame) -> "pd.Series[str]":
    """Return each row's group, or THE_REST unless it is among the MOST_GROUPS with the largest share of anything."""
    shares = sums[COUNTS] / run_totals.loc[sums["run_id"], COUNTS].to_numpy()
    largest_share = shares.max(axis=1).groupby(sums["var_group"]).max()
    kept = largest_share.nlargest(MOST_GROUPS).index
    return sums["var_group"].where(sums["var_group"].isin(kept), THE_REST)


def _shares_of_instances(runs: pd.DataFrame) -> pd.DataFrame:
    """Average each instance's runs, and say whether each group `stands_out` there. Absent groups have NaN variables."""
    instances = runs.groupby([*KEYS, "formula"], observed=True)[["variables", *SHARES, "chance"]].mean()
    instances["stands_out"] = stands_out(instances["saved_share"], instances["variable_share"], instances["chance"])
    is_the_rest = instances.index.get_level_values("var_group") == THE_REST
    instances.loc[is_the_rest, "stands_out"] = False
    instances["variables"] = instances["variables"].replace(0, np.nan)
    return instances


def shares_of_groups(reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with a row for each solver and group.

    A group stands out if it does in at least half of the instances, and its interval, if any, agrees.
    """
    runs = _shares_of_runs(request, sums)
    by_group = _shares_of_instances(runs).groupby(KEYS)
    instances = by_group.size()
    instances_with_group = by_group["variables"].count()
    if ((instances_with_group > 0) & (instances_with_group < instances)).any():
        reader.note("The formulas differ in their groups. One that a formula lacks counts as 0: see --split instance.")

    table = by_group[["variables", *SHARES]].mean().dropna(subset="variables")
    saved = estimate(runs, "saved_share", KEYS, scale="share").set_index(KEYS)
    excess = estimate(runs, "excess", KEYS).set_index(KEYS)
    is_in_doubt = excess["low"].reindex(table.index) <= 0
    mostly_stands_out = by_group["stands_out"].mean().reindex(table.index) >= 0.5
    table = table.assign(
        variables=table["variables"].round().astype(int),
        saved_low=saved["low"],
        saved_high=saved["high"],
        stands_out=mostly_stands_out & ~is_in_doubt,
        stands_out_in=by_group["stands_out"].sum(),
        instances=instances,
        resampled=saved["resampled"],
    ).reset_index()
    table = table.sort_values(["solver", "saved_share", "decision_share"], ascending=[True, False, False])
    solver_last = [*table.columns.drop("solver"), "solver"]
    return table[solver_last].reset_index(drop=True)


def verdict(answer: Answer) -> str:
    """Name the group that makes more of the saving than its size would give, if there is one."""
    if answer.table["saved_share"].isna().all():
        return NO_SAVING
    solver = main_solver(answer.table, "saved_share")
    groups = solver.rows
    if len(groups) == 1:
        only_group = groups["var_group"].iloc[0]
        return solver.sentence(f"all variables are in the group {only_group}; --param group=REGEX divides them")

    top_saver = groups[groups["var_group"] != THE_REST].iloc[0]
    if groups["stands_out"].any():
        remark, further = _on_outstanding_groups(groups[groups["stands_out"]])
        sentences = [solver.sentence(remark), *further]
    elif top_saver["instances"] > 1 and groups["stands_out_in"].any():
        return solver.sentence("which group stands out depends on the formula: see --split instance")
    else:
        sentences = [solver.sentence("no group makes clearly more of the saving than its size would give")]
    if not top_saver["stands_out"]:
        source = f"{top_saver['var_group']}, with {_share_of_variables(top_saver)}"
        sentences.append(f"The most, {_share_of_saving(top_saver)}, comes from {source}.")

    runs = answer.request.counted
    conflicts = runs["conflicts"][runs["figure"] == solver.name].sum()
    if conflicts < FEW_CONFLICTS:
        sentences.append(f"That rests on only {counted(conflicts, 'conflict')}.")
    return " ".join(sentences)


def _on_outstanding_groups(groups: pd.DataFrame) -> tuple[str, list[str]]:
    """Return a remark on the group whose share of the saving exceeds its size most, and any further sentences."""
    excess = groups["saved_share"] - groups["variable_share"]
    groups = groups.loc[excess.sort_values(ascending=False).index]
    best = groups.iloc[0]
    shares = f"{_share_of_saving(best)} of the saving, with {_share_of_variables(best)}"
    remark = f"the group {best['var_group']} makes {shares}"

    further = []
    if best["instances"] > 1:
        further.append(f"It stands out in {best['stands_out_in']} of the {best['instances']} instances.")
    others = groups["var_group"].iloc[1:].tolist()
    if len(others) > 2:
        further.append(f"{len(others)} more groups stand out.")
    elif len(others) == 2:
        further.append(f"The groups {others[0]} and {others[1]} stand out too.")
    elif others:
        further.append(f"The group {others[0]} stands out too.")
    return remark, further


def _share_of_saving(group: Any) -> str:
    return quoted(group, "saved_share", "saved_", percent=True)


def _share_of_variables(group: Any) -> str:
    return f"{number(group['variable_share'], percent=True)} of the variables"


@figure(
    "profile",
    table="variable_profile",
    parameters=SOLVERS | GROUP,
    checks=[check_groups],
    estimator=shares_of_groups,
    title="Each group's share of the variables, and of the search",
    shown=[
        Shown("group", "var_group"),
        Shown("variables", "variable_share", percent=True),
        Shown("decisions", "decision_share", percent=True),
        Shown("learnt literals", "learnt_share", percent=True),
        Shown("saving", "saved_share", "saved_", percent=True),
    ],
    verdict=verdict,
)
def profile(request: Request) -> str:
    """Where the search goes: each group's share of the variables, decisions, learnt literals and saving.

    A group whose share of the saving is well above its share of the variables is a part of the formula where the
    solver has much to learn. The shares of one run are exact; an interval takes five runs.
    """
    return f"""{members_sql(request)},
        sizes AS (SELECT instance_hash, var_group, count(*) AS size FROM members GROUP BY ALL),
        sums AS (
            SELECT run_id, var_group, sum(decisions) AS decisions, sum(learnt) AS learnt, sum(saved) AS saved,
                   sum(saved * saved) AS squares
            FROM variable_profile JOIN chosen USING (run_id) JOIN members USING (instance_hash, variable) GROUP BY ALL
        )
        SELECT run_id, var_group, size AS variables, coalesce(COLUMNS('decisions|learnt|saved|squares'), 0)
        FROM chosen JOIN sizes USING (instance_hash) LEFT JOIN sums USING (run_id, var_group) ORDER BY ALL"""
