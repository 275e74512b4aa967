"""The runs of one job under several seeds, of which only the missing ones are made."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from queries.storage.database import reading
from queries.storage.store import Row, find_runs
from solver.errors import OptionError
from solver.files.dimacs import Instance, as_formula, read_dimacs
from solver.solver import Status
from tracker.jobs.job import Job, file_digest
from tracker.running import Progress, RunResult, run
from tracker.spool.folders import prepare_database


def runs_of_seeds(
    file: Path, job: Job, seeds: Sequence[int], db: Path, progress: Progress, made: Callable[[RunResult], None]
) -> list[int]:
    """A stored run serves if it measured stickiness, and differs at most in its other measures and its label."""
    instance: Instance = file
    if not (digest := file_digest(file)):  # a pipe can be read only once
        instance = formula = read_dimacs(file, job.strict)
        file, digest = Path(formula.name), formula.hash
    if job.own and job.own.declaration.has_start:
        job = job.started_on(as_formula(instance, job.strict))
    jobs = [replace(job, seed=seed) for seed in seeds]
    prepare_database(db)
    with reading(db) as connection:
        stored = find_runs(connection, source="run", solver=job.solver)

    def serves(row: Row, wanted: Job) -> bool:
        if row["seed"] != wanted.seed or not row["sticky_key"] or row["status"] in (Status.INTERRUPTED, Status.FAILED):
            return False
        try:
            return row["job_key"] == replace(wanted, **_measuring_of(row)).key(file, digest)
        except OptionError:  # it has a measure that this gluetrack lacks
            return False

    run_ids = []
    for wanted in jobs:
        if not (found := [row["run_id"] for row in stored if serves(row, wanted)]):
            made(result := run(instance, wanted, db, progress=progress))
            found = [result.run_id]
        run_ids.append(found[-1])
    return run_ids


def _measuring_of(row: Row) -> Row:
    """The fields of a stored run's job that bear neither on its search nor on its stickiness."""
    measures, words = row["measures"].split(","), shlex.split(row["command"])
    rates = {name: row[name] for name in ("propagation_rate", "activation_rate", "clause_rate") if row[name]}
    # The column counts partners as a measure, but only the command says how many.
    partners = int(dict(pairwise(words))["--partners"]) if "partners" in measures else 0
    others = [name for name in measures if name != "partners"]
    return rates | {"measure": others, "partners": partners, "label": row["label"]}
