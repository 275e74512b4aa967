"""The commands that solve, and those that list what they can be given."""

import json
import logging
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from tracker.cli import display
from tracker.cli import flags as f

log = logging.getLogger(__name__)

File = Annotated[Path, Argument(metavar="FILE", help="DIMACS CNF: plain, gzip, xz or bzip2; - is standard input.")]


def run(
    file: File,
    preset: f.Preset = "glucose4",
    settings: f.Settings = None,
    preprocess: f.Preprocess = False,
    seed: f.Seed = 0,
    shuffle: f.Shuffle = 0,
    max_conflicts: f.MaxConflicts = None,
    time_limit: f.TimeLimit = None,
    measure: f.Measure = "usefulness,stickiness",
    sticky_vars: f.StickyVars = "1024",
    sticky_by: f.StickyBy = "variable",
    propagation_rate: f.PropagationRate = 0.005,
    activation_rate: f.ActivationRate = 0.1,
    proof: f.Proof = None,
    write_levels: Annotated[Path | None, Option(metavar="FILE", help="Write each decision level as a line.")] = None,
    label: f.Label = None,
    strict: f.Strict = False,
    as_json: Annotated[bool, Option("--json", help="Print the row of the table runs.")] = False,
    db: f.Db = f.DATABASE,
) -> None:
    """Solve a formula, measure the search and store the rows."""
    job = f.job_of(locals())
    from tracker import running

    with display.status_line(f"Reading {file.name}") as update:
        progress = (lambda row: update(display.run_progress(row))) if sys.stderr.isatty() else None
        result = running.run(file, job, db, proof=proof, write_levels=write_levels, progress=progress)
    print(json.dumps(result.row, default=str) if as_json else display.run_summary(result.row, db))
    raise Exit(128 + result.signal if result.signal else 0)


def solve(
    file: File = Path("-"),
    result_file: Annotated[Path | None, Argument(metavar="[RESULT]", help="Write the answer as MiniSat does.")] = None,
    preset: f.Preset = "glucose4",
    settings: f.Settings = None,
    preprocess: f.Preprocess = False,
    seed: f.Seed = 0,
    shuffle: f.Shuffle = 0,
    max_conflicts: f.MaxConflicts = None,
    time_limit: f.TimeLimit = None,
    proof: f.Proof = None,
    strict: f.Strict = False,
    track: Annotated[bool, Option("-track", "--track", help="Print each round's usefulness as INSERT lines.")] = False,
    polarity: Annotated[str | None, Option("-polarity-mode", metavar="true|false|rnd", help="Sets polarity.")] = None,
    decay: Annotated[float | None, Option("-decay", metavar="X", help="Sets var_decay and var_decay_max.")] = None,
    frequency: Annotated[float | None, Option("-rnd-freq", metavar="X", help="Sets random_frequency.")] = None,
    verbosity: Annotated[int, Option("-verbosity", metavar="N", help="0 prints no statistics.")] = 1,
) -> None:
    """Solve as competition solvers do, with no database.

    Exits with 10 for SAT, 20 for UNSAT and 0 when a limit or a signal ends the search.
    """
    original = {"polarity": "random" if polarity == "rnd" else polarity, "random_frequency": frequency}
    original |= {"var_decay": decay, "var_decay_max": decay}
    settings = [*(f"{name}={value}" for name, value in original.items() if value is not None), *(settings or [])]
    job = f.job_of(locals() | {"measure": "usefulness" if track else "none"})
    from queries.exporting import check_target, replacing
    from solver.files.dimacs import read_dimacs
    from solver.solver import Solver
    from tracker.cli.answers import EXIT_CODES, result_text, solve_aloud

    if proof:
        check_target(proof, file)
    with replacing(result_file, file, proof or file) if result_file else nullcontext() as partial:
        formula = read_dimacs(file, strict)
        for warning in formula.warnings:
            log.warning("%s", warning)
        with Solver(formula, preset, job.options, seed=seed, shuffle=shuffle, proof=proof) as solver:
            result = solve_aloud(solver, job, verbosity, sys.stdout)
        if partial:
            partial.write_text(result_text(result))
    raise Exit(EXIT_CODES.get(result.status, 0))


def sweep(
    paths: Annotated[list[str], Argument(metavar="FILE...", help="Files, folders and patterns.")],
    presets: Annotated[str, Option("--presets", "--preset", metavar="LIST", help="With commas.")] = "glucose4",
    seeds: Annotated[str, Option("--seeds", "--seed", metavar="LIST", help="Such as 1,2,3 or 1-10.")] = "0",
    lists: Annotated[list[str] | None, Option("--set", metavar="NAME=A,B", help="Values of an option to try.")] = None,
    preprocess: f.Preprocess = False,
    shuffle: f.Shuffle = 0,
    max_conflicts: f.MaxConflicts = None,
    time_limit: f.TimeLimit = None,
    measure: f.Measure = "usefulness,stickiness",
    sticky_vars: f.StickyVars = "1024",
    sticky_by: f.StickyBy = "variable",
    propagation_rate: f.PropagationRate = 0.005,
    activation_rate: f.ActivationRate = 0.1,
    label: f.Label = None,
    strict: f.Strict = False,
    jobs: Annotated[int | None, Option(metavar="N", help="Local workers; by default one per core.")] = None,
    memory_limit: Annotated[str | None, Option(metavar="SIZE", help="Per local worker, such as 4GB.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster instead.")] = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Replace FAILED runs too.")] = False,
    db: f.Db = f.DATABASE,
) -> None:
    """Run many instances, presets, seeds and settings.

    The same command again does only what is missing.
    """
    job = f.job_of(locals())
    grid: dict[str, Any] = {
        "presets": [name.strip() for name in presets.split(",")],
        "seeds": f.numbers(seeds, "--seeds"),
        "options": {name: values.split(",") for name, values in f.assignments(lists, "--set").items()},
    }
    from tracker.sweeps import coordinator

    with display.status_line("Starting workers") as update:

        def progress(result: coordinator.SweepResult, row: dict[str, Any] | None) -> None:
            update(f"Runs done: {display.sweep_progress(result)}")
            if row:
                print(display.sweep_line(result, row), file=sys.stderr)

        grid |= {"jobs": jobs, "scheduler": scheduler, "memory_limit": memory_limit, "retry_failed": retry_failed}
        result = coordinator.sweep(paths, job, db, progress=progress, **grid)
    counts = ", ".join(f"{count} {status}" for status, count in sorted(result.statuses.items()))
    before = f"; {result.skipped} of {result.total} were there already" if result.skipped else ""
    print(f"Stored {len(result.run_ids)} runs{counts and f' ({counts})'}{before}.")
    print(*result.contradictions, sep="\n", end="\n" if result.contradictions else "")
    if result.signal:
        print("Interrupted. The same command does what is missing.")
        raise Exit(128 + result.signal)
    print(f"Next: track report -o report.html{display.db_flag(db)}")
    raise Exit(1 if result.contradictions else 0)


def presets(format: f.Output = f.Format.table) -> None:
    """List the presets, and how each differs from the default."""
    import pandas as pd

    from solver.presets import DEFAULT_PRESET, PRESETS, departures, resolve, spelled

    rows = [
        (name, p.follows, " ".join(spelled(departures(DEFAULT_PRESET, resolve(name))))) for name, p in PRESETS.items()
    ]
    f.show(pd.DataFrame(rows, columns=["preset", "follows", "settings"]), format)


def options(preset: f.Preset = "glucose4", format: f.Output = f.Format.table) -> None:
    """List the options that --set takes, with their values in a preset."""
    import pandas as pd

    from solver.options import OPTIONS, allowed
    from solver.presets import resolve

    rows = [(name, str(value).lower(), OPTIONS[name].help, allowed(name)) for name, value in resolve(preset).items()]
    f.show(pd.DataFrame(rows, columns=["option", "value", "meaning", "takes"]), format)
