"""`track sweep`: many runs."""

import sys
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option

from queries.spans import spans
from queries.texts import printable
from tracker.cli import display
from tracker.cli import flags as f
from tracker.sweeps import headstart
from tracker.sweeps.result import SweepResult, sweep_progress

SEVERAL = ("preset", "seed", "settings", "keep_by", "heuristic")  # of these a sweep takes more than one


@f.taking(f.SOLVING | f.MEASURING, but=SEVERAL)
def sweep(
    context: Context,
    paths: Annotated[list[str], Argument(metavar="FILE...", help="Files, folders and patterns.")],
    presets: Annotated[str, Option("--presets", "--preset", metavar="LIST", help="With commas.")] = "glucose4",
    seeds: Annotated[str, Option("--seeds", "--seed", metavar="LIST", help="Such as 1,2,3 or 1-10.")] = "0",
    lists: Annotated[
        list[str] | None, Option("--set", metavar="NAME=A,B", help="Values of an option or field.")
    ] = None,
    rules: f.KeepByEach = None,
    heuristics: f.HeuristicEach = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Local workers; by default one per core.")] = None,
    memory_limit: Annotated[str | None, Option(metavar="SIZE", help="Per local worker: 4GB, or 4000 for MB.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster instead.")] = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Replace FAILED runs too.")] = False,
    names: f.Names = None,
    db: f.Db = f.DATABASE,
    **flags: Any,
) -> None:
    """Run many instances, presets, seeds and settings.

    The same command again does only what is missing.
    """
    if context.obj["own_process"] and not scheduler:
        headstart.start_fork_server()
    job = f.job_of(flags)
    grid: dict[str, Any] = {
        "presets": [name.strip() for name in presets.split(",")],
        "keep_by": rules or (),
        "heuristic": [f.heuristic_of(text, db) for text in heuristics or ()],
        "seeds": f.numbers(seeds, "--seeds"),
        "options": {name: values.split(",") for name, values in f.assignments(lists, "--set").items()},
    }
    from tracker.sweeps import sweeping

    with display.status_line("Starting workers") as update:

        def progress(result: SweepResult, row: dict[str, Any] | None) -> None:
            update(f"Runs done: {sweep_progress(result)}")
            if row:
                print(display.sweep_line(result, row), file=sys.stderr)

        grid |= {"jobs": jobs, "scheduler": scheduler, "memory_limit": memory_limit, "retry_failed": retry_failed}
        result = sweeping.sweep(paths, job, db, progress=progress, names=names, **grid)
    counts = ", ".join(f"{count} {status}" for status, count in sorted(result.statuses.items()))
    before = f"; {result.skipped} of {result.total} were there already" if result.skipped else ""
    print(f"Stored {len(result.run_ids)} runs{counts and f' ({counts})'}{before}.")
    for contradiction in result.contradictions:
        print(printable(contradiction))
    if result.signal:
        print("Interrupted. The same command does what is missing.")
        raise Exit(128 + result.signal)
    if result.failed == result.total:
        print(f"Error: Every run failed. `track runs{display.db_flag(db)}` gives the reasons.", file=sys.stderr)
        raise Exit(1)
    stored = result.all_run_ids  # runs that wait in the spool have no number yet
    chosen = f" --run {spans(stored)}" if stored and not result.spooled else ""
    print(f"Next: track report -o report.html{chosen}{display.db_flag(db)}")
    raise Exit(1 if result.contradictions else 0)
