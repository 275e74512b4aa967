"""Which rows of the view `clause_rounds` a figure reads: its parameters, their SQL, and what they leave out."""

import pandas as pd

from queries.errors import NoRowsError
from queries.figures.declaration import SOLVERS, Parameter, Request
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


def view(ask: Request, births: bool = False) -> str:
    """The rows of clauses and rounds, with glue and size as they were at the time that `at` names."""
    name = "clause_rounds" if births or ask["at"] == "birth" else "clause_rounds_slim"
    if ask["at"] == "start":
        return name
    # A dump has no glue at birth.
    read = "end_{0} AS {0}" if ask["at"] == "end" else "coalesce(birth_{0}, end_{0}) AS {0}"
    return f"(SELECT * REPLACE ({read.format('glue')}, {read.format('size')}) FROM {name})"


def shown(ask: Request) -> str:
    return "true" if ask["min_glue"] is None else f"glue >= {ask.number('min_glue')}"


def rounds_lived(ask: Request) -> str:
    return "sum(weight)" if ask["cleaning"] is None else "count(*)"


def where(ask: Request) -> str:
    tests = [ask.chosen, *_round_tests(ask).values()]
    tests += {"later": ["NOT newborn"], "birth": ["newborn"]}.get(ask["rounds"], [])
    tests += ["spared"] if ask["sample"] else []
    return " AND ".join(tests)


def _round_tests(ask: Request) -> dict[str, str]:
    """Conditions on the view `rounds`, each under the name of what it asks for."""
    tests = {}
    if ask["mode"]:
        tests[f"rounds in {ask['mode']} mode"] = f"mode = {ask.text('mode')}"
    if ask["cleaning"] == "last":
        tests["a complete round"] = "last_complete"
    elif ask["cleaning"] is not None:
        tests[f"a round {ask['cleaning']}"] = f"cleanno = {ask.number('cleaning')}"
    return tests


def check_rounds(reader: Reader, ask: Request) -> Request:
    runs = ask.counted
    if ask["at"] != "end" and len(dumps := runs["run_id"][runs["source"] == "dump"]):
        reader.warn(
            f"Run {spans(dumps)} is a dump, which knows glue only at the end of each round, when use has lowered it. "
            "Its figures are those of at=end, and flatter low glue."
        )
    if int(ask["min_glue"] or 0) > 1:
        reader.note(
            f"Clauses of glue below {ask['min_glue']} are hidden, but still count in their run's total and mean."
        )
    for wanted, test in _round_tests(ask).items():
        having = reader.select(f"SELECT DISTINCT run_id FROM rounds WHERE {ask.chosen} AND {test}", None)["run_id"]
        if lacking := len(runs) - len(having):
            hint = " The preset kissat4 has modes." if ask["mode"] and runs["preset"].ne("kissat4").any() else ""
            reader.note(f"Left out for lack of {wanted}: {lacking} of the runs.{hint}")
    if ask["sample"]:
        ask = _with_a_sample(reader, ask)
    if ask["rounds"] == "later" and not _has_rows(reader, ask):
        ask = ask.with_values(rounds="birth")
        if _has_rows(reader, ask):
            reader.warn(
                "No clause here has a later round, so this shows the round of birth (rounds=birth). "
                "That says little about which clauses to keep: for that, read a run that goes on past a cleaning."
            )
    return ask


def runs_known_to_have_rows(reader: Reader, ask: Request) -> set[int]:
    """Under these filters. Each SELECT adds those in its sums, so that the next figure need not ask the database."""
    known: set[int] = reader.remembered.setdefault(("runs with rows", where(Request(ask.values))), set())
    return known


def _has_rows(reader: Reader, ask: Request) -> bool:
    if ask.counted["run_id"].isin(runs_known_to_have_rows(reader, ask)).any():
        return True
    return len(reader.select(f"SELECT 1 FROM clause_rounds_slim WHERE {where(ask)} LIMIT 1", None)) > 0


def _with_a_sample(reader: Reader, ask: Request) -> Request:
    """Only the runs that spared some clauses. No cleaning drops those, but subsumption and vivification can."""
    sql = f"""SELECT run_id, count(DISTINCT idx) AS spared, count(*) FILTER (deleted) AS lost FROM data
              WHERE {ask.chosen} AND spared AND coalesce(start_size, size) >= 2 GROUP BY run_id"""
    samples = reader.select(sql, None)
    if samples.empty:
        raise NoRowsError("No chosen run has a spared sample. It comes from `track run --set spare_rate=0.1`.")
    lacking = ~ask.counted["run_id"].isin(samples["run_id"])
    if lacking.any():
        reader.warn(f"Left out for lack of a spared sample: run {spans(ask.counted['run_id'][lacking])}.")
    if lost := samples["lost"].sum():
        reader.warn(
            f"{lost:,} of the {samples['spared'].sum():,} spared clauses ({lost / samples['spared'].sum():.1%}) were "
            "deleted all the same: subsumed, vivified or satisfied. Each counts until then. So the old clauses of "
            "this sample are those that nothing made redundant."
        )
    return ask.with_runs(~lacking)


def tell_of_short_runs(reader: Reader, ask: Request, sums: pd.DataFrame) -> None:
    """Beside runs that have later rounds, a short run's newborns would bend the curve. So it does not fall back."""
    if ask["rounds"] == "later" and len(absent := ask.counted["run_id"][~ask.counted["run_id"].isin(sums["run_id"])]):
        some = reader.select(f"SELECT DISTINCT run_id FROM rounds WHERE {among(absent)} AND {_all(ask)}", None)
        if len(some):
            short = spans(sorted(some["run_id"]))
            reader.note(f"Left out for lack of later rounds: run {short}. Read those with --param rounds=birth.")


def _all(ask: Request) -> str:
    return " AND ".join(_round_tests(ask).values()) or "true"
