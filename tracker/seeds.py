"""The runs of one job under several seeds, of which only the missing ones are made."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from queries.storage.database import reading
from queries.storage.rows import Row
from queries.storage.store import find_runs
from solver.errors import OptionError
from solver.files.dimacs import Instance, as_formula, read_dimacs
from solver.files.names.given import read_names, with_names
from solver.solver import Status
from tracker.jobs.identity import file_digest, job_key, solver_name
from tracker.jobs.job import Job
from tracker.jobs.released_keys import renew_keys
from tracker.jobs.rows import measuring_of
from tracker.jobs.solving import compile_heuristic, started_on
from tracker.naming import name_stored_runs
from tracker.running import RunProgressCallback, RunResult, run
from tracker.spool.recovery import prepare_database


def runs_of_seeds(
    file: Path,
    job: Job,
    seeds: Sequence[int],
    db: Path,
    progress: RunProgressCallback,
    made: Callable[[RunResult], None],
    names: Path | None = None,
) -> list[int]:
    """Return the id of a run of the job for each seed. Runs that are missing are made, and handed to `made`."""
    compile_heuristic(job)
    instance: Instance = file
    digest = file_digest(file)
    if not digest:  # a pipe can be read only once
        instance = formula = read_dimacs(file, job.strict)
        file = Path(formula.name)
        digest = formula.hash
    given_names = read_names(names)
    if given_names or (job.own and job.own.declaration.has_start):
        job = started_on(job, with_names(as_formula(instance, job.strict), given_names))
    jobs = {seed: replace(job, seed=seed) for seed in seeds}

    prepare_database(db)
    with reading(db) as connection:
        stored = find_runs(connection, source="run", solver=solver_name(job))
    serving = _serving_runs(stored, jobs, file, digest, db)
    if given_names:
        name_stored_runs(serving.values(), given_names, db)

    run_ids = {seed: row["run_id"] for seed, row in serving.items()}
    for seed in seeds:
        if seed not in run_ids:
            result = run(instance, jobs[seed], db, progress=progress, names=given_names)
            made(result)
            run_ids[seed] = result.run_id
    return [run_ids[seed] for seed in seeds]


def _serving_runs(stored: list[Row], jobs: dict[int, Job], file: Path, digest: str, db: Path) -> dict[int, Row]:
    """Return, by seed, the last stored run that serves for that seed's job.

    A run serves if it measured stickiness, and differs at most in its other measures and its label.
    """
    candidates: list[tuple[Row, Job]] = []  # each with our job as it would be with that run's measures
    for row in stored:
        has_ended = row["status"] not in (Status.INTERRUPTED, Status.FAILED)
        if row["seed"] in jobs and row["sticky_key"] and has_ended:
            with suppress(OptionError):  # it has a measure that this gluetrack lacks
                candidates.append((row, replace(jobs[row["seed"]], **measuring_of(row))))
    renew_keys(stored, [(job, file, digest) for _, job in candidates], db)
    return {row["seed"]: row for row, job in candidates if row["job_key"] == job_key(job, file, digest)}
