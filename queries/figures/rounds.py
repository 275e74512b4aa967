"""Which rows of the view `clause_rounds` a figure reads: its parameters, their SQL, and what they leave out."""

import pandas as pd

from queries.errors import NoRowsError
from queries.figures.parameters import SOLVERS, Parameter
from queries.figures.request import Request
from queries.reader import Reader
from queries.spans import among, spans

FILTERS = SOLVERS | {
    "at": Parameter(
        ("start", "end", "birth"), "when glue and size are read; use lowers glue, so the round's end knows the outcome"
    ),
    "cleaning": Parameter(("all", "last"), "the one round to read: its cleanno, or a run's last complete one", int),
    "mode": Parameter(("all", "focused", "stable"), "only the rounds that ended in this mode"),
    "min_glue": Parameter(("all",), "hide lower glues; learnt units never count", int),
    "sample": Parameter(("all", "spared"), "only the random sample that the option spare_rate kept from cleanings"),
}
ROUNDS = {
    "rounds": Parameter(
        ("later", "birth", "all"), "which of a clause's rounds count; those after its birth show what keeping it gains"
    )
}


def rows_sql(request: Request, births: bool = False) -> str:
    """Return the SQL of the rows of clauses and rounds, with glue and size as they were at the time that `at` names.

    With `births`, the rows also have the columns of a clause's birth, which take a join.
    """
    if request["at"] == "birth":
        # A dump has no glue at birth.
        at_birth = "coalesce(birth_glue, end_glue) AS glue, coalesce(birth_size, end_size) AS size"
        return f"(SELECT * REPLACE ({at_birth}) FROM clause_rounds)"
    view = "clause_rounds" if births else "clause_rounds_slim"
    if request["at"] == "end":
        return f"(SELECT * REPLACE (end_glue AS glue, end_size AS size) FROM {view})"
    return view


def where_sql(request: Request) -> str:
    """Return the condition on the rows that count: those of the chosen runs, rounds and clauses."""
    conditions = [request.chosen, *_conditions_on_rounds(request).values()]
    if request["rounds"] == "later":
        conditions.append("NOT newborn")
    elif request["rounds"] == "birth":
        conditions.append("newborn")
    if request["sample"]:
        conditions.append("spared")
    return " AND ".join(conditions)


def shown_sql(request: Request) -> str:
    """Return the condition on the rows that `min_glue` does not hide. Hidden rows still count in their run's whole."""
    if request["min_glue"] is None:
        return "true"
    return f"glue >= {request.number('min_glue')}"


def rounds_lived_sql(request: Request) -> str:
    """Return the aggregate that counts rounds lived. One that was cut short counts less, unless it alone is read."""
    return "sum(weight)" if request["cleaning"] is None else "count(*)"


def _conditions_on_rounds(request: Request) -> dict[str, str]:
    """Return the request's conditions on the view `rounds`, each under the words for what it asks for."""
    conditions = {}
    if request["mode"]:
        conditions[f"rounds in {request['mode']} mode"] = f"mode = {request.text('mode')}"
    if request["cleaning"] == "last":
        conditions["a complete round"] = "last_complete"
    elif request["cleaning"] is not None:
        conditions[f"a round {request['cleaning']}"] = f"cleanno = {request.number('cleaning')}"
    return conditions


def check_rounds(reader: Reader, request: Request) -> Request:
    """Say what the filters leave out. Drop runs that lack a wanted sample, and read births if there is nothing else."""
    _warn_of_dumps(reader, request)
    if int(request["min_glue"] or 0) > 1:
        reader.note(
            f"Clauses of glue below {request['min_glue']} are hidden, but still count in their run's total and mean."
        )
    _tell_of_missing_rounds(reader, request)
    if request["sample"]:
        request = _narrow_to_runs_with_sample(reader, request)
    if request["rounds"] == "later" and not _has_rows(reader, request):
        request = _fall_back_to_births(reader, request)
    return request


def _warn_of_dumps(reader: Reader, request: Request) -> None:
    runs = request.counted
    dumps = runs["run_id"][runs["source"] == "dump"]
    if len(dumps) and request["at"] != "end":
        reader.warn(
            f"Run {spans(dumps)} is a dump, which knows glue only at the end of each round, when use has lowered it. "
            "Its figures are those of at=end, and flatter low glue."
        )


def _tell_of_missing_rounds(reader: Reader, request: Request) -> None:
    """Note how many runs have no round in the mode, or of the number, that was asked for."""
    runs = request.counted
    hint = ""
    if request["mode"] and runs["preset"].ne("kissat4").any():
        hint = " The preset kissat4 has modes."
    for wanted, condition in _conditions_on_rounds(request).items():
        having = reader.select(f"SELECT DISTINCT run_id FROM rounds WHERE {request.chosen} AND {condition}", None)
        lacking = len(runs) - len(having)
        if lacking:
            reader.note(f"Left out for lack of {wanted}: {lacking} of the runs.{hint}")


def _narrow_to_runs_with_sample(reader: Reader, request: Request) -> Request:
    """Keep the runs that spared some clauses. No cleaning drops those, but subsumption and vivification can."""
    sql = f"""SELECT run_id, count(DISTINCT idx) AS spared, count(*) FILTER (deleted) AS lost FROM data
              WHERE {request.chosen} AND spared AND coalesce(start_size, size) >= 2 GROUP BY run_id"""
    samples = reader.select(sql, None)
    if samples.empty:
        raise NoRowsError("No chosen run has a spared sample. It comes from `track run --set spare_rate=0.1`.")
    run_ids = request.counted["run_id"]
    has_sample = run_ids.isin(samples["run_id"])
    if not has_sample.all():
        reader.warn(f"Left out for lack of a spared sample: run {spans(run_ids[~has_sample])}.")
    lost = samples["lost"].sum()
    spared = samples["spared"].sum()
    if lost:
        reader.warn(
            f"{lost:,} of the {spared:,} spared clauses ({lost / spared:.1%}) were "
            "deleted all the same: subsumed, vivified or satisfied. Each counts until then. So the old clauses of "
            "this sample are those that nothing made redundant."
        )
    return request.with_runs(has_sample)


def _fall_back_to_births(reader: Reader, request: Request) -> Request:
    """Read the round of birth, for runs in which no clause has a later round."""
    births = request.with_values(rounds="birth")
    if _has_rows(reader, births):
        reader.warn(
            "No clause here has a later round, so this shows the round of birth (rounds=birth). "
            "That says little about which clauses to keep: for that, read a run that goes on past a cleaning."
        )
    return births


def _has_rows(reader: Reader, request: Request) -> bool:
    if request.counted["run_id"].isin(runs_known_to_have_rows(reader, request)).any():
        return True
    first_row = reader.select(f"SELECT 1 FROM clause_rounds_slim WHERE {where_sql(request)} LIMIT 1", None)
    return len(first_row) > 0


def runs_known_to_have_rows(reader: Reader, request: Request) -> set[int]:
    """Return the reader's set of runs that are known to have rows under the request's filters.

    Each SELECT adds the runs in its sums, so that the next figure need not ask the database.
    """
    filters = where_sql(Request(request.values))
    return reader.remembered.setdefault(("runs with rows", filters), set())


def tell_of_short_runs(reader: Reader, request: Request, sums: pd.DataFrame) -> None:
    """Note the runs that gave no sums, since they have no later rounds.

    Such a run does not fall back to its round of birth: beside runs with later rounds, that would bend the curve.
    """
    if request["rounds"] != "later":
        return
    run_ids = request.counted["run_id"]
    absent = run_ids[~run_ids.isin(sums["run_id"])]
    if absent.empty:
        return
    # `check_rounds` has told of the runs that lack the wanted rounds altogether.
    wanted = " AND ".join(_conditions_on_rounds(request).values()) or "true"
    short = reader.select(f"SELECT DISTINCT run_id FROM rounds WHERE {among(absent)} AND {wanted}", None)
    if len(short):
        listed = spans(sorted(short["run_id"]))
        reader.note(f"Left out for lack of later rounds: run {listed}. Read those with --param rounds=birth.")
