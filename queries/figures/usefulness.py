"""How few of the clauses made the savings."""

import numpy as np
import pandas as pd

from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import (
    COUNTER,
    Answer,
    Request,
    Shown,
    figure,
    limit,
)
from queries.figures.rounds import FILTERS, check_rounds, rounds_lived, shown, view, where
from queries.figures.wording import leading, number, quoted
from queries.reader import Reader
from queries.statistics.concentration import shares_by_chance

TOP_SHARES = [0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]


def best_share(answer: Answer) -> str:
    say, rows = leading(answer.table)
    row = rows[rows["top_share"] >= 0.01].iloc[0]
    share, chance = quoted(row, "saving_share", percent=True), quoted(row, "by_chance", "chance_", percent=True)
    return say(
        f"the best {row['top_share']:.0%} of the clauses made {share} of all savings. "
        f"Chance gives {chance}, if each round's savings are shuffled among its clauses"
    )


CONCENTRATION = Cells(
    ("top_share",),
    {
        "clauses": Mean("top_clauses"),
        "saving_share": Mean("top_saved", "all_saved", "share", interval=""),
        "by_chance": Mean("by_chance", scale="share", interval="chance_"),
    },
    f"top_share clauses saving_share low high lowest highest {SUPPORT} by_chance chance_low chance_high",
    count=None,
)


def concentration_beside_chance(reader: Reader, ask: Request, sums: pd.DataFrame) -> pd.DataFrame:
    """Shuffling is slow in SQL, and quick a run at a time."""
    by_chance, tops = pd.Series(np.nan, sums.index), dict(list(sums.groupby("run_id")["top_share"]))
    for batch in ask.with_runs(ask.counted["run_id"].isin(tops)).in_batches():
        sql = f"""SELECT run_id, cleanno, idx, coalesce({ask["counter"]}, 0) AS saved FROM {view(ask)}
                  WHERE {where(batch)} AND {shown(ask)}"""
        for run_id, rows in reader.select(sql, None).groupby("run_id"):
            columns = (rows[name].to_numpy() for name in ("cleanno", "idx", "saved"))
            by_chance[tops[run_id].index] = shares_by_chance(*columns, top_shares=tops[run_id].to_numpy())
    return CONCENTRATION(reader, ask, sums.assign(by_chance=by_chance))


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
        Shown("share of savings", "saving_share", "", True),
        Shown("by chance", "by_chance", percent=True),
    ],
    verdict=best_share,
)
def concentration(ask: Request) -> str:
    """How concentrated the savings are.

    The best top_share of a run's clauses made saving_share of all its savings; lowest and highest span the runs.
    The best are picked with hindsight, so luck and long life count too. They alone would give by_chance, for which
    each round's savings are shuffled among its clauses. `track rank` says what could be foreseen.
    """
    return f"""
        WITH per_clause AS (
            SELECT run_id, sum({ask["counter"]})::BIGINT AS saved FROM {view(ask)}
            WHERE {where(ask)} AND {shown(ask)}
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


def best_clause(answer: Answer) -> str:
    frame = answer.table
    row = frame.iloc[0]
    return f"One clause of size {row['size']} made {number(row['share'], True)} of the savings on {row['instance']}."


@figure(
    "top-clauses",
    table="data.props",
    parameters=limit("clauses") | FILTERS | COUNTER,
    checks=[check_rounds],
    title="{Work} saved by the best clauses",
    shown=["run_id", Shown("clause", "idx"), "size", "glue", "saved", Shown("share", "share", percent=True)],
    verdict=best_clause,
)
def top_clauses(ask: Request) -> str:
    """The clauses that saved the most.

    Size and glue are those before a clause's first round here, or with at=end after its last. The share is its part
    of all that its run saved, whatever the filters.
    """
    counter, pick = ask["counter"], "arg_max" if ask["at"] == "end" else "arg_min"
    return f"""
        WITH chosen AS NOT MATERIALIZED (FROM {view(ask)} WHERE {where(ask)} AND {shown(ask)}),
        totals AS (SELECT run_id, sum({counter}) AS run_total FROM data WHERE {ask.chosen} GROUP BY run_id),
        top AS (
            SELECT run_id, idx, saved * coalesce(clause_rate, 1) / run_total AS share
            FROM (SELECT run_id, idx, sum({counter}) AS saved FROM chosen WHERE {counter} > 0 GROUP BY run_id, idx)
            JOIN totals USING (run_id) JOIN runs USING (run_id)
            ORDER BY share DESC, run_id, idx LIMIT {ask.number("limit")}
        )
        SELECT run_id, idx, {pick}(size, cleanno) AS size,
               {pick}(glue, cleanno) AS glue, count(*) AS rounds, sum(conflicts) AS conflicts,
               sum({counter}) AS saved, saved / nullif({rounds_lived(ask)}, 0) AS mean,
               saved / nullif(sum(alive), 0) AS per_conflict_lived, share, instance, solver
        FROM chosen JOIN top USING (run_id, idx)
        GROUP BY run_id, idx, share, instance, solver ORDER BY share DESC, run_id, idx"""
