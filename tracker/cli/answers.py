"""What `track solve` prints: a competition solver's lines, and the original glucosetrack's."""

import logging
from typing import TextIO

import numpy as np

from queries.texts import printable
from solver.errors import UserCodeError
from solver.solver import Result, Solver, Status
from tracker.jobs.job import Job
from tracker.measures.measure import Rows
from tracker.recording.recorder import Recorder

log = logging.getLogger(__name__)

ANSWERS = {Status.SAT: "SATISFIABLE", Status.UNSAT: "UNSATISFIABLE"}
EXIT_CODES = {Status.SAT: 10, Status.UNSAT: 20}


def solve_aloud(solver: Solver, job: Job, verbosity: int, out: TextIO) -> Result:
    def emit(rows: Rows) -> None:
        for table, columns in rows:
            if table == "cleanings" and verbosity > 0:
                counts = {
                    name: columns[name][0] for name in ("cleanno", "conflicts", "clauses_before", "clauses_after")
                }
                line = (
                    "c round {cleanno}: {conflicts} conflicts, {clauses_after} of {clauses_before} learnt clauses kept"
                )
                print(line.format(**counts), file=out, flush=True)
            elif table == "data" and len(columns["idx"]):
                from queries.exporting import INSERT_COLUMNS, insert_line  # which imports DuckDB

                print(f"c Usefulness of the clauses in round {columns['cleanno'][0]}:", file=out)
                order = np.argsort(-columns["bogoprops"], kind="stable")
                values = zip(*(columns[name][order].tolist() for name in INSERT_COLUMNS), strict=True)
                out.writelines(map(insert_line, values))

    if verbosity > 0:
        sizes = f"{solver.formula.variables} variables, {solver.formula.clauses} clauses"
        print(f"c gluetrack, {printable(job.solver)}: {sizes}", file=out)
    recorder = Recorder(solver, job, emit)
    result = solver.solve(job.max_conflicts, job.time_limit, recorder, job.max_effort)
    emit(recorder.remaining_rows(final=True))
    if result.failure:
        raise UserCodeError(result.failure)
    if result.cut_short:
        log.warning("%s", result.cut_short)
    if verbosity > 0:
        for name in ("conflicts", "decisions", "propagations", "effort", "search_hash"):
            print(f"c {name}: {getattr(result, name)}", file=out)
        print(f"c seconds: {result.seconds:.2f}", file=out)
    print(f"s {ANSWERS.get(result.status, 'UNKNOWN')}", file=out)
    if result.model is not None:
        words = [*result.model, 0]
        out.writelines(f"v {' '.join(map(str, words[i : i + 10]))}\n" for i in range(0, len(words), 10))
    return result


def result_text(result: Result) -> str:
    """MiniSat's result file."""
    if result.model is not None:
        return f"SAT\n{' '.join(map(str, [*result.model, 0]))}\n"
    return "UNSAT\n" if result.status == Status.UNSAT else "INDET\n"
