"""The runs of one job under several seeds, of which only the missing ones are made."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from queries.storage.database import reading
from queries.storage.store import find_runs
from solver.errors import OptionError
from solver.files.dimacs import Instance, as_formula, read_dimacs
from solver.files.names.given import read_names, with_names
from solver.solver import Status
from tracker.jobs.identity import file_digest
from tracker.jobs.job import Job
from tracker.jobs.released_keys import renew_keys
from tracker.jobs.rows import measuring_of
from tracker.naming import name_stored_runs
from tracker.running import Progress, RunResult, run
from tracker.spool.recovery import prepare_database


def runs_of_seeds(
    file: Path,
    job: Job,
    seeds: Sequence[int],
    db: Path,
    progress: Progress,
    made: Callable[[RunResult], None],
    names: Path | None = None,
) -> list[int]:
    """A stored run serves if it measured stickiness, and differs at most in its other measures and its label."""
    instance: Instance = file
    if not (digest := file_digest(file)):  # a pipe can be read only once
        instance = formula = read_dimacs(file, job.strict)
        file, digest = Path(formula.name), formula.hash
    given = read_names(names)
    if given or (job.own and job.own.declaration.has_start):
        job = job.started_on(with_names(as_formula(instance, job.strict), given))
    jobs = {seed: replace(job, seed=seed) for seed in seeds}
    prepare_database(db)
    with reading(db) as connection:
        stored = find_runs(connection, source="run", solver=job.solver)
    wanted = {}  # for each stored run that may serve, our job as it would be with that run's measures
    for row in stored:
        if row["seed"] in jobs and row["sticky_key"] and row["status"] not in (Status.INTERRUPTED, Status.FAILED):
            with suppress(OptionError):  # it has a measure that this gluetrack lacks
                wanted[row["run_id"]] = replace(jobs[row["seed"]], **measuring_of(row))
    renew_keys(stored, [(alike, file, digest) for alike in wanted.values()], db)
    run_ids = {}
    for row in stored:
        if row["run_id"] in wanted and row["job_key"] == wanted[row["run_id"]].key(file, digest):
            run_ids[row["seed"]] = row["run_id"]
    if given:
        name_stored_runs((row for row in stored if row["run_id"] in run_ids.values()), given, db)
    for seed in seeds:
        if seed not in run_ids:
            made(result := run(instance, jobs[seed], db, progress=progress, names=given))
            run_ids[seed] = result.run_id
    return [run_ids[seed] for seed in seeds]
