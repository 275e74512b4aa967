"""Where in a formula the search goes."""

from typing import Any

import numpy as np
import pandas as pd

from queries.figures.cells import with_names
from queries.figures.declaration import SOLVERS, Answer, Request, Shown, figure
from queries.figures.names import GROUP, check_groups, members
from queries.figures.wording import counted, leading, number, quoted
from queries.reader import Reader
from queries.statistics.estimating import estimate
from queries.statistics.shares import spread_by_chance, stands_out

SHARES = {
    "variable_share": "variables",
    "decision_share": "decisions",
    "learnt_share": "learnt",
    "saved_share": "saved",
}
MOST_GROUPS, THE_REST = 1000, "(all other groups)"  # groups with the smallest shares become one
FEW_CONFLICTS = 1000
NO_SAVING = "No learnt clause saved any work, so these runs are too short for a verdict."


def shares_of_runs(ask: Request, sums: pd.DataFrame) -> pd.DataFrame:
    """A row for each run and group. A group that a run's formula lacks has shares of 0 there."""
    counts = list(SHARES.values())
    sums = sums.astype(dict.fromkeys(counts, float))
    wholes = sums.groupby("run_id")[[*counts, "squares"]].sum().replace(0, np.nan)
    largest_share = (sums[counts] / wholes.loc[sums["run_id"], counts].to_numpy()).max(axis=1)
    kept = largest_share.groupby(sums["var_group"]).max().nlargest(MOST_GROUPS).index
    groups = sums["var_group"].where(sums["var_group"].isin(kept), THE_REST)
    rows = sums.groupby(["run_id", groups])[counts].sum()
    rows = rows.reindex(
        pd.MultiIndex.from_product([wholes.index, groups.unique()], names=rows.index.names), fill_value=0
    )
    rows = rows.reset_index()
    whole = wholes.loc[rows["run_id"]].set_axis(rows.index)
    rows = rows.assign(**{share: rows[count] / whole[count] for share, count in SHARES.items()})
    rows["excess"] = rows["saved_share"] - rows["variable_share"]
    squares = whole["squares"] / whole["saved"] ** 2
    rows["chance"] = spread_by_chance(rows["variable_share"], whole["variables"], squares)
    return with_names(rows, ask.counted.set_index("run_id")).astype({"solver": str})


def shares_of_groups(reader: Reader, ask: Request, sums: pd.DataFrame) -> pd.DataFrame:
    """A group stands out if it does in at least half of the instances, and its interval, if any, agrees."""
    runs, keys = shares_of_runs(ask, sums), ["solver", "var_group"]
    instances = runs.groupby([*keys, "formula"], observed=True)[["variables", *SHARES, "chance"]].mean()
    instances["stands_out"] = stands_out(instances["saved_share"], instances["variable_share"], instances["chance"])
    instances.loc[instances.index.isin([THE_REST], "var_group"), "stands_out"] = False
    instances["variables"] = instances["variables"].replace(0, np.nan)
    by_group = instances.groupby(keys)
    table = by_group[["variables", *SHARES]].mean().dropna(subset="variables")
    if (by_group["variables"].count() % by_group.size()).any():
        reader.note("The formulas differ in their groups. One that a formula lacks counts as 0: see --split instance.")
    saved = estimate(runs, "saved_share", keys, scale="share").set_index(keys)
    is_in_doubt = estimate(runs, "excess", keys).set_index(keys)["low"].reindex(table.index) <= 0
    table = table.assign(
        variables=table["variables"].round().astype(int),
        saved_low=saved["low"],
        saved_high=saved["high"],
        stands_out=(by_group["stands_out"].mean().reindex(table.index) >= 0.5) & ~is_in_doubt,
        stands_out_in=by_group["stands_out"].sum(),
        instances=by_group.size(),
        resampled=saved["resampled"],
    ).reset_index()
    table = table.sort_values(["solver", "saved_share", "decision_share"], ascending=[True, False, False])
    return table[[*table.columns[1:], "solver"]].reset_index(drop=True)


def _saving(row: Any) -> str:
    return quoted(row, "saved_share", "saved_", percent=True)


def _size(row: Any) -> str:
    return f"{number(row['variable_share'], percent=True)} of the variables"


def where_it_goes(answer: Answer) -> str:
    if answer.table["saved_share"].isna().all():
        return NO_SAVING
    say, rows = leading(answer.table, "saved_share")
    if len(rows) == 1:
        return say(f"all variables are in the group {rows['var_group'].iloc[0]}; --param group=REGEX divides them")
    most = rows[rows["var_group"] != THE_REST].iloc[0]
    if rows["stands_out"].any():
        first, *sentences = _standing_out(rows[rows["stands_out"]])
    elif most["instances"] > 1 and rows["stands_out_in"].any():
        return say("which group stands out depends on the formula: see --split instance")
    else:
        first, sentences = "no group makes clearly more of the saving than its size would give", []
    if not most["stands_out"]:
        sentences.append(f"The most, {_saving(most)}, comes from {most['var_group']}, with {_size(most)}.")
    runs = answer.request.counted
    if (conflicts := runs["conflicts"][runs["figure"] == most["solver"]].sum()) < FEW_CONFLICTS:
        sentences.append(f"That rests on only {counted(conflicts, 'conflict')}.")
    return " ".join([say(first), *sentences])


def _standing_out(rows: pd.DataFrame) -> list[str]:
    """A remark on the group whose saving exceeds its size most, and any further sentences."""
    rows = rows.loc[(rows["saved_share"] - rows["variable_share"]).sort_values(ascending=False).index]
    best, others = rows.iloc[0], rows["var_group"].iloc[1:].tolist()
    texts = [f"the group {best['var_group']} makes {_saving(best)} of the saving, with {_size(best)}"]
    if best["instances"] > 1:
        texts.append(f"It stands out in {best['stands_out_in']} of the {best['instances']} instances.")
    if len(others) > 2:
        texts.append(f"{len(others)} more groups stand out.")
    elif len(others) == 2:
        texts.append(f"The groups {others[0]} and {others[1]} stand out too.")
    elif others:
        texts.append(f"The group {others[0]} stands out too.")
    return texts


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
    verdict=where_it_goes,
)
def profile(ask: Request) -> str:
    """Where the search goes: each group's share of the variables, decisions, learnt literals and saving.

    A group whose share of the saving is well above its share of the variables is a part of the formula where the
    solver has much to learn. The shares of one run are exact; an interval takes five runs.
    """
    return f"""{members(ask)},
        sizes AS (SELECT instance_hash, var_group, count(*) AS size FROM members GROUP BY ALL),
        sums AS (
            SELECT run_id, var_group, sum(decisions) AS decisions, sum(learnt) AS learnt, sum(saved) AS saved,
                   sum(saved * saved) AS squares
            FROM variable_profile JOIN chosen USING (run_id) JOIN members USING (instance_hash, variable) GROUP BY ALL
        )
        SELECT run_id, var_group, size AS variables, coalesce(COLUMNS('decisions|learnt|saved|squares'), 0)
        FROM chosen JOIN sizes USING (instance_hash) LEFT JOIN sums USING (run_id, var_group) ORDER BY ALL"""
