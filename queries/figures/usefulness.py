"""How few of the clauses made the savings: the queries `concentration` and `top-clauses`."""

import numpy as np
import pandas as pd

from queries.figures.cells import SUPPORT, Cells, Mean, bounds
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.parameters import COUNTER, limit
from queries.figures.request import Request
from queries.figures.rounds import FILTERS, check_rounds, rounds_lived_sql, rows_sql, shown_sql, where_sql
from queries.figures.verdicts import main_solver
from queries.figures.wording import number, quoted
from queries.reader import Reader
from queries.statistics.concentration import shares_by_chance

TOP_SHARES = [0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]
QUOTED_SHARE = 0.01  # the verdict speaks of this top, or of the next larger one that the table has
SAVING_SHARE = ("saving_share", *bounds(), "lowest", "highest")
CONCENTRATION = Cells(
    keys=("top_share",),
    means={
        "clauses": Mean("top_clauses"),
        "saving_share": Mean("top_saved", "all_saved", "share", interval=""),
        "by_chance": Mean("by_chance", scale="share", interval="chance_"),
    },
    columns=("top_share", "clauses", *SAVING_SHARE, *SUPPORT, "by_chance", *bounds("chance_")),
    count=None,
)


def concentration_beside_chance(reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
    """Return the table of `concentration`. The shuffle behind `by_chance` is slow in SQL, and quick a run at a time."""
    by_chance = pd.Series(np.nan, index=sums.index)
    top_shares_of_run = {run_id: rows["top_share"] for run_id, rows in sums.groupby("run_id")}
    with_sums = request.with_runs(request.counted["run_id"].isin(top_shares_of_run))
    for batch in with_sums.in_batches():
        sql = f"""SELECT run_id, cleanno, idx, coalesce({batch["counter"]}, 0) AS saved FROM {rows_sql(batch)}
                  WHERE {where_sql(batch)} AND {shown_sql(batch)}"""
        for run_id, rows in reader.select(sql, None).groupby("run_id"):
            top_shares = top_shares_of_run[run_id]
            columns = [rows[name].to_numpy() for name in ("cleanno", "idx", "saved")]
            by_chance[top_shares.index] = shares_by_chance(*columns, top_shares=top_shares.to_numpy())
    return CONCENTRATION(reader, request, sums.assign(by_chance=by_chance))


def verdict_on_concentration(answer: Answer) -> str:
    """Say what the best few clauses made of all savings, and what chance gives."""
    solver = main_solver(answer.table)
    row = solver.rows[solver.rows["top_share"] >= QUOTED_SHARE].iloc[0]
    share = quoted(row, "saving_share", percent=True)
    chance = quoted(row, "by_chance", "chance_", percent=True)
    return solver.sentence(
        f"the best {row['top_share']:.0%} of the clauses made {share} of all savings. "
        f"Chance gives {chance}, if each round's savings are shuffled among its clauses"
    )


@figure(
    "concentration",
    table="data.props",
    parameters=FILTERS | COUNTER,
    checks=[check_rounds],
    estimator=concentration_beside_chance,
    title="Share of all savings that the best clauses made",
    shown=[
        Shown("best", "top_share", percent=True),
        "clauses",
        Shown("share of savings", "saving_share", "", percent=True),
        Shown("by chance", "by_chance", percent=True),
    ],
    verdict=verdict_on_concentration,
)
def concentration(request: Request) -> str:
    """How concentrated the savings are.

    The best top_share of a run's clauses made saving_share of all its savings; lowest and highest span the runs.
    The best are picked with hindsight, so luck and long life count too. They alone would give by_chance, for which
    each round's savings are shuffled among its clauses. `track rank` says what could be foreseen.
    """
    return f"""
        WITH per_clause AS (
            SELECT run_id, sum({request["counter"]})::BIGINT AS saved FROM {rows_sql(request)}
            WHERE {where_sql(request)} AND {shown_sql(request)}
            GROUP BY run_id, idx
        ),
        steps AS (
            SELECT run_id, saved, count(*) AS alike, sum(alike) OVER (PARTITION BY run_id)::DOUBLE AS n,
                   sum(alike) OVER (PARTITION BY run_id ORDER BY saved DESC) - alike AS better
            FROM per_clause GROUP BY run_id, saved
        )
        SELECT run_id, top_share, n, top_share * n / coalesce(clause_rate, 1) AS top_clauses,
               sum(saved * least(greatest(top_share * n - better, 0), alike)) AS top_saved,
               sum(saved * alike)::DOUBLE AS all_saved
        FROM steps JOIN runs USING (run_id),
             unnest({TOP_SHARES}::DOUBLE[]) t(top_share)
        -- A sample says nothing of a top so small that it holds under ten of its clauses.
        WHERE coalesce(clause_rate, 1) = 1 OR top_share * n >= 10
        GROUP BY run_id, top_share, n, clause_rate HAVING all_saved > 0"""


def verdict_on_top_clauses(answer: Answer) -> str:
    """Say what the very best clause made of its run's savings."""
    best = answer.table.iloc[0]
    share = number(best["share"], percent=True)
    return f"One clause of size {best['size']} made {share} of the savings on {best['instance']}."


@figure(
    "top-clauses",
    table="data.props",
    parameters=limit("clauses") | FILTERS | COUNTER,
    checks=[check_rounds],
    title="{Work} saved by the best clauses",
    shown=["run_id", Shown("clause", "idx"), "size", "glue", "saved", Shown("share", "share", percent=True)],
    verdict=verdict_on_top_clauses,
)
def top_clauses(request: Request) -> str:
    """The clauses that saved the most.

    Size and glue are those before a clause's first round here, or with at=end after its last. The share is its part
    of all that its run saved, whatever the filters.
    """
    counter = request["counter"]
    pick = "arg_max" if request["at"] == "end" else "arg_min"
    return f"""
        WITH chosen AS NOT MATERIALIZED (FROM {rows_sql(request)} WHERE {where_sql(request)} AND {shown_sql(request)}),
        totals AS (SELECT run_id, sum({counter}) AS run_total FROM data WHERE {request.chosen} GROUP BY run_id),
        top AS (
            SELECT run_id, idx, saved * coalesce(clause_rate, 1) / run_total AS share
            FROM (SELECT run_id, idx, sum({counter}) AS saved FROM chosen WHERE {counter} > 0 GROUP BY run_id, idx)
            JOIN totals USING (run_id) JOIN runs USING (run_id)
            ORDER BY share DESC, run_id, idx LIMIT {request.number("limit")}
        )
        SELECT run_id, idx, {pick}(size, cleanno) AS size,
               {pick}(glue, cleanno) AS glue, count(*) AS rounds, sum(conflicts) AS conflicts,
               sum({counter}) AS saved, saved / nullif({rounds_lived_sql(request)}, 0) AS mean,
               saved / nullif(sum(alive), 0) AS per_conflict_lived, share, instance, solver
        FROM chosen JOIN top USING (run_id, idx)
        GROUP BY run_id, idx, share, instance, solver ORDER BY share DESC, run_id, idx"""
