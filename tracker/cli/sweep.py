"""`track sweep`: many runs."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option

from queries.spans import spans
from queries.texts import plural, printable, printable_lines
from tracker.cli.database import DATABASE, db_flag
from tracker.cli.display import status_line
from tracker.cli.exit_codes import FAILURE, SUCCESS, code_of_signal
from tracker.cli.flags import HEURISTIC_HELP, MEASURING, RULE_HELP, SOLVING, heuristic_of, job_of, taking_flags
from tracker.cli.parameters import DbOption, NamesOption
from tracker.cli.parsing import parse_assignments, parse_numbers
from tracker.sweeps import headstart
from tracker.sweeps.result import SweepResult, sweep_progress

# A sweep takes several values for these flags of a job, and so declares them itself.
SWEPT_FLAGS = ("preset", "seed", "settings", "keep_by", "heuristic")


@taking_flags(SOLVING | MEASURING, but=SWEPT_FLAGS)
def sweep(
    context: Context,
    paths: Annotated[list[str], Argument(metavar="FILE...", help="Files, folders and patterns.")],
    presets: Annotated[str, Option("--presets", "--preset", metavar="LIST", help="With commas.")] = "glucose4",
    seeds: Annotated[str, Option("--seeds", "--seed", metavar="LIST", help="Such as 1,2,3 or 1-10.")] = "0",
    option_lists: Annotated[
        list[str] | None, Option("--set", metavar="NAME=A,B", help="Values of an option or field.")
    ] = None,
    rules: Annotated[
        list[str] | None, Option("--keep-by", metavar="RULE", help=f"Each makes a solver: {RULE_HELP}")
    ] = None,
    heuristics: Annotated[
        list[str] | None, Option("--heuristic", metavar="FILE:CLASS", help=f"Each makes a solver: {HEURISTIC_HELP}")
    ] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Local workers; by default one per core.")] = None,
    memory_limit: Annotated[str | None, Option(metavar="SIZE", help="Per local worker: 4GB, or 4000 for MB.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster instead.")] = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Replace FAILED runs too.")] = False,
    names: NamesOption = None,
    db: DbOption = DATABASE,
    **flags: Any,
) -> None:
    """Run many instances, presets, seeds and settings.

    The same command again does only what is missing.
    """
    if context.obj["own_process"] and not scheduler:
        headstart.start_fork_server()
    job = job_of(flags)
    grid: dict[str, Any] = {
        "presets": [name.strip() for name in presets.split(",")],
        "keep_by": rules or (),
        "heuristic": [heuristic_of(text, db) for text in heuristics or ()],
        "seeds": parse_numbers(seeds, "--seeds"),
        "options": {name: values.split(",") for name, values in parse_assignments(option_lists, "--set").items()},
    }
    from tracker.sweeps import sweeping

    with status_line("Starting workers") as update:

        def show_progress(result: SweepResult, row: dict[str, Any] | None) -> None:
            update(f"Runs done: {sweep_progress(result)}")
            if row:
                print(sweep_line(result, row), file=sys.stderr)

        result = sweeping.sweep(
            paths,
            job,
            db,
            jobs=jobs,
            scheduler=scheduler,
            memory_limit=memory_limit,
            retry_failed=retry_failed,
            progress=show_progress,
            names=names,
            **grid,
        )
    exit_code = _report_ending(result, db)
    raise Exit(exit_code)


def sweep_line(result: SweepResult, row: dict[str, Any]) -> str:
    """Return the line for a run that has just been stored: how far the sweep is, which run it is, and how it ended."""
    progress = sweep_progress(replace(result, spooled=0))
    run = f"{row['family']}/{row['instance']}, {row['solver']}, seed {row['seed']}"
    ending = f": {row['reason']}" if row["status"] == "FAILED" else f" in {row['solve_seconds']:.2f} s"
    return f"[{progress}] {printable(run)}: {row['status']}{printable_lines(ending)}"


def _report_ending(result: SweepResult, db: Path) -> int:
    """Print what a sweep has stored and what to do next, and return the exit code."""
    print(stored_line(result))
    for contradiction in result.contradictions:
        print(printable(contradiction))
    if result.signal:
        print("Interrupted. The same command does what is missing.")
        return code_of_signal(result.signal)
    if result.failed == result.total:
        print(f"Error: Every run failed. `track runs{db_flag(db)}` gives the reasons.", file=sys.stderr)
        return FAILURE
    run_flag = ""
    if result.all_run_ids and not result.spooled:  # runs that wait in the spool have no number yet
        run_flag = f" --run {spans(result.all_run_ids)}"
    print(f"Next: track report -o report.html{run_flag}{db_flag(db)}")
    return FAILURE if result.contradictions else SUCCESS


def stored_line(result: SweepResult) -> str:
    """Return the sentence that counts the runs which a sweep has stored, and those which it skipped."""
    stored = len(result.run_ids)
    line = f"Stored {stored} {plural('run', stored)}"
    if result.statuses:
        counts = ", ".join(f"{count} {status}" for status, count in sorted(result.statuses.items()))
        line += f" ({counts})"
    if result.skipped:
        line += f"; {result.skipped} of {result.total} were there already"
    return f"{line}."
