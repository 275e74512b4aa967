"""What clauses saved by conflicting: by their age, against their cost, and how few of them made it all."""

from typing import Any

import numpy as np
import pandas as pd

from queries.figures import wording
from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.curves import MODEL_SUPPORT, RELATIVE, OverRounds, cells_of
from queries.figures.declaration import (
    BANDS,
    COUNTER,
    NOTHING,
    SOLVERS,
    Answer,
    Parameter,
    Request,
    Shown,
    figure,
    limit,
)
from queries.figures.rounds import FILTERS, ROUNDS, check_rounds, rounds_lived, shown, view, where
from queries.figures.wording import GLUE, SIZE, band, doubt, leading, number, quoted, solid
from queries.reader import Reader
from queries.statistics.concentration import shares_by_chance
from queries.statistics.factors import Factor

TOP_SHARES = [0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]
YOUNG, OLD = 2, 256  # the ages that the verdict compares; a short run takes the oldest that it has
BY_AGE = Cells(
    ("glue", "age"),
    {"per_conflict_lived": Mean("saved", "conflicts_lived", interval="")},
    "glue age conflicts_lived per_conflict_lived low high relative relative_low relative_high "
    f"{SUPPORT} {MODEL_SUPPORT}",
    count="conflicts_lived",
    totals=["support"],
    factor=Factor(rounds=None),
)


def name_of_age(ask: Request, age: int) -> str:
    return str(int(age)) if age < 2 else f"{int(age)}-{2 * int(age) - 1}"


def young_against_old(answer: Answer) -> str:
    """Of the glues whose youngest clauses fill a cell: at the one nearest to 16, and at the lowest from 2 up."""
    say, rows = leading(answer.table)
    cells = solid(rows[rows["glue"] >= 2], "relative", "conflicts_lived").query("relative > 0")
    ages = cells.loc[cells["age"].between(YOUNG, OLD)].groupby("glue")["age"].agg(["min", "max"])
    ages = ages[ages["min"] < ages["max"]]
    if ages.empty:
        return NOTHING
    ages = ages[ages["min"] == ages["min"].min()]
    remarks = []
    for glue in dict.fromkeys([min(ages.index, key=lambda glue: abs(np.log(glue / 16))), ages.index.min()]):
        pair = cells[(cells["glue"] == glue) & cells["age"].isin(ages.loc[glue])].sort_values("age")
        ratio = BY_AGE.ratios(answer, pair).query("upper == 0").iloc[0]
        young, old = (band(age, "doubling") if age > 2 else "2 to 3" for age in pair["age"])
        remarks.append(
            f"at glue {band(glue, answer.params['bands'])}, a clause of age {young} saves {quoted(ratio, 'ratio')} "
            f"times as much per conflict as one of age {old}{doubt(ratio, 1)}"
        )
    return say(". ".join([remarks[0], *map(wording.capitalised, remarks[1:])]))


@figure(
    "by-age",
    table="age_savings",
    parameters=SOLVERS
    | COUNTER
    | {"bands": Parameter(("doubling", "true"), "the bands of glue at birth, as in by-glue")},
    estimator=BY_AGE,
    title="{Work} saved per conflict lived, as a multiple of the mean, by age in conflicts and glue at birth",
    shown=[GLUE, Shown("age", "age", cell=name_of_age, is_band=True), RELATIVE],
    across="glue",
    series=True,
    verdict=young_against_old,
)
def by_age(ask: Request) -> str:
    """Saving per conflict lived, by a clause's age and its glue at birth.

    A row covers the ages from its own to just under twice that, in conflicts. A new clause often conflicts within
    moments, while the search is still where it learnt it. No cleaning has a say in that, so by-glue leaves it out.
    """
    return f"""
        SELECT run_id, {ask.part("part")} AS part, {ask.band("birth_glue")} AS glue, age,
               sum(alive)::DOUBLE AS conflicts_lived, sum({ask["counter"]})::DOUBLE AS saved,
               sum(conflicts * sign({ask["counter"]}))::BIGINT AS support
        FROM age_savings
        WHERE {ask.chosen}
        GROUP BY ALL ORDER BY ALL"""


def rent_ends(answer: Answer) -> str:
    text, table = "what clauses save by conflicting, over what they cost, is", answer.table
    if answer.params["by"] != "both":
        return wording.ends(answer, text, answer.params["by"], "rent")
    size: Any = table.groupby("size")["clauses"].sum().idxmax()
    text = f"at size {band(size, answer.params['bands'])}, {text}"
    return wording.ends(answer, text, "glue", "rent", among=table["size"] == size)


@figure(
    "rent",
    table="data.bogoprops data.cost",
    parameters={"by": Parameter(("both", "glue", "size"), "what to group the clauses by")} | ROUNDS | FILTERS | BANDS,
    checks=[check_rounds],
    estimator=OverRounds(
        ("glue", "size"),
        {
            "saving": Mean("saved", "rounds_lived"),
            "cost": Mean("spent", "rounds_lived"),
            "implied": Mean("implications", "rounds_lived"),
            "rent": Mean("saved", "spent", interval=""),
        },
        f"glue size clauses saving cost implied rent low high {SUPPORT}",
    ),
    title="Bogoprops saved and spent per clause and round {rounds}",
    shown=[GLUE, SIZE, "clauses", "saving", "cost", Shown("saving over cost", "rent", "")],
    verdict=rent_ends,
)
def rent(ask: Request) -> str:
    """Which clauses pay their rent: bogoprops saved against bogoprops spent, by glue and size.

    The column rent is saving over cost, per instance and then averaged; at 1 a clause's conflicts alone pay for it.
    What a clause saves by propagating is not in it, so implied is given too. All three counts are per clause and round.
    """
    keys = ("glue", "size") if ask["by"] == "both" else (ask["by"],)
    unused = "".join(f", NULL::INT AS {key}" for key in ("glue", "size") if key not in keys)
    return f"""
        SELECT run_id, cleanno, {cells_of(ask, {key: ask.band(key) for key in keys})}{unused},
               count(*) AS clauses, {rounds_lived(ask)} AS rounds_lived, sum(bogoprops)::DOUBLE AS saved,
               sum(cost)::DOUBLE AS spent, sum(implied)::DOUBLE AS implications
        FROM {view(ask)}
        WHERE {where(ask)}
        GROUP BY ALL"""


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
