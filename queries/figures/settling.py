"""The query `settling`: how soon a run's stickiness comes close to its final values."""

import pandas as pd

from queries.figures.declaration import NOTHING, Answer, Shown
from queries.figures.request import Request
from queries.figures.stickiness import COVERAGE, sticky_figure
from queries.figures.wording import number


def _rows_at_first_eighth(table: pd.DataFrame) -> pd.DataFrame:
    """Return each run's last row with a Sim within the first eighth of its conflicts."""
    final_conflicts = table.groupby("run_id")["conflicts"].transform("max")
    early = table[8 * table["conflicts"] <= final_conflicts]
    return early.dropna(subset="sim_final").drop_duplicates("run_id", keep="last")


def verdict(answer: Answer) -> str:
    """Say how close the stickiness is to its final values early in the run."""
    sims = _rows_at_first_eighth(answer.table)["sim_final"]
    if sims.empty:
        return NOTHING
    run = "the median run" if len(sims) > 1 else "the run"
    return f"Within its first eighth, {run} reaches a Sim of {number(sims.median())} with its final counts."


@sticky_figure(
    "settling",
    table="settling",
    title="Sim of a run so far with the whole run, and of its last two stretches with each other",
    shown=["run_id", "conflicts", Shown("Sim with the end", "sim_final"), Shown("of stretches", "sim_window")],
    series=True,
    verdict=verdict,
)
def settling(request: Request) -> str:
    """How soon stickiness settles.

    The column sim_final compares the counts so far with the final ones, which include them and so flatter them;
    sim_window compares stretches of the search that share no level.
    """
    return f"""
        SELECT run_id, s.conflicts, s.levels, sim_final, sim_window,
               {COVERAGE} AS coverage
        FROM settling s JOIN runs USING (run_id) WHERE {request.chosen} ORDER BY run_id, s.conflicts"""
