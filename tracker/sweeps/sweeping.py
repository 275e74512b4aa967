"""A whole sweep: plan it, start its cluster, and let the coordinator work through it."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from queries.home import expanding_home
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from solver.errors import OptionError
from solver.options import Value
from solver.process.retrying import DiskError
from solver.process.signals import deferred_signals, handed_back, heed_signal, take_signal
from solver.values import plain
from tracker.jobs.job import Job
from tracker.jobs.loading import up_to_date, user_codes
from tracker.jobs.own_heuristic import GivenHeuristic
from tracker.jobs.solving import compile_heuristic
from tracker.jobs.warnings import warnings_of
from tracker.progress import notebook_line
from tracker.rules.keep_rule import GivenRule
from tracker.spool.recovery import prepare_database
from tracker.sweeps.cluster import connect
from tracker.sweeps.coordinator import Coordinator, SweepProgressCallback
from tracker.sweeps.grid import grid
from tracker.sweeps.loader import QUIET_SECONDS
from tracker.sweeps.plan import PlannedRun, find_inputs, plan, warn_of_files
from tracker.sweeps.resources import default_workers, memory_bytes
from tracker.sweeps.result import SweepResult, sweep_progress
from tracker.user_code.loading import own_changes_ignored

if TYPE_CHECKING:
    from solver.files.dimacs import Instance
    from solver.files.names.given import GivenNames, NameSource

log = logging.getLogger(__name__)


@expanding_home("db", "names")
def sweep(
    paths: "Instance | Iterable[Instance]",
    job: Job | None = None,
    db: str | Path = DEFAULT_DATABASE,
    *,
    presets: Sequence[str] = (),
    seeds: Sequence[int] = (),
    options: Mapping[str, Sequence[Value]] | None = None,
    keep_by: Sequence[GivenRule] = (),
    heuristic: GivenHeuristic | Sequence[GivenHeuristic] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    memory_limit: str | int | None = None,
    retry_failed: bool = False,
    progress: SweepProgressCallback | None = None,
    names: "NameSource" = None,
) -> SweepResult:
    """Run a job on every formula, for every preset, keep rule, heuristic, seed and setting that is not stored yet.

    The runs are made in parallel, by local workers or on a Dask cluster. The same call again does only what is missing.
    Where `presets`, `seeds`, `keep_by` or `heuristic` is not given, the job's own value holds.

    Args:
        paths: One instance as `run` takes it, or any mix of instances, folders and patterns.
        job: The settings that all runs share. By default they are those of `Job()`.
        db: The database, which is made if it is missing.
        presets: The presets to run.
        seeds: The seeds to run.
        options: For each option, or field of a heuristic, the values to run. Every combination is run.
        keep_by: The keep rules to run, each as `Job` takes it. `"preset"` is the preset's own cleaning.
        heuristic: The heuristics to run, each as `Job` takes it. `"preset"` is the preset alone.
        jobs: How many local workers to start. By default there is one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used in the place of local ones.
        memory_limit: The memory of each local worker, such as `"4GB"`, or 4000 for megabytes. 0 is no limit. By
            default the workers share the machine's memory evenly.
        retry_failed: Whether to replace the runs that are stored as FAILED, too.
        progress: A function of two arguments: the result so far, and the `runs` row of a run that has just been
            stored, or else None.
        names: Names of variables, as in `run`. They must fit every formula, and go to the stored runs too.

    Returns:
        The counts and the numbers of the runs. A run that fails is stored as FAILED, and raises nothing.

    Raises:
        solver.OptionError: If a setting is wrong, or a heuristic cannot be compiled. No run is made then.
        solver.InputError: If a path names no formula, or the scheduler cannot be reached.

    Example:
        >>> result = tracker.sweep("formulas/pigeons", db="sweep.duckdb", seeds=[1, 2], jobs=1)
        >>> result.total, result.skipped, dict(result.statuses)
        (4, 0, {'UNSAT': 4})
        >>> tracker.sweep("formulas/pigeons", db="sweep.duckdb", seeds=[1, 2]).skipped
        4
    """
    heed_signal()
    workers = plain(jobs)
    memory_limit = plain(memory_limit)
    _check_cluster(workers, memory_limit, scheduler)
    memory = None if memory_limit is None else memory_bytes(memory_limit)

    variants = grid(up_to_date(job or Job()), presets, seeds, options, keep_by, heuristic)
    for variant in variants:
        compile_heuristic(variant)
    given_names = _read_names(names)
    runs = _plan_and_warn(paths, variants, given_names)

    prepare_database(db, QUIET_SECONDS)
    with notebook_line("Starting workers") as update_line:

        def show_in_notebook(result: SweepResult, _: Row | None) -> None:
            if update_line:
                update_line(f"Runs done: {sweep_progress(result)}")

        coordinator = Coordinator(runs, db, retry_failed, progress or show_in_notebook, given_names)
        with coordinator.loader:
            if coordinator.waiting:
                workers = min(workers or default_workers(memory), len(coordinator.waiting))
                with deferred_signals() as signals, connect(workers, scheduler, memory, db) as client:
                    coordinator.run(client, signals)
            stop_signal = take_signal()
            # Once the cluster is gone, a first signal may cut the wait for the database short, but a repeat may not.
            with deferred_signals(stop_signal) if stop_signal else nullcontext():
                coordinator.finish(interrupted=bool(stop_signal))
    if coordinator.no_room:
        outcome = "The sweep has stopped. Make room there, or set TMPDIR, and the same command does what is missing."
        raise DiskError(f"{coordinator.no_room}\n{outcome}")
    warn_of_files(runs, coordinator.rows)
    return handed_back(_final_result(coordinator, runs, stop_signal))


def _check_cluster(workers: int | None, memory_limit: str | int | None, scheduler: str | None) -> None:
    has_too_few = workers is not None and workers < 1
    is_local_and_remote = scheduler and (workers or memory_limit)
    if has_too_few or is_local_and_remote:
        raise OptionError(
            "--jobs (1 or more) and --memory-limit shape a local cluster, and do not go with --scheduler."
        )


def _read_names(names: "NameSource") -> "GivenNames | None":
    if names is None:
        return None
    from solver.files.names.given import read_names  # which imports Numba, as the coordinator otherwise need not

    return read_names(names)


def _plan_and_warn(
    paths: "Instance | Iterable[Instance]", jobs: list[Job], names: "GivenNames | None"
) -> list[PlannedRun]:
    """Return the runs of these jobs on these instances, and give each warning of the jobs once."""
    codes = set()
    for job in jobs:
        codes.update(user_codes(job))
    strict = jobs[0].strict  # which is the same in all
    with own_changes_ignored(codes):  # by a heuristic's start
        runs = plan(find_inputs(paths, strict), jobs, names)
    warnings: list[str] = []
    for job in jobs:
        warnings += warnings_of(job)
    for warning in dict.fromkeys(warnings):
        log.warning("%s", warning)
    return runs


def _final_result(coordinator: Coordinator, runs: list[PlannedRun], stop_signal: int | None) -> SweepResult:
    """Return the coordinator's result, with the fields that are set only at the end."""
    rows = [coordinator.rows[run.key] for run in runs if run.key in coordinator.rows]
    result = coordinator.result
    result.failed = sum(row["status"] == "FAILED" for row in rows)
    result.all_run_ids = sorted({row["run_id"] for row in rows if row["run_id"]})  # a run in the spool has no id
    result.signal = stop_signal
    return result
