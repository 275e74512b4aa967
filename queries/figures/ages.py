"""What clauses saved, by their age."""

import numpy as np

from queries.figures import wording
from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.curves import MODEL_SUPPORT, RELATIVE
from queries.figures.declaration import (
    COUNTER,
    NOTHING,
    SOLVERS,
    Answer,
    Parameter,
    Request,
    Shown,
    figure,
)
from queries.figures.wording import GLUE, band, doubt, leading, quoted, solid
from queries.statistics.factors import Factor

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
