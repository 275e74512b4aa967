"""The query `glue-or-size`: which of the two picks the better clauses, head to head."""

import json
from typing import Any

import pandas as pd

from queries.errors import UsageError
from queries.figures.curves import OF_BY_GLUE
from queries.figures.declaration import PART, Answer, Parameter, Request, Shown, figure
from queries.figures.directions import count_directions, directions
from queries.figures.expressions import check_expressions, features_read, parsed, rows_with_expressions
from queries.figures.rounds import check_rounds, shown, tell_of_short_runs, where
from queries.figures.wording import conditions, counted, in_points, is_clear, number, on_each_solver, points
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
MOST_NAMED = 8  # families in a verdict


def share_kept(ask: Request) -> float:
    """As `track rank` reads it: a number below 1 is a share, and any other a percentage."""
    keep = float(ask["keep"] or 100)
    if not 0 < keep <= 100:
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    return keep if keep < 1 else keep / 100


def check_sample(reader: Reader, ask: Request) -> Request:
    rates = [json.loads(options).get("spare_rate", 0) for options in ask.counted["options"].dropna()]
    if any(rates) and not ask["sample"]:
        reader.note("This reads all clauses. For the spared ones alone, as in `track rank`, add --param sample=spared.")
    return ask


def shares_of_run(ask: Request, sums: pd.DataFrame) -> dict[str, Any]:
    columns = (floats(sums[name]) for name in ("saved", *SHARES))
    saved, *kept = by_round_and_part(sums["cleanno"].to_numpy(), sums["part"].to_numpy(), *columns)
    figures = share_of_run("lead", kept[0] - kept[1], saved)
    for name, own in zip(SHARES, kept, strict=True):
        figures |= share_of_run(name, own, saved)
    return figures


def mean_shares(runs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The three shares, and the lead with its interval, for each group of the runs."""
    table = mean_of_runs(runs, "lead", by)
    return table.assign(**{name: mean_of_runs(runs, name, by)[name] for name in SHARES})


def of_solvers(reader: Reader, ask: Request, runs: pd.DataFrame) -> pd.DataFrame:
    tell_of_short_runs(reader, ask, runs)
    if runs.empty:
        return pd.DataFrame(columns=COLUMNS)
    table = mean_shares(runs, ["solver"])
    table[["behind", "ahead"]] = count_directions(runs, "lead", table["solver"])
    return table[COLUMNS]


def verdict(answer: Answer) -> str:
    start = conditions(answer.params) + ("at equal cost, " if answer.params["equal"] == "cost" else "")
    return on_each_solver(answer.table, lambda row: _remark(answer, row), start)


def _remark(answer: Answer, row: "pd.Series[Any]") -> str:
    if pd.isna(row["low"]):
        return "there is too little data to tell whether glue or size picks the better clauses"
    keep = f"{100 * share_kept(answer.request):g}%"
    kept = f"the {keep} of the clauses with the lowest glue"
    if answer.params["equal"] == "cost":
        kept = f"the clauses of lowest glue, up to {keep} of the cost,"
    shares = (
        f"{kept} hold {number(row['by_glue'], True)} of the saving, and the shortest {number(row['by_size'], True)}"
    )
    found, instances = directions(answer.sums, "lead", row["solver"]), counted(row["instances"], "instance")
    lead = f"Glue's lead is {in_points(row, 'lead')}"
    if found.goes_down and found.goes_up:
        sides = f"depends on the formula: glue wins on {row['ahead']} of {instances}, and size on {row['behind']}"
        sides += _families(answer, row)
        if is_clear(row, 0):
            return f"{_winner(row)} on average: {shares}. {lead}. But the answer {sides}"
        return f"the answer {sides}. On average, {shares}. {lead}"
    if is_clear(row, 0):
        return f"{_winner(row)}: {shares}. {lead}"
    if found.goes_down or found.goes_up:
        winner, wins = ("glue", row["ahead"]) if found.goes_up else ("size", row["behind"])
        return (
            f"{winner} wins on {wins} of {instances}, but that is not shown for formulas in general: {shares}. {lead}"
        )
    beyond = f"that rules out more than {points(row['high'])} for glue, and more than {points(-row['low'])} for size"
    return f"no difference is shown between glue and size: {shares}. {lead}; {beyond}"


def _winner(row: "pd.Series[Any]") -> str:
    return "glue beats size" if row["lead"] > 0 else "size beats glue"


def _families(answer: Answer, row: "pd.Series[Any]") -> str:
    """Names those in which size wins, the widest gap first."""
    families = mean_shares(answer.sums[answer.sums["solver"] == row["solver"]], ["family"])
    names = families[families["high"] < 0].sort_values("lead")["family"].astype(str).tolist()
    if len(families) < 2 or not names:
        return ""
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return f". Size wins in the {'family' if len(names) == 1 else 'families'} {', '.join(names[:MOST_NAMED])}{more}"


@figure(
    "glue-or-size",
    table=lambda ask: "data.props data.cost" if ask["equal"] == "cost" else "data.props",
    parameters={
        "keep": Parameter(("25",), "the percentage of each round's clauses to keep", float),
        "equal": Parameter(("count", "cost"), "keep that share of the clauses, or of their cost in the round"),
        "fixed": Parameter(("all",), "keep that share at each value of this, written as the x of curve", str),
        **OF_BY_GLUE,
    },
    parts=features_read,
    checks=[check_rounds, check_expressions, check_sample],
    by_run=True,
    of_run=shares_of_run,
    estimator=of_solvers,
    title="Share of the saving {rounds} in the clauses that each order would keep",
    shown=[
        Shown("lowest glue", "by_glue", percent=True),
        Shown("shortest", "by_size", percent=True),
        Shown("longest", "by_longest", percent=True),
        Shown("glue's lead", "lead", "", percent=True),
    ],
    verdict=verdict,
)
def glue_or_size(ask: Request) -> str:
    """Whether glue or size picks the better clauses, head to head.

    Each round keeps the quarter of its clauses with the lowest glue, and then the shortest quarter. Ties at the cut
    are kept in part. The columns give their shares of the run's saving, and lead is by_glue less by_size. The columns
    ahead and behind count the instances whose own interval of the lead lies above 0, and below 0.
    """
    group, fixed = "run_id, cleanno", ""
    if ask["fixed"] is not None:
        group, fixed = f"{group}, fixed", f", coalesce({parsed(ask['fixed']).sql}, 'inf'::DOUBLE) AS fixed"

    def kept(order: str) -> str:
        room = f"{share_kept(ask)} * sum(tied) OVER (PARTITION BY {group})"
        return f"least(greatest(1 + ({room} - sum(tied) OVER (PARTITION BY {group} ORDER BY {order})) / tied, 0), 1)"

    return f"""
        WITH chosen AS NOT MATERIALIZED (
            SELECT run_id, cleanno, idx, glue, size, cost, {ask["counter"]} AS saved{fixed}
            FROM {rows_with_expressions(ask)}
            WHERE {where(ask)} AND {shown(ask)}
        ),
        cells AS (
            SELECT {group}, glue, size, {"sum(cost)" if ask["equal"] == "cost" else "count(*)"}::DOUBLE AS amount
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
