"""What `track solve` prints: a competition solver's lines, and the original glucosetrack's."""

import logging
from typing import TextIO

import numpy as np

from queries.storage.rows import Columns
from queries.texts import printable
from solver.errors import UserCodeError
from solver.solver import Result, Solver, Status
from tracker.jobs.identity import solver_name
from tracker.jobs.job import Job
from tracker.measures.measure import Rows
from tracker.recording.recorder import Recorder

log = logging.getLogger(__name__)

ANSWERS = {Status.SAT: "SATISFIABLE", Status.UNSAT: "UNSATISFIABLE"}
EXIT_CODES = {Status.SAT: 10, Status.UNSAT: 20}
LITERALS_PER_LINE = 10  # of a model


def solve_and_print(solver: Solver, job: Job, verbosity: int, out: TextIO) -> Result:
    """Solve, and print the answer. With a `verbosity` above 0, print each round and the statistics too."""
    is_verbose = verbosity > 0

    def print_rows(rows: Rows) -> None:
        for table, columns in rows:
            if table == "cleanings" and is_verbose:
                _print_round(columns, out)
            elif table == "data" and len(columns["idx"]):
                _print_usefulness(columns, out)

    if is_verbose:
        sizes = f"{solver.formula.variables} variables, {solver.formula.clauses} clauses"
        print(f"c gluetrack, {printable(solver_name(job))}: {sizes}", file=out)
    recorder = Recorder(solver, job, print_rows)
    result = solver.solve(job.max_conflicts, job.time_limit, recorder, job.max_effort)
    print_rows(recorder.remaining_rows(final=True))
    if result.failure:
        raise UserCodeError(result.failure)
    if result.cut_short:
        log.warning("%s", result.cut_short)
    if is_verbose:
        _print_statistics(result, out)
    _print_answer(result, out)
    return result


def _print_round(cleaning: Columns, out: TextIO) -> None:
    """Print a comment on a round, from its one row of `cleanings`."""
    row = {name: values[0] for name, values in cleaning.items()}
    kept = f"{row['clauses_after']} of {row['clauses_before']} learnt clauses kept"
    print(f"c round {row['cleanno']}: {row['conflicts']} conflicts, {kept}", file=out, flush=True)


def _print_usefulness(data: Columns, out: TextIO) -> None:
    """Print a round's rows of `data` as INSERT lines, the clause with the most bogoprops first."""
    from queries.exporting import INSERT_COLUMNS, insert_line  # which imports DuckDB

    print(f"c Usefulness of the clauses in round {data['cleanno'][0]}:", file=out)
    order = np.argsort(-data["bogoprops"], kind="stable")
    columns = [data[name][order].tolist() for name in INSERT_COLUMNS]
    out.writelines(insert_line(row) for row in zip(*columns, strict=True))


def _print_statistics(result: Result, out: TextIO) -> None:
    for name in ("conflicts", "decisions", "propagations", "effort", "search_hash"):
        print(f"c {name}: {getattr(result, name)}", file=out)
    print(f"c seconds: {result.seconds:.2f}", file=out)


def _print_answer(result: Result, out: TextIO) -> None:
    """Print the line `s` with the answer, and the lines `v` with the model if there is one."""
    print(f"s {ANSWERS.get(result.status, 'UNKNOWN')}", file=out)
    if result.model is None:
        return
    numbers = [*result.model, 0]
    for start in range(0, len(numbers), LITERALS_PER_LINE):
        line = " ".join(map(str, numbers[start : start + LITERALS_PER_LINE]))
        out.write(f"v {line}\n")


def result_text(result: Result) -> str:
    """Return the text of the result file, as MiniSat writes it."""
    if result.model is not None:
        model = " ".join(map(str, [*result.model, 0]))
        return f"SAT\n{model}\n"
    if result.status == Status.UNSAT:
        return "UNSAT\n"
    return "INDET\n"
