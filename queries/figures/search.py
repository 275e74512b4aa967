"""The runs themselves, and what their techniques found."""

from queries.figures.declaration import Answer, Request, figure
from queries.figures.wording import counted


def answers(answer: Answer) -> str:
    frame = answer.table
    solved = frame["status"].isin(["SAT", "UNSAT"]).sum()
    return f"{solved:,} of {counted(len(frame), 'run')} found an answer."


@figure(
    "runs",
    table="runs",
    all_runs=True,
    counting="each",
    shown=["run_id", "instance", "solver", "seed", "status", "conflicts"],
    verdict=answers,
)
def runs(ask: Request) -> str:
    """The runs in the database.

    Runs with the same search_hash made the same search, whatever they measured.
    """
    return f"""
        SELECT run_id, g.instance, g.solver, seed, status, conflicts, solve_seconds, measures, search_hash, label,
               reason, runs.family
        FROM runs JOIN run_groups g USING (run_id) WHERE {ask.chosen} ORDER BY run_id"""


def largest_counts(answer: Answer) -> str:
    frame = answer.table
    run = frame[frame["run_id"] == frame["run_id"].iloc[0]]
    counts = ", ".join(f"{name} {count:,}" for name, count in run.nlargest(3, "count")[["name", "count"]].to_numpy())
    return f"The largest counts of run {run['run_id'].iloc[0]} are {counts}."


@figure(
    "techniques",
    table="techniques",
    counting="each",
    title="How often each technique acted",
    shown=["run_id", "name", "count"],
    verdict=largest_counts,
)
def techniques(ask: Request) -> str:
    """What each technique found: units, equivalences, literals removed, variables eliminated, restarts.

    Counts that are 0 are left out.
    """
    return f"""
        SELECT run_id, solver, name, count FROM techniques JOIN run_groups USING (run_id)
        WHERE {ask.chosen} AND count > 0 ORDER BY run_id, name"""
