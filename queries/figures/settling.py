"""How soon stickiness settles."""

import pandas as pd

from queries.figures.declaration import NOTHING, Answer, Request, Shown
from queries.figures.stickiness import COVERAGE, sticky_figure
from queries.figures.wording import number


def first_eighth(frame: pd.DataFrame) -> pd.DataFrame:
    """Of the query `settling`: each run's last row within the first eighth of its conflicts."""
    early = frame[8 * frame["conflicts"] <= frame.groupby("run_id")["conflicts"].transform("max")]
    return early.dropna(subset="sim_final").drop_duplicates("run_id", keep="last")


def early_sim(answer: Answer) -> str:
    frame = answer.table
    values = first_eighth(frame)["sim_final"]
    if values.empty:
        return NOTHING
    run = "the median run" if len(values) > 1 else "the run"
    return f"Within its first eighth, {run} reaches a Sim of {number(values.median())} with its final counts."


@sticky_figure(
    "settling",
    table="settling",
    title="Sim of a run so far with the whole run, and of its last two stretches with each other",
    shown=["run_id", "conflicts", Shown("Sim with the end", "sim_final"), Shown("of stretches", "sim_window")],
    series=True,
    verdict=early_sim,
)
def settling(ask: Request) -> str:
    """How soon stickiness settles.

    The column sim_final compares the counts so far with the final ones, which include them and so flatter them;
    sim_window compares stretches of the search that share no level.
    """
    return f"""
        SELECT run_id, s.conflicts, s.levels, sim_final, sim_window,
               {COVERAGE} AS coverage
        FROM settling s JOIN runs USING (run_id) WHERE {ask.chosen} ORDER BY run_id, s.conflicts"""
