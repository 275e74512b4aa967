"""The query `by-age`: what clauses save while they are young, and when they are old."""

import numpy as np
import pandas as pd

from queries.figures.cells import SUPPORT, Cells, Mean, bounds
from queries.figures.curves import RELATIVE, RELATIVE_SUPPORT
from queries.figures.declaration import NOTHING, Answer, Shown, figure
from queries.figures.parameters import COUNTER, SOLVERS, Parameter
from queries.figures.request import Request
from queries.figures.verdicts import main_solver
from queries.figures.wording import GLUE, band, capitalised, caveat, quoted, well_filled_cells
from queries.statistics.factors import ModelColumns

# The ages that the verdict compares, in conflicts. A short run takes the oldest that it has.
YOUNG = 2
OLD = 256
HIGH_GLUE = 16  # the verdict speaks of the glue nearest to this, and of the lowest
GLUE_BANDS = {"bands": Parameter(("doubling", "true"), "the bands of glue at birth, as in by-glue")}
MEANS = ("per_conflict_lived", *bounds(), "relative", *bounds("relative_"))
BY_AGE = Cells(
    keys=("glue", "age"),
    means={"per_conflict_lived": Mean("saved", "conflicts_lived", interval="")},
    columns=("glue", "age", "conflicts_lived", *MEANS, *SUPPORT, *RELATIVE_SUPPORT),
    count="conflicts_lived",
    totals=["support"],
    factor=ModelColumns(rounds=None),
)


def _name_of_age(age: float, joint: str) -> str:
    """Name the ages of a row, which run from its own to just under twice that."""
    start = int(age)
    return str(start) if start < 2 else f"{start}{joint}{2 * start - 1}"


def _age_in_table(request: Request, age: float) -> str:
    return _name_of_age(age, "-")


def verdict(answer: Answer) -> str:
    """Compare young clauses with old ones, at a high glue and at the lowest from 2 up."""
    solver = main_solver(answer.table)
    cells = well_filled_cells(solver.rows[solver.rows["glue"] >= 2], "relative", "conflicts_lived")
    cells = cells[(cells["relative"] > 0) & cells["age"].between(YOUNG, OLD)]
    ages = cells.groupby("glue")["age"].agg(youngest="min", oldest="max")
    ages = ages[ages["youngest"] < ages["oldest"]]
    if ages.empty:
        return NOTHING
    ages = ages[ages["youngest"] == ages["youngest"].min()]  # only the glues whose youngest clauses fill a cell

    def remark_on(glue: int) -> str:
        is_compared = (cells["glue"] == glue) & cells["age"].isin(ages.loc[glue])
        return _young_against_old(answer, glue, cells[is_compared].sort_values("age"))

    high_glue = min(ages.index, key=lambda glue: abs(np.log(glue / HIGH_GLUE)))
    lowest_glue = ages.index.min()
    remark = remark_on(high_glue)
    if lowest_glue != high_glue:
        remark += f". {capitalised(remark_on(lowest_glue))}"
    return solver.sentence(remark)


def _young_against_old(answer: Answer, glue: int, pair: pd.DataFrame) -> str:
    """Return a remark on two cells of one glue, of which the younger comes first."""
    ratios = BY_AGE.ratios(answer, pair)
    ratio = ratios[ratios["upper"] == 0].iloc[0]  # of the first cell to the second
    young, old = (_name_of_age(age, " to ") for age in pair["age"])
    return (
        f"at glue {band(glue, answer.params['bands'])}, a clause of age {young} saves {quoted(ratio, 'ratio')} "
        f"times as much per conflict as one of age {old}{caveat(ratio, 1)}"
    )


@figure(
    "by-age",
    table="age_savings",
    parameters=SOLVERS | COUNTER | GLUE_BANDS,
    estimator=BY_AGE,
    title="{Work} saved per conflict lived, as a multiple of the mean, by age in conflicts and glue at birth",
    shown=[GLUE, Shown("age", "age", cell=_age_in_table, is_band=True), RELATIVE],
    across="glue",
    series=True,
    verdict=verdict,
)
def by_age(request: Request) -> str:
    """Saving per conflict lived, by a clause's age and its glue at birth.

    A row covers the ages from its own to just under twice that, in conflicts. A new clause often conflicts within
    moments, while the search is still where it learnt it. No cleaning has a say in that, so by-glue leaves it out.
    """
    return f"""
        SELECT run_id, {request.part("part")} AS part, {request.band("birth_glue")} AS glue, age,
               sum(alive)::DOUBLE AS conflicts_lived, sum({request["counter"]})::DOUBLE AS saved,
               sum(conflicts * sign({request["counter"]}))::BIGINT AS support
        FROM age_savings
        WHERE {request.chosen}
        GROUP BY ALL ORDER BY ALL"""
