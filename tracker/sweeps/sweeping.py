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
from solver.process.signals import deferred_signals, heed_signal, take_signal
from solver.values import plain
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import GivenHeuristic
from tracker.progress import notebook_line
from tracker.rules.keep_rule import Given
from tracker.spool.recovery import prepare_database
from tracker.sweeps.cluster import connect, default_workers, memory_bytes
from tracker.sweeps.coordinator import Coordinator, Progress
from tracker.sweeps.loader import QUIET_SECONDS
from tracker.sweeps.plan import find_sources, grid, plan, tell_of_files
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
    keep_by: Sequence[Given] = (),
    heuristic: GivenHeuristic | Sequence[GivenHeuristic] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    memory_limit: str | int | None = None,
    retry_failed: bool = False,
    progress: Progress | None = None,
    names: "NameSource" = None,
) -> SweepResult:
    """Run a job on every file, for every preset, keep rule, heuristic, seed and setting that is not stored yet.

    `names` are as in `run`. They must fit every formula, and go to the runs that are stored already too.
    """
    heed_signal()
    jobs, memory_limit = plain(jobs), plain(memory_limit)
    if (jobs is not None and jobs < 1) or (scheduler and (jobs or memory_limit)):
        raise OptionError(
            "--jobs (1 or more) and --memory-limit shape a local cluster, and do not go with --scheduler."
        )
    memory = None if memory_limit is None else memory_bytes(memory_limit)
    variants = grid((job or Job()).up_to_date(), presets, seeds, options, keep_by, heuristic)
    given = None if names is None else _read_names(names)
    with own_changes_ignored({code for variant in variants for code in variant.codes}):  # by a heuristic's start
        tasks = plan(find_sources(paths, variants[0].strict if variants else False), variants, given)
    for warning in {warning for variant in variants for warning in variant.warnings}:
        log.warning("%s", warning)
    prepare_database(db, QUIET_SECONDS)
    with notebook_line("Starting workers") as update:

        def shown(result: SweepResult, _: Row | None) -> None:
            if update:
                update(f"Runs done: {sweep_progress(result)}")

        coordinator = Coordinator(tasks, db, retry_failed, progress or shown, given)
        result = coordinator.result
        with coordinator.loader:
            if coordinator.waiting:
                workers = min(jobs or default_workers(memory), len(coordinator.waiting))
                with deferred_signals() as signals, connect(workers, scheduler, memory, db) as client:
                    coordinator.run(client, signals)
            # Once the cluster is gone, a first signal may cut the wait for the database short, but a repeat may not.
            with deferred_signals(stop) if (stop := take_signal()) else nullcontext():
                coordinator.finish(interrupted=bool(stop))
    if coordinator.no_room:
        outcome = "The sweep has stopped. Make room there, or set TMPDIR, and the same command does what is missing."
        raise DiskError(f"{coordinator.no_room}\n{outcome}")
    tell_of_files(tasks, coordinator.rows)
    rows = [coordinator.rows.get(task.key, {}) for task in tasks]
    result.failed = sum(row.get("status") == "FAILED" for row in rows)
    result.all_run_ids = sorted({row["run_id"] for row in rows if row.get("run_id")})
    result.signal = stop
    return result.handed_back()


def _read_names(names: "NameSource") -> "GivenNames | None":
    from solver.files.names.given import read_names  # which imports Numba, as the coordinator otherwise need not

    return read_names(names)
