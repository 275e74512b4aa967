"""The queries `runs` and `techniques`: the runs themselves, and what their techniques found."""

from queries.figures.choosing import ANSWERS
from queries.figures.declaration import Answer, figure
from queries.figures.request import Request
from queries.figures.wording import counted

MOST_COUNTS = 3  # in a verdict


def verdict_on_runs(answer: Answer) -> str:
    """Say how many runs found an answer."""
    solved = answer.table["status"].isin(ANSWERS).sum()
    return f"{solved:,} of {counted(len(answer.table), 'run')} found an answer."


@figure(
    "runs",
    table="runs",
    all_runs=True,
    counting="each",
    shown=["run_id", "instance", "solver", "seed", "status", "conflicts"],
    verdict=verdict_on_runs,
)
def runs(request: Request) -> str:
    """The runs in the database.

    Runs with the same search_hash made the same search, whatever they measured.
    """
    return f"""
        SELECT run_id, g.instance, g.solver, seed, status, conflicts, solve_seconds, measures, search_hash, label,
               reason, runs.family
        FROM runs JOIN run_groups g USING (run_id) WHERE {request.chosen} ORDER BY run_id"""


def verdict_on_techniques(answer: Answer) -> str:
    """Quote the largest counts of the first run."""
    table = answer.table
    run_id = table["run_id"].iloc[0]
    largest = table[table["run_id"] == run_id].nlargest(MOST_COUNTS, "count")
    counts = [f"{name} {count:,}" for name, count in zip(largest["name"], largest["count"], strict=True)]
    return f"The largest counts of run {run_id} are {', '.join(counts)}."


@figure(
    "techniques",
    table="techniques",
    counting="each",
    title="How often each technique acted",
    shown=["run_id", "name", "count"],
    verdict=verdict_on_techniques,
)
def techniques(request: Request) -> str:
    """What each technique found: units, equivalences, literals removed, variables eliminated, restarts.

    Counts that are 0 are left out.
    """
    return f"""
        SELECT run_id, solver, name, count FROM techniques JOIN run_groups USING (run_id)
        WHERE {request.chosen} AND count > 0 ORDER BY run_id, name"""
