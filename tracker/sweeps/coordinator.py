"""A sweep's coordinator: hands runs to workers, and alone writes to the database, as each run ends."""

import hashlib
import logging
import queue
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distributed import KilledWorker

from queries.errors import DatabaseError
from queries.home import expanding_home
from queries.reader import Reader
from queries.storage.database import DEFAULT_DATABASE, glimpsing
from queries.storage.store import Row, find_runs
from solver.errors import InputError, OptionError
from solver.options import Value
from solver.retrying import DiskError
from solver.signals import deferred_signals, heed_signal, take_signal
from solver.values import plain
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import GivenHeuristic
from tracker.jobs.released_keys import renew_keys
from tracker.progress import notebook_line
from tracker.rules.keep_rule import Given
from tracker.spool.batches import BatchWriter
from tracker.spool.folders import RETRY, new_row, prepare_database, waiting_rows
from tracker.sweeps import worker
from tracker.sweeps.cluster import connect, default_workers, fetch, memory_bytes, refusal
from tracker.sweeps.loader import QUIET_SECONDS, Loader
from tracker.sweeps.plan import Task, find_sources, grid, plan, tell_of_files
from tracker.sweeps.result import SweepResult, sweep_progress
from tracker.user_code.loading import own_changes_ignored

if TYPE_CHECKING:
    from solver.files.dimacs import Instance
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames, NameSource

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
COUNT_SECONDS = 1.0  # between two looks at how many workers there are


Progress = Callable[[SweepResult, Row | None], None]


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


class Coordinator:
    """Only as many runs are out as the cluster has threads, so memory holds that many files and one piece of rows."""

    def __init__(
        self,
        tasks: list[Task],
        db: str | Path,
        retry_failed: bool,
        progress: Progress,
        names: "GivenNames | None" = None,
    ) -> None:
        spooled = waiting_rows(db)  # first, or a run that is stored meanwhile would be in neither list
        with glimpsing(db, QUIET_SECONDS) as connection:
            known = spooled + find_runs(connection)
        renew_keys(known, ((task.job, task.source.file, task.digest) for task in tasks), db)
        void = ("INTERRUPTED", "FAILED") if retry_failed else ("INTERRUPTED",)
        self.rows = {row.get("job_key", ""): row for row in known if row["status"] not in void}
        if names:
            from tracker.naming import name_stored_runs

            name_stored_runs((self.rows[task.key] for task in tasks if task.key in self.rows), names, db)
        self.names = names
        self.waiting = [task for task in tasks if task.key not in self.rows]
        self.result = SweepResult(len(tasks), len(tasks) - len(self.waiting))
        self.db, self.retry_failed, self.progress, self.loader = db, retry_failed, progress, Loader(db, self.note)
        self.running: dict[Any, tuple[Task, float]] = {}
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.seconds: dict[Path, float] = {}  # how long each file took when it last ran
        self.answers = {(row.get("instance_hash"), row["status"]) for row in known}  # so no run costs a second look
        self.threads, self.counted = 0, 0.0
        self.changed: set[Path] = set()
        self.no_room: str | None = None  # why a worker cannot write

    def run(self, client: Any, signals: list[int]) -> None:
        self.report(None)
        had_workers = True
        while (self.has_more() or self.running) and not signals:
            self.hand_out(client)
            if had_workers and not self.threads and not client.cluster:
                log.warning("Waiting for workers to join the scheduler.")
            had_workers = bool(self.threads)
            self.collect(client, more=True)
            self.loader.poll(soon=not self.waiting)
        while not self.finished.empty():
            self.collect(client, more=False)

    def has_more(self) -> bool:
        """Once a disk is full, the runs that are out may end, but no other starts."""
        return bool(self.waiting) and not self.no_room

    def finish(self, interrupted: bool) -> None:
        try:
            self.loader.finish(QUIET_SECONDS if interrupted else None)
            self.check_answers()
        except DatabaseError as error:
            if not interrupted:
                raise
            log.warning("%s", error)

    def count_threads(self, client: Any) -> None:
        try:
            self.threads, self.counted = sum(client.nthreads().values()), time.monotonic()
        except (OSError, RuntimeError) as error:
            raise InputError("Lost the Dask scheduler. Run the same command again to do what is missing.") from error

    def hand_out(self, client: Any) -> None:
        if not self.threads or time.monotonic() > self.counted + COUNT_SECONDS:
            self.count_threads(client)
        while self.has_more() and len(self.running) < self.threads:
            # Files not yet timed go first, then the slowest, so that no long run is left to end alone.
            task = max(self.waiting, key=lambda task: self.seconds.get(task.source.file, float("inf")))
            self.waiting.remove(task)
            if (content := self.content_of(task)) is None:
                continue
            task.attempts += 1
            arguments = worker.fingerprint(), str(task.source.file), content, task.job, self.row(task), self.names
            future = client.submit(worker.solve, *arguments, pure=False)
            self.running[future] = task, time.monotonic()
            future.add_done_callback(self.finished.put)

    def content_of(self, task: Task) -> "Formula | bytes | None":
        """What is to be solved, if anything. The run is known by these very bytes, whatever the plan saw."""
        file, cause = task.source.file, None
        if task.failure:
            self.fail(task, task.failure)
            return None
        if task.source.formula:
            return task.source.formula
        try:
            content = file.read_bytes()
        except OSError as error:
            cause = f"{file}: cannot read it: {error.strerror}."
        if (digest := "" if cause else hashlib.sha256(content).hexdigest()) != task.digest:
            if file not in self.changed:
                log.warning("%s changed during the sweep. Each run is stored under the bytes that it solved.", file)
                self.changed.add(file)
            task.digest, task.key = digest, task.job.key(file, digest)
            if task.key in self.rows:
                self.result.skipped += 1
                return None
        if cause:
            self.fail(task, cause)
            return None
        return content

    def collect(self, client: Any, more: bool) -> None:
        try:
            future = self.finished.get(timeout=0.2)
        except queue.Empty:
            return
        task, start = self.running.pop(future)
        self.seconds[task.source.file] = time.monotonic() - start
        try:
            outcome = future.result(timeout=60)
        except KilledWorker:
            outcome = worker.Failure("its worker died each time that it ran; most likely it ran out of memory", {})
        except Exception as error:  # cancelled, or lost with its worker
            log.debug("Lost a run: %r", error)
            outcome = None
            self.count_threads(client)  # with the scheduler gone, no run is to blame
        future.release()
        if isinstance(outcome, worker.Refusal):
            raise refusal(outcome)
        if isinstance(outcome, worker.NoRoom):
            self.no_room = outcome.reason
            return
        if more:
            self.hand_out(client)  # before storing, so that no worker waits for the database
        if isinstance(outcome, worker.Failure):
            self.fail(task, outcome.reason, **outcome.amendments)
        elif outcome is None or not self.loader.add(partial(fetch, client, outcome), outcome.amendments):
            if task.attempts < MAX_ATTEMPTS:
                self.waiting.append(task)
            else:
                self.fail(task, f"its result was lost {MAX_ATTEMPTS} times")
        self.report(None)

    def fail(self, task: Task, reason: str, **known: Any) -> None:
        def fill(folder: Path) -> bool:
            row = self.row(task) | known | {"status": "FAILED", "reason": reason}
            BatchWriter(folder).write_tail(row, iter(()))
            return True

        self.loader.add(fill, {})

    def row(self, task: Task) -> Row:
        file = task.source.file
        return new_row(file) | task.job.row(file) | {"job_key": task.key, RETRY: self.retry_failed}

    def note(self, row: Row) -> None:
        self.rows[row["job_key"]] = row
        self.result.run_ids.append(row["run_id"])
        self.result.statuses[str(row["status"])] += 1
        self.report(row)
        formula = row.get("instance_hash")
        self.answers.add((formula, row["status"]))
        if {(formula, "SAT"), (formula, "UNSAT")} <= self.answers:
            self.answers -= {(formula, "SAT"), (formula, "UNSAT")}
            self.check_answers()

    def report(self, row: Row | None) -> None:
        self.result.spooled = len(self.loader.waiting)
        if self.seconds:
            usual, now = sum(self.seconds.values()) / len(self.seconds), time.monotonic()
            left = sum(self.seconds.get(task.source.file, usual) for task in self.waiting)
            for task, start in self.running.values():
                left += max(self.seconds.get(task.source.file, usual) - (now - start), 0)
            self.result.seconds_left = left / max(self.threads, 1)
        self.progress(self.result, row)

    def check_answers(self) -> None:
        with glimpsing(self.db, QUIET_SECONDS) as connection:
            for message in Reader(connection).contradictions():
                if message not in self.result.contradictions:
                    self.result.contradictions.append(message)
                    log.error("%s", message)
