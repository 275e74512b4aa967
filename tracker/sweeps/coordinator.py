"""A sweep's coordinator: hands runs to workers, and alone writes to the database, as each run ends."""

import hashlib
import logging
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from queries.errors import DatabaseError
from queries.reader import Reader
from queries.storage.database import glimpsing
from queries.storage.rows import Row
from queries.storage.store import find_runs
from tracker.jobs.released_keys import renew_keys
from tracker.spool.batches import BatchWriter
from tracker.spool.folders import RETRY, new_row, waiting_rows
from tracker.sweeps import worker
from tracker.sweeps.cluster import fetch, refusal
from tracker.sweeps.dispatch import MOST_TRIES, Dispatcher, Sent
from tracker.sweeps.loader import QUIET_SECONDS, Loader
from tracker.sweeps.orders import Batch, Failure, NoRoom, Order, Outcome, Refusal
from tracker.sweeps.plan import Task
from tracker.sweeps.result import SweepResult
from tracker.sweeps.waiting import Waiting

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames

log = logging.getLogger(__name__)

MOST_DEATHS = 3  # of workers, while they run one run
BATCH_SECONDS, BATCH_BYTES = 0.5, 2**20  # of solving, and of formulas. Dask spends some milliseconds on each batch.
# All that the coordinator remembers of a run. A whole row takes ten times the memory.
KEPT = (
    "run_id",
    "job_key",
    "status",
    "instance",
    "instance_hash",
    "variables",
    "name_set",
    "features",
    "sticky_choice",
)

Progress = Callable[[SweepResult, Row | None], None]


class Coordinator:
    """Its time for a run, and what it keeps of one, do not grow with the sweep."""

    def __init__(
        self,
        tasks: list[Task],
        db: str | Path,
        retry_failed: bool,
        progress: Progress,
        names: "GivenNames | None" = None,
    ) -> None:
        known = _known_runs(tasks, db)
        void = ("INTERRUPTED", "FAILED") if retry_failed else ("INTERRUPTED",)
        self.rows = {row["job_key"]: row for row in known if row["status"] not in void}
        if names:
            from tracker.naming import name_stored_runs

            name_stored_runs((self.rows[task.key] for task in tasks if task.key in self.rows), names, db)
        self.names = names
        self.waiting = Waiting(task for task in tasks if task.key not in self.rows)
        self.result = SweepResult(len(tasks), len(tasks) - len(self.waiting))
        self.db, self.retry_failed, self.progress, self.loader = db, retry_failed, progress, Loader(db, self.note)
        self.answers = {(row["instance_hash"], row["status"]) for row in known}  # so no run costs a second look
        self.changed: set[Path] = set()
        self.no_room: str | None = None  # why a worker cannot write

    def run(self, client: Any, signals: list[int]) -> None:
        self.report(None)
        with Dispatcher(client) as dispatcher:
            while (self.has_more() or dispatcher.out) and not signals:
                dispatcher.look_at_workers()
                self.hand_out(dispatcher)
                if sent := dispatcher.receive(patience=0.2):
                    self.note_times(sent)
                    self.hand_out(dispatcher)  # before spooling, so that no worker waits for the disk
                    self.estimate_rest(dispatcher)
                    self.settle(sent, client)
                self.loader.poll(soon=not self.waiting and len(dispatcher.out) < dispatcher.threads)
            while sent := dispatcher.receive(patience=0):
                self.settle(sent, client)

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

    def hand_out(self, dispatcher: Dispatcher) -> None:
        while self.has_more() and dispatcher.has_room(self.is_short(self.waiting.next())):
            tasks, orders = self.next_batch(dispatcher.threads)
            if tasks:
                dispatcher.send(tasks, Batch(worker.fingerprint(), orders, self.names))

    def is_short(self, task: Task) -> bool:
        return self.waiting.expected_seconds(task) < BATCH_SECONDS and not task.goes_alone

    def next_batch(self, threads: int) -> tuple[list[Task], list[Order]]:
        """One run, or several short ones. Toward the end the batches shrink, so that all workers get some."""
        most = math.ceil(len(self.waiting) / (2 * max(threads, 1)))
        tasks: list[Task] = []
        orders: list[Order] = []
        seconds, size = 0.0, 0
        while self.waiting and len(tasks) < most and size < BATCH_BYTES:
            task = self.waiting.next()
            seconds += self.waiting.expected_seconds(task) if self.is_short(task) else math.inf
            if tasks and seconds > BATCH_SECONDS:
                break
            if (content := self.content_of(self.waiting.pop())) is not None:
                tasks.append(task)
                orders.append(Order(str(task.source.file), content, task.job, self.row(task)))
                size += orders[-1].size
        return tasks, orders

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

    def note_times(self, sent: Sent) -> None:
        if sent.report:
            for task, seconds in zip(sent.tasks, sent.report.seconds, strict=False):
                self.waiting.timed(task, seconds)

    def settle(self, sent: Sent, client: Any) -> None:
        """Each run of the batch goes to the spool, with a result or as FAILED, or else back into the line."""
        if sent.report is None:
            return self.settle_lost(sent)
        for task in reversed(sent.tasks[len(sent.report.outcomes) :]):
            self.waiting.put_back(task)
        for task, outcome in zip(sent.tasks, sent.report.outcomes, strict=False):
            self.take(task, outcome, client)
            self.report(None)

    def settle_lost(self, sent: Sent) -> None:
        is_to_blame = len(sent.tasks) == 1  # in a batch, no one knows which run was going
        for task in reversed(sent.tasks):
            if sent.was_killed and not sent.starts:
                self.waiting.put_back(task)
                continue
            task.goes_alone = True
            if sent.was_killed and is_to_blame:
                task.deaths += sent.starts
            if task.deaths >= MOST_DEATHS:
                cause = "Most likely it ran out of memory, or is too long for the workers' wall time"
                self.fail(task, f"its worker died each time that it ran. {cause}")
            else:
                self.try_again(task, max(sent.starts, 1) if is_to_blame else 0)
        self.report(None)

    def take(self, task: Task, outcome: Outcome, client: Any) -> None:
        if isinstance(outcome, Refusal):
            raise refusal(outcome)
        if isinstance(outcome, NoRoom):
            self.no_room = outcome.reason
        elif isinstance(outcome, Failure):
            self.fail(task, outcome.reason, **outcome.amendments)
        elif outcome is None or not self.loader.add(partial(fetch, client, outcome), outcome.amendments):
            task.goes_alone = True
            self.try_again(task, 1)

    def try_again(self, task: Task, tries: int) -> None:
        task.tries += tries
        if task.tries < MOST_TRIES:
            self.waiting.put_back(task)
        else:
            cause = "It may be too long for the workers' lifetime"
            self.fail(task, f"its worker left each of the {MOST_TRIES} times that it ran. {cause}")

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
        self.rows[row["job_key"]] = _kept(row)
        self.result.run_ids.append(row["run_id"])
        self.result.statuses[str(row["status"])] += 1
        self.report(row)
        formula = row.get("instance_hash")
        self.answers.add((formula, row["status"]))
        if {(formula, "SAT"), (formula, "UNSAT")} <= self.answers:
            self.answers -= {(formula, "SAT"), (formula, "UNSAT")}
            self.check_answers()

    def estimate_rest(self, dispatcher: Dispatcher) -> None:
        if not self.waiting.timed_files:
            return
        left, now = self.waiting.seconds(), time.monotonic()
        for sent in dispatcher.out.values():
            spent = 0 if sent.started_at is None else now - sent.started_at
            left += max(sum(map(self.waiting.expected_seconds, sent.tasks)) - spent, 0)
        self.result.seconds_left = left / max(dispatcher.threads, 1)

    def report(self, row: Row | None) -> None:
        self.result.spooled = len(self.loader.waiting)
        self.progress(self.result, row)

    def check_answers(self) -> None:
        with glimpsing(self.db, QUIET_SECONDS) as connection:
            for message in Reader(connection).contradictions():
                if message not in self.result.contradictions:
                    self.result.contradictions.append(message)
                    log.error("%s", message)


def _kept(row: Row) -> Row:
    return {name: row.get(name) for name in KEPT}


def _known_runs(tasks: list[Task], db: str | Path) -> list[Row]:
    """Those in the spool, and those in the database."""
    spooled = [_kept(row) for row in waiting_rows(db)]  # first, or a run that is stored meanwhile would be missed
    with glimpsing(db, QUIET_SECONDS) as connection:
        stored = {row["run_id"]: row for row in find_runs(connection, KEPT)}
        older = find_runs(connection, [*KEPT, "working_folder", "user_code", "measures"], working_folder=None)
    renew_keys(older, ((task.job, task.source.file, task.digest) for task in tasks), db)
    stored |= {row["run_id"]: _kept(row) for row in older}
    return [*spooled, *stored.values()]
