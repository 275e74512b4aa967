"""The query `glue-or-size`: which of the two picks the better clauses, head to head."""

import json
from functools import partial
from typing import Any

import pandas as pd

from queries.errors import UsageError
from queries.figures.curves import CURVE_PARAMETERS
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.directions import count_directions, find_directions
from queries.figures.expressions import check_expressions, features_read, parse_expression, rows_with_expressions_sql
from queries.figures.parameters import Parameter
from queries.figures.request import PART, Request
from queries.figures.rounds import check_rounds, shown_sql, tell_of_short_runs, where_sql
from queries.figures.verdicts import on_each_solver
from queries.figures.wording import conditions_of, counted, first_few, in_points, is_clear, number, points
from queries.reader import Reader
from queries.statistics.estimating import mean_of_runs
from queries.statistics.paired import share_of_run
from queries.statistics.tallies import by_round_and_part, floats

SHARES = ["by_glue", "by_size", "by_longest"]
COLUMNS = [
    "by_glue",
    "by_size",
    "lead",
    "low",
    "high",
    "by_longest",
    "instances",
    "resampled",
    "ahead",
    "behind",
    "solver",
]
MOST_FAMILIES = 8  # named in a verdict


def share_kept(request: Request) -> float:
    """Return the parameter `keep` as a share. As in `track rank`, a number below 1 is one, any other a percentage."""
    keep = float(request["keep"] or 100)
    if not 0 < keep <= 100:
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    return keep if keep < 1 else keep / 100


def needs_of(request: Request) -> tuple[str, ...]:
    """Return what a run must have: savings, and costs too where the share is one of the cost."""
    if request["equal"] == "cost":
        return "data.props", "data.cost"
    return ("data.props",)


def check_sample(reader: Reader, request: Request) -> Request:
    """Note where `track rank` would read only the spared sample, and so give other shares."""
    spare_rates = [json.loads(options).get("spare_rate", 0) for options in request.counted["options"].dropna()]
    if any(spare_rates) and not request["sample"]:
        reader.note("This reads all clauses. For the spared ones alone, as in `track rank`, add --param sample=spared.")
    return request


def shares_of_run(request: Request, sums: pd.DataFrame) -> dict[str, Any]:
    """Return one run's three shares, and the lead of glue over size, each with its error."""
    columns = [floats(sums[name]) for name in ("saved", *SHARES)]
    saved, *saved_if_kept = by_round_and_part(sums["cleanno"].to_numpy(), sums["part"].to_numpy(), *columns)
    kept = dict(zip(SHARES, saved_if_kept, strict=True))
    figures = share_of_run("lead", kept["by_glue"] - kept["by_size"], saved)
    for name in SHARES:
        figures |= share_of_run(name, kept[name], saved)
    return figures


def _mean_shares(runs: pd.DataFrame, by: str) -> pd.DataFrame:
    """Return the three shares, and the lead with its interval, for each value that the runs have in a column."""
    table = mean_of_runs(runs, "lead", [by])
    for name in SHARES:
        table[name] = mean_of_runs(runs, name, [by])[name]
    return table


def shares_of_solvers(reader: Reader, request: Request, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with each solver's mean of its runs' shares."""
    tell_of_short_runs(reader, request, runs)
    if runs.empty:
        return pd.DataFrame(columns=COLUMNS)
    table = _mean_shares(runs, "solver")
    table[["behind", "ahead"]] = count_directions(runs, "lead", table["solver"])
    return table[COLUMNS]


def verdict(answer: Answer) -> str:
    """Say for each solver whether glue or size wins, and whether that depends on the formula."""
    conditions = conditions_of(answer.params)
    if answer.params["equal"] == "cost":
        conditions.append("at equal cost")
    return on_each_solver(answer.table, partial(_remark, answer), conditions)


def _remark(answer: Answer, row: "pd.Series[Any]") -> str:
    """Return the remark on one solver's row."""
    if pd.isna(row["low"]):
        return "there is too little data to tell whether glue or size picks the better clauses"
    figures = f"{_both_shares(answer.request, row)}. Glue's lead is {in_points(row, 'lead')}"
    winner = "glue beats size" if row["lead"] > 0 else "size beats glue"
    instances = counted(row["instances"], "instance")
    directions = find_directions(answer.sums, "lead", row["solver"])

    if directions.goes_down and directions.goes_up:
        wins = f"glue wins on {row['ahead']} of {instances}, and size on {row['behind']}"
        both_ways = f"the answer depends on the formula: {wins}{_families_won_by_size(answer, row['solver'])}"
        if is_clear(row, 0):
            return f"{winner} on average: {figures}. But {both_ways}"
        return f"{both_ways}. On average, {figures}"
    if is_clear(row, 0):
        return f"{winner}: {figures}"
    if directions.goes_down or directions.goes_up:
        wins = f"glue wins on {row['ahead']}" if directions.goes_up else f"size wins on {row['behind']}"
        return f"{wins} of {instances}, but that is not shown for formulas in general: {figures}"
    beyond = f"more than {points(row['high'])} for glue, and more than {points(-row['low'])} for size"
    return f"no difference is shown between glue and size: {figures}; that rules out {beyond}"


def _both_shares(request: Request, row: "pd.Series[Any]") -> str:
    """Say how much of the saving the clauses of lowest glue hold, and how much the shortest."""
    keep = f"{100 * share_kept(request):g}%"
    if request["equal"] == "cost":
        kept = f"the clauses of lowest glue, up to {keep} of the cost,"
    else:
        kept = f"the {keep} of the clauses with the lowest glue"
    by_glue = number(row["by_glue"], percent=True)
    by_size = number(row["by_size"], percent=True)
    return f"{kept} hold {by_glue} of the saving, and the shortest {by_size}"


def _families_won_by_size(answer: Answer, solver: str) -> str:
    """Return a further sentence that names the families in which size clearly wins, the widest gap first; or none."""
    families = _mean_shares(answer.sums[answer.sums["solver"] == solver], "family")
    won = families[families["high"] < 0].sort_values("lead")
    if len(families) < 2 or won.empty:
        return ""
    noun = "family" if len(won) == 1 else "families"
    names = first_few(won["family"].astype(str).tolist(), MOST_FAMILIES)
    return f". Size wins in the {noun} {names}"


def _part_kept_sql(request: Request, group: str, order: str) -> str:
    """Return the SQL of how much of a set of `tied` clauses is kept, from 0 to 1, if each group keeps by this order."""
    room = f"{share_kept(request)} * sum(tied) OVER (PARTITION BY {group})"
    taken_so_far = f"sum(tied) OVER (PARTITION BY {group} ORDER BY {order})"  # with these clauses
    return f"least(greatest(1 + ({room} - {taken_so_far}) / tied, 0), 1)"


@figure(
    "glue-or-size",
    table=needs_of,
    parameters={
        "keep": Parameter(("25",), "the percentage of each round's clauses to keep", float),
        "equal": Parameter(("count", "cost"), "keep that share of the clauses, or of their cost in the round"),
        "fixed": Parameter(("all",), "keep that share at each value of this, written as the x of curve", str),
        **CURVE_PARAMETERS,
    },
    parts=features_read,
    checks=[check_rounds, check_expressions, check_sample],
    by_run=True,
    of_run=shares_of_run,
    estimator=shares_of_solvers,
    title="Share of the saving {rounds} in the clauses that each order would keep",
    shown=[
        Shown("lowest glue", "by_glue", percent=True),
        Shown("shortest", "by_size", percent=True),
        Shown("longest", "by_longest", percent=True),
        Shown("glue's lead", "lead", "", percent=True),
    ],
    verdict=verdict,
)
def glue_or_size(request: Request) -> str:
    """Whether glue or size picks the better clauses, head to head.

    Each round keeps the quarter of its clauses with the lowest glue, and then the shortest quarter. Ties at the cut
    are kept in part. The columns give their shares of the run's saving, and lead is by_glue less by_size. The columns
    ahead and behind count the instances whose own interval of the lead lies above 0, and below 0.
    """
    group = "run_id, cleanno"  # the clauses of which a share is kept
    fixed = ""
    if request["fixed"] is not None:
        group += ", fixed"
        fixed = f", coalesce({parse_expression(request['fixed']).sql}, 'inf'::DOUBLE) AS fixed"
    amount = "sum(cost)" if request["equal"] == "cost" else "count(*)"
    kept = partial(_part_kept_sql, request, group)
    return f"""
        WITH chosen AS NOT MATERIALIZED (
            SELECT run_id, cleanno, idx, glue, size, cost, {request["counter"]} AS saved{fixed}
            FROM {rows_with_expressions_sql(request)}
            WHERE {where_sql(request)} AND {shown_sql(request)}
        ),
        cells AS (
            SELECT {group}, glue, size, {amount}::DOUBLE AS amount
            FROM chosen GROUP BY ALL
        ),
        glues AS (  -- how much of a clause of each glue is kept, from 0 to 1
            SELECT {group}, glue, {kept("glue")} AS kept
            FROM (SELECT {group}, glue, sum(amount) AS tied FROM cells GROUP BY ALL)
        ),
        sizes AS (
            SELECT {group}, size, {kept("size")} AS kept,
                   {kept("size DESC")} AS kept_if_longest
            FROM (SELECT {group}, size, sum(amount) AS tied FROM cells GROUP BY ALL)
        )
        SELECT run_id, cleanno, {PART} AS part, sum(saved)::DOUBLE AS saved, sum(saved * glues.kept) AS by_glue,
               sum(saved * sizes.kept) AS by_size, sum(saved * kept_if_longest) AS by_longest
        FROM chosen JOIN glues USING ({group}, glue) JOIN sizes USING ({group}, size)
        WHERE saved > 0 GROUP BY ALL"""
