"""`track solve`: the solver alone, as competitions call it."""

import logging
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from tracker.cli.display import surviving_a_closed_pipe
from tracker.cli.exit_codes import SUCCESS
from tracker.cli.flags import SOLVING, job_of, taking_flags
from tracker.cli.parameters import FileArgument, ProofOption

log = logging.getLogger(__name__)


@taking_flags(SOLVING)
def solve(
    file: FileArgument = Path("-"),
    result_file: Annotated[Path | None, Argument(metavar="[RESULT]", help="Write the answer as MiniSat does.")] = None,
    proof: ProofOption = None,
    track: Annotated[bool, Option("-track", "--track", help="Print each round's usefulness as INSERT lines.")] = False,
    polarity: Annotated[str | None, Option("-polarity-mode", metavar="true|false|rnd", help="Sets polarity.")] = None,
    decay: Annotated[float | None, Option("-decay", metavar="X", help="Sets var_decay and var_decay_max.")] = None,
    frequency: Annotated[float | None, Option("-rnd-freq", metavar="X", help="Sets random_frequency.")] = None,
    verbosity: Annotated[int, Option("-verbosity", metavar="N", help="0 prints no statistics.")] = 1,
    **flags: Any,
) -> None:
    """Solve as competition solvers do, with no database.

    Exits with 10 for SAT, 20 for UNSAT and 0 when a limit or a signal ends the search.
    """
    settings = _settings_of_original_flags(polarity, decay, frequency)
    settings += flags["settings"] or []  # last, so that --set wins
    job = job_of(flags | {"settings": settings, "measure": "usefulness" if track else "none"})
    from queries.outputs import check_targets, is_standard_output, replacing
    from solver.files.dimacs import read_dimacs, refuse_to_replace
    from tracker.cli.answers import EXIT_CODES, result_text, solve_and_print
    from tracker.jobs.loading import files_of
    from tracker.jobs.solving import compile_heuristic, new_solver

    compile_heuristic(job)
    check_targets([proof, result_file], file, *files_of(job))
    if result_file and not is_standard_output(result_file):
        refuse_to_replace(result_file)
    writes_files = any(target and not is_standard_output(target) for target in (proof, result_file))
    with ExitStack() as stack:
        if writes_files:
            stack.enter_context(surviving_a_closed_pipe())
        result_draft = stack.enter_context(replacing(result_file)) if result_file else None
        formula = read_dimacs(file, job.strict)
        for warning in formula.warnings:
            log.warning("%s", warning)
        with new_solver(job, formula, proof) as solver:
            result = solve_and_print(solver, job, verbosity, sys.stdout)
        if result_draft:
            result_draft.write_text(result_text(result))
    raise Exit(EXIT_CODES.get(result.status, SUCCESS))


def _settings_of_original_flags(polarity: str | None, decay: float | None, frequency: float | None) -> list[str]:
    """Return the values of --set that the original glucosetrack's flags stand for."""
    options = {
        "polarity": "random" if polarity == "rnd" else polarity,
        "random_frequency": frequency,
        "var_decay": decay,
        "var_decay_max": decay,
    }
    return [f"{name}={value}" for name, value in options.items() if value is not None]
