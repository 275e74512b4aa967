"""A sweep's coordinator: hands runs to workers, and alone writes to the database, as each run ends."""

import logging
import queue
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import KilledWorker

from queries.database import DEFAULT_DATABASE, reading, writing
from queries.reader import open_reader
from queries.store import Row, find_runs, remove_runs
from solver.errors import InputError, OptionError
from solver.options import Value
from solver.signals import deferred_signals
from solver.solver import Status
from tracker.job import Job
from tracker.keep_rule import Given
from tracker.spool.folders import claim, new_row, prepare_database, store_finished, store_import
from tracker.sweeps import worker
from tracker.sweeps.cluster import connect, fetch, refusal, usable_cores
from tracker.sweeps.plan import Task, find_files, grid, plan

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3


@dataclass
class SweepResult:
    total: int
    skipped: int  # runs that the database already held
    run_ids: list[int] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)
    contradictions: list[str] = field(default_factory=list)
    seconds_left: float | None = None
    signal: int | None = None  # the one that interrupted the sweep


Progress = Callable[[SweepResult, Row | None], None]


def sweep(
    paths: Iterable[str | Path],
    job: Job | None = None,
    db: str | Path = DEFAULT_DATABASE,
    *,
    presets: Sequence[str] = (),
    seeds: Sequence[int] = (),
    options: Mapping[str, Sequence[Value]] | None = None,
    keep_by: Sequence[Given] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    memory_limit: str | None = None,
    retry_failed: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    """Run a job on every file, for every preset, keep rule, seed and choice of options that is not stored yet.

    Local workers are new processes, so a script must call this under `if __name__ == "__main__":`.
    """
    if (jobs is not None and jobs < 1) or (scheduler and (jobs or memory_limit)):
        raise OptionError(
            "--jobs (1 or more) and --memory-limit shape a local cluster, and do not go with --scheduler."
        )
    variants = grid(job or Job(), presets, seeds, options, keep_by)
    tasks = plan(find_files([paths] if isinstance(paths, str | Path) else paths), variants)
    for warning in {warning for variant in variants for warning in variant.warnings}:
        log.warning("%s", warning)
    prepare_database(db)
    missing = _missing(tasks, db, retry_failed)
    result = SweepResult(len(tasks), len(tasks) - len(missing))
    coordinator = Coordinator(missing, db, result, progress or (lambda *_: None))
    coordinator.check_answers()
    if missing:
        workers = min(jobs or usable_cores(), len(missing))
        with deferred_signals() as signals, connect(workers, scheduler, memory_limit) as client:
            coordinator.run(client, signals)
        result.signal = signals[0] if signals else None
    return result


def _missing(tasks: list[Task], db: str | Path, retry_failed: bool) -> list[Task]:
    keys = {task.key for task in tasks}
    with reading(db) as connection:
        rows = [row for row in find_runs(connection) if row["job_key"] in keys and row["status"] != Status.INTERRUPTED]
    if retry_failed:
        with writing(db) as connection:
            remove_runs(connection, [row["run_id"] for row in rows if row["status"] == Status.FAILED])
    done = {row["job_key"] for row in rows if not (retry_failed and row["status"] == Status.FAILED)}
    return [task for task in tasks if task.key not in done]


class Coordinator:
    """Only as many runs are out as the cluster has threads, so memory holds that many files and one piece of rows."""

    def __init__(self, tasks: list[Task], db: str | Path, result: SweepResult, progress: Progress) -> None:
        self.waiting, self.db, self.result, self.progress = tasks, db, result, progress
        self.running: dict[Any, tuple[Task, float]] = {}
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.seconds: dict[Path, float] = {}  # how long each file took when it last ran
        self.answers: set[tuple[Any, ...]] = set()  # of each formula, so that no run costs a second look
        self.threads = 0

    def run(self, client: Any, signals: list[int]) -> None:
        self.progress(self.result, None)
        told = False
        while (self.waiting or self.running) and not signals:
            self.hand_out(client)
            if not self.threads and not told and not client.cluster:
                log.info("Waiting for workers to join the scheduler.")
                told = True
            self.collect(client, more=True)
        while not self.finished.empty():
            self.collect(client, more=False)

    def hand_out(self, client: Any) -> None:
        try:
            self.threads = sum(client.nthreads().values())
        except (OSError, RuntimeError) as error:
            raise InputError("Lost the Dask scheduler. Run the same command again to do what is missing.") from error
        while self.waiting and len(self.running) < self.threads:
            # Files not yet timed go first, then the slowest, so that no long run is left to end alone.
            task = max(self.waiting, key=lambda task: self.seconds.get(task.file, float("inf")))
            self.waiting.remove(task)
            try:
                content = task.file.read_bytes()
            except OSError as error:
                self.fail(task, f"{task.file}: cannot read it: {error.strerror}.")
                continue
            task.attempts += 1
            arguments = worker.fingerprint(), str(task.file), content, task.job, self.row(task)
            future = client.submit(worker.solve, *arguments, pure=False)
            self.running[future] = task, time.monotonic()
            future.add_done_callback(self.finished.put)

    def collect(self, client: Any, more: bool) -> None:
        try:
            future = self.finished.get(timeout=0.2)
        except queue.Empty:
            return
        task, start = self.running.pop(future)
        self.seconds[task.file] = time.monotonic() - start
        try:
            outcome = future.result(timeout=60)
        except KilledWorker:
            outcome = worker.Failure("its worker died each time that it ran; most likely it ran out of memory", {})
        except Exception as error:  # cancelled, or lost with its worker
            log.debug("Lost a run: %r", error)
            outcome = None
        future.release()
        if isinstance(outcome, worker.Refusal):
            raise refusal(outcome)
        if more:
            self.hand_out(client)  # before storing, so that no worker waits for the database
        if isinstance(outcome, worker.Failure):
            self.fail(task, outcome.reason, **outcome.amendments)
        elif outcome is None or not self.store(client, outcome):
            if task.attempts < MAX_ATTEMPTS:
                self.waiting.append(task)
            else:
                self.fail(task, f"its result was lost {MAX_ATTEMPTS} times")

    def store(self, client: Any, parcel: worker.Parcel) -> bool:
        with claim(self.db) as folder:
            # The files move in together, so that a coordinator killed meanwhile leaves a whole run or none.
            incoming = folder.with_suffix(".part")
            incoming.mkdir()
            if not fetch(client, parcel, incoming):
                return False
            incoming.rename(folder)
            row = store_finished(folder, self.db, **parcel.amendments)
        self.note(row)
        return True

    def fail(self, task: Task, reason: str, **known: Any) -> None:
        row = self.row(task) | known | {"status": Status.FAILED, "reason": reason}
        self.note(row | {"run_id": store_import(self.db, row, iter(()))})

    def row(self, task: Task) -> Row:
        return new_row(task.file) | task.job.row(task.file) | {"job_key": task.key}

    def note(self, row: Row) -> None:
        result = self.result
        result.run_ids.append(row["run_id"])
        result.statuses[str(row["status"])] += 1
        if self.seconds:
            usual, now = sum(self.seconds.values()) / len(self.seconds), time.monotonic()
            left = sum(self.seconds.get(task.file, usual) for task in self.waiting)
            left += sum(max(self.seconds.get(task.file, usual) - (now - at), 0) for task, at in self.running.values())
            result.seconds_left = left / max(self.threads, 1)
        self.progress(result, row)
        answer = row.get("instance_hash"), row["status"]
        self.answers.add(answer)
        if {(answer[0], Status.SAT), (answer[0], Status.UNSAT)} <= self.answers:
            self.check_answers()

    def check_answers(self) -> None:
        with open_reader(self.db) as reader:
            self.answers = {(row["instance_hash"], row["status"]) for row in find_runs(reader.connection)}
            for message in reader.check("contradictions", None):
                if message not in self.result.contradictions:
                    self.result.contradictions.append(message)
                    log.error("%s", message)
