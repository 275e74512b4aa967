"""What clauses saved by conflicting, and how often they were used."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from queries.figures import wording
from queries.figures.cells import SUPPORT, Cells, Factor, Mean
from queries.figures.declaration import BANDS, COUNTER, SOLVERS, Parameter, Request, Shown, figure, limit
from queries.figures.rounds import (
    FILTERS,
    ROUNDS,
    check_rounds,
    read_at,
    rounds_lived,
    shown,
    tell_of_short_runs,
    view,
    where,
)
from queries.figures.wording import NOTHING, band, leading, number, quoted, solid
from queries.reader import Reader

PER = {"per": Parameter(("round", "conflict"), "divide by the rounds, or by the conflicts, that the clauses lived")}
RELATIVE = Shown("times the mean", "relative", "relative_")
TOP_SHARES = [0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]
MODEL_SUPPORT = "relative_instances relative_resampled"


@dataclass(frozen=True)
class OverRounds(Cells):
    size: str = "rounds_lived"

    def table(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        tell_of_short_runs(reader, request, sums)
        return super().table(reader, request, sums)


def cells_of(ask: Request, keys: tuple[str, ...]) -> str:
    hidden = [] if ask["min_glue"] is None else [f"{shown(ask)} AS shown"]
    return ", ".join([f"{ask.part()} AS part", *hidden, *(f"{ask.band(read_at(ask, key))} AS {key}" for key in keys)])


def sums_by_round(ask: Request, keys: tuple[str, ...], counter: str) -> str:
    return f"""
        SELECT run_id, cleanno, {cells_of(ask, keys)},
               count(*) AS clauses, {rounds_lived(ask)} AS rounds_lived, sum(alive)::DOUBLE AS conflicts_lived,
               sum({counter})::DOUBLE AS saved
        FROM {view(ask)}
        WHERE {where(ask)}
        GROUP BY ALL ORDER BY ALL"""


def means_by(*keys: str) -> Cells:
    return OverRounds(
        keys,
        {"mean": Mean("saved", "{per}s_lived", interval=""), "per_conflict_lived": Mean("saved", "conflicts_lived")},
        f"{' '.join(keys)} clauses mean stderr per_conflict_lived relative relative_stderr instances low high "
        f"relative_low relative_high left_out resampled units solver {MODEL_SUPPORT}",
        factor=Factor(),
    )


saving_figure = partial(
    figure, table="data.props", parameters=ROUNDS | FILTERS | COUNTER | PER | BANDS, checks=[check_rounds]
)


@saving_figure(
    "by-glue",
    streams=True,
    estimator=means_by("glue"),
    title="{Work} saved per clause and {per} {rounds}, by glue",
    shown=["glue", "clauses", Shown("saved", "mean", ""), RELATIVE],
    sentence=partial(wording.compared, x="glue"),
)
def by_glue(ask: Request) -> str:
    """Mean saving per clause and round, by glue.

    By default a clause counts in its rounds after that of its birth: they show what keeping it gains.
    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    return sums_by_round(ask, ("glue",), ask["counter"])


@saving_figure(
    "by-size",
    streams=True,
    estimator=means_by("size"),
    title="{Work} saved per clause and {per} {rounds}, by size",
    shown=["size", "clauses", Shown("saved", "mean", ""), RELATIVE],
    sentence=partial(wording.compared, x="size"),
)
def by_size(ask: Request) -> str:
    """Mean saving per clause and round, by size.

    By default a clause counts in its rounds after that of its birth: they show what keeping it gains.
    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    return sums_by_round(ask, ("size",), ask["counter"])


def within_the_lowest_glue(reader: Reader, frame: pd.DataFrame) -> str:
    cells = solid(frame[frame["glue"] >= 2], "relative")
    if cells.empty:
        return NOTHING
    say, cells = leading(cells)
    glue, bands = cells["glue"].min(), frame.attrs["params"]["bands"]
    found = wording.contrast(cells[cells["glue"] == glue], "size", bands)
    return say(f"among clauses of glue {band(glue, bands)}, {found.verdict()}") if found else NOTHING


@saving_figure(
    "glue-vs-size",
    estimator=means_by("glue", "size"),
    title="{Work} saved per clause {rounds}, as a multiple of the mean",
    shown=["glue", "size", RELATIVE],
    across="size",
    sentence=within_the_lowest_glue,
)
def glue_vs_size(ask: Request) -> str:
    """Mean saving per clause and round, by glue and size at once.

    Follow one glue to see what size adds to it. Cells differ in the instances that fill them, so read relative.
    """
    return sums_by_round(ask, ("glue", "size"), ask["counter"])


@figure(
    "use-by-size",
    table="data.used",
    parameters=ROUNDS | FILTERS | PER | BANDS,
    checks=[check_rounds],
    streams=True,
    estimator=means_by("size"),
    title="Uses in conflict analysis per clause and {per} {rounds}, by size",
    shown=["size", "clauses", Shown("uses", "mean", ""), RELATIVE],
    sentence=partial(wording.compared, x="size", verb="is used"),
)
def use_by_size(ask: Request) -> str:
    """Uses in conflict analysis per clause and round, by size.

    It needs neither glue nor savings, so it reads imported proofs too. The columns are those of by-size.
    """
    return sums_by_round(ask, ("size",), "used")


def young_against_old(_: Reader, frame: pd.DataFrame) -> str:
    """Ages 2 and 3 against 256 to 511, at the lowest glue from 2 up and at that nearest to 16."""
    say, rows = leading(frame)
    cells = solid(rows[rows["glue"] >= 2], "relative", "conflicts_lived")
    young, old = (cells[cells["age"] == age].set_index("glue") for age in (2, 256))
    glues, bands = young.index.intersection(old.index), frame.attrs["params"]["bands"]
    if glues.empty:
        return NOTHING
    found = []
    for glue in dict.fromkeys([min(glues, key=lambda glue: abs(glue - 16)), glues.min()]):
        pair = wording.Contrast(young.loc[glue], old.loc[glue], ("", ""))
        result = (
            f"a clause saves {number(pair.ratio)} times as much per conflict"
            if pair.differ
            else "no difference is shown"
        )
        found.append(f"for glue {band(glue, bands)} {result}")
    return say(f"at an age of 2 to 3 conflicts against 256 to 511: {', and '.join(found)}")


@figure(
    "by-age",
    table="age_savings",
    parameters=SOLVERS
    | COUNTER
    | {"bands": Parameter(("doubling", "true"), "the bands of glue at birth, as in by-glue")},
    estimator=Cells(
        ("glue", "age"),
        {"per_conflict_lived": Mean("saved", "conflicts_lived", interval="")},
        "glue age conflicts_lived per_conflict_lived low high relative relative_low relative_high "
        f"{SUPPORT} {MODEL_SUPPORT}",
        count="conflicts_lived",
        factor=Factor(rounds="run_id"),
    ),
    title="{Work} saved per conflict lived, as a multiple of the mean, by age in conflicts and glue at birth",
    shown=["glue", "age", RELATIVE],
    across="glue",
    series=True,
    sentence=young_against_old,
)
def by_age(ask: Request) -> str:
    """Saving per conflict lived, by a clause's age and its glue at birth.

    A row covers the ages from its own to just under twice that, in conflicts. A new clause often conflicts within
    moments, while the search is still where it learnt it. No cleaning has a say in that, so by-glue leaves it out.
    """
    return f"""
        SELECT run_id, {ask.part("part")} AS part, {ask.band("birth_glue")} AS glue, age,
               sum(alive)::DOUBLE AS conflicts_lived, sum({ask["counter"]})::DOUBLE AS saved
        FROM age_savings
        WHERE {ask.chosen}
        GROUP BY ALL ORDER BY ALL"""


def feature_ends(_: Reader, frame: pd.DataFrame) -> str:
    cells = solid(frame.dropna(subset="value"), "relative")
    if cells.empty:
        return NOTHING
    say, rows = leading(cells)
    rows = rows[rows["feature"] == rows["feature"].iloc[0]].iloc[[0, -1]].drop_duplicates("value")
    found = ", and ".join(
        f"{quoted(row, 'relative', 'relative_')} at {row['feature']} {row['value']:g}" for _, row in rows.iterrows()
    )
    return say(f"a clause's saving, as a multiple of the mean, is {found}{wording.caveat(rows, 'relative_')}")


@figure(
    "by-feature",
    table="data.props clause_features",
    parameters={
        "feature": Parameter(("all",), "the one feature to read, by its name", str),
        "digits": Parameter(("1",), "pool the values that agree in this many significant digits", int),
        **(ROUNDS | FILTERS | COUNTER),
    },
    checks=[check_rounds],
    estimator=OverRounds(
        ("feature", "rounded"),
        {"mean": Mean("saved", "rounds_lived", interval="")},
        f"feature value=rounded clauses mean low high relative relative_low relative_high {SUPPORT} {MODEL_SUPPORT}",
        factor=Factor(apart=["feature"]),
    ),
    title="{Work} saved per clause and round {rounds}, by feature",
    shown=["feature", "value", "clauses", Shown("saved", "mean", ""), RELATIVE],
    series=True,
    sentence=feature_ends,
)
def by_feature(ask: Request) -> str:
    """Mean saving per clause and round, by the value of each stored feature.

    The column relative compares a cell with the other clauses of the same rounds, and instances weigh alike in it.
    """
    named = f" AND name = {ask.text('feature')}" if ask["feature"] is not None else ""
    return f"""
        WITH features AS (
            SELECT run_id, idx, name AS feature,
                   printf('%.{max(int(ask["digits"] or 1), 1) - 1}e', value)::DOUBLE AS rounded
            FROM clause_features WHERE {ask.chosen}{named}
        )
        SELECT run_id, cleanno, {cells_of(ask, ())}, feature, rounded,
               count(*) AS clauses, {rounds_lived(ask)} AS rounds_lived, sum(alive)::DOUBLE AS conflicts_lived,
               sum({ask["counter"]})::DOUBLE AS saved
        FROM {view(ask)} JOIN features USING (run_id, idx)
        WHERE {where(ask)}
        GROUP BY ALL ORDER BY ALL"""


def rent_ends(reader: Reader, frame: pd.DataFrame) -> str:
    x = "size" if frame.attrs["params"]["by"] == "size" else "glue"
    text = "what clauses save by conflicting, over what they cost, is"
    if frame.attrs["params"]["by"] == "both":
        size: Any = frame.groupby("size")["clauses"].sum().idxmax()
        frame, text = frame[frame["size"] == size], f"at size {band(size, frame.attrs['params']['bands'])}, {text}"
    return wording.ends(reader, frame, text, x, "rent")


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
    shown=["glue", "size", "clauses", "saving", "cost", Shown("saving over cost", "rent", "")],
    sentence=rent_ends,
)
def rent(ask: Request) -> str:
    """Which clauses pay their rent: bogoprops saved against bogoprops spent, by glue and size.

    The column rent is saving over cost, per instance and then averaged; at 1 a clause's conflicts alone pay for it.
    What a clause saves by propagating is not in it, so implied is given too. All three counts are per clause and round.
    """
    keys = ("glue", "size") if ask["by"] == "both" else (ask["by"],)
    unused = "".join(f", NULL::INT AS {key}" for key in ("glue", "size") if key not in keys)
    return f"""
        SELECT run_id, {cells_of(ask, keys)}{unused},
               count(*) AS clauses, {rounds_lived(ask)} AS rounds_lived, sum(bogoprops)::DOUBLE AS saved,
               sum(cost)::DOUBLE AS spent, sum(implied)::DOUBLE AS implications
        FROM {view(ask)}
        WHERE {where(ask)}
        GROUP BY ALL"""


def best_share(_: Reader, frame: pd.DataFrame) -> str:
    say, rows = leading(frame)
    row = rows[rows["top_share"] >= 0.01].iloc[0]
    share = quoted(row, "saving_share", percent=True)
    return say(f"the best {row['top_share']:.0%} of the clauses made {share} of all savings")


@figure(
    "concentration",
    table="data.props",
    parameters=FILTERS | COUNTER,
    checks=[check_rounds],
    estimator=Cells(
        ("top_share",),
        {"clauses": Mean("top_clauses"), "saving_share": Mean("top_saved", "all_saved", "share", interval="")},
        f"top_share clauses saving_share low high lowest highest {SUPPORT}",
        count=None,
    ),
    title="Share of all savings that the best clauses made",
    shown=[Shown("best", "top_share", percent=True), "clauses", Shown("share of savings", "saving_share", "", True)],
    sentence=best_share,
)
def concentration(ask: Request) -> str:
    """How concentrated the savings are.

    The best top_share of a run's clauses made saving_share of all its savings; lowest and highest span the runs.
    The best are picked with hindsight, so luck and long life count too: `track rank` says what could be foreseen.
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


def best_clause(_: Reader, frame: pd.DataFrame) -> str:
    row = frame.iloc[0]
    return f"One clause of size {row['size']} made {number(row['share'], True)} of the savings on {row['instance']}."


@figure(
    "top-clauses",
    table="data.props",
    parameters=limit("clauses") | FILTERS | COUNTER,
    checks=[check_rounds],
    title="{Work} saved by the best clauses",
    shown=["run_id", Shown("clause", "idx"), "size", "glue", "saved", Shown("share", "share", percent=True)],
    sentence=best_clause,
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
        SELECT run_id, idx, {pick}({read_at(ask, "size")}, cleanno) AS size,
               {pick}({read_at(ask, "glue")}, cleanno) AS glue, count(*) AS rounds, sum(conflicts) AS conflicts,
               sum({counter}) AS saved, saved / nullif({rounds_lived(ask)}, 0) AS mean,
               saved / nullif(sum(alive), 0) AS per_conflict_lived, share, instance, solver
        FROM chosen JOIN top USING (run_id, idx)
        GROUP BY run_id, idx, share, instance, solver ORDER BY share DESC, run_id, idx"""
