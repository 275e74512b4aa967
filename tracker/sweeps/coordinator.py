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
from queries.storage.database import reading_or_copy
from queries.storage.rows import Row
from queries.storage.store import find_runs
from tracker.jobs.identity import job_key
from tracker.jobs.released_keys import renew_keys
from tracker.jobs.rows import row_of
from tracker.spool.batches import BatchWriter
from tracker.spool.folders import RETRY, new_row, waiting_rows
from tracker.sweeps import worker
from tracker.sweeps.cluster import fetch, version_error
from tracker.sweeps.dispatch import MOST_TRIES, Dispatcher, SentBatch
from tracker.sweeps.loader import QUIET_SECONDS, Loader
from tracker.sweeps.orders import Batch, Failure, NoRoom, Order, OrderOutcome, Refusal
from tracker.sweeps.plan import PlannedRun
from tracker.sweeps.result import SweepResult
from tracker.sweeps.waiting import WaitingRuns

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames

log = logging.getLogger(__name__)

MOST_DEATHS = 3  # of workers, while they run one run
# Dask spends some milliseconds on each batch, so short runs share one, up to these sizes.
BATCH_SECONDS = 0.5  # of solving
BATCH_BYTES = 2**20  # of formulas
POLL_SECONDS = 0.2  # to wait for a batch to end, before looking at signals, workers and the database again
# All that the coordinator remembers of a run. A whole row takes ten times the memory.
KEPT_COLUMNS = (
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

# It gets the result so far, and the `runs` row if a run has just been stored.
SweepProgressCallback = Callable[[SweepResult, Row | None], None]


class Coordinator:
    """Works through the planned runs that are not done yet.

    A run waits, goes out in a batch, and comes back. Then it goes to the spool, with a result or as FAILED, or else it
    waits again. The coordinator's time for a run, and what it keeps of one, do not grow with the sweep.
    """

    def __init__(
        self,
        runs: list[PlannedRun],
        db: str | Path,
        retry_failed: bool,
        progress: SweepProgressCallback,
        names: "GivenNames | None" = None,
    ) -> None:
        self.db = db
        self.retry_failed = retry_failed
        self.progress = progress
        self.names = names
        known = _known_runs(runs, db)
        not_done = ("INTERRUPTED", "FAILED") if retry_failed else ("INTERRUPTED",)
        self.rows = {row["job_key"]: row for row in known if row["status"] not in not_done}  # of the runs that are done
        if names:
            from tracker.naming import name_stored_runs

            name_stored_runs((self.rows[run.key] for run in runs if run.key in self.rows), names, db)
        self.waiting = WaitingRuns(run for run in runs if run.key not in self.rows)
        self.result = SweepResult(total=len(runs), skipped=len(runs) - len(self.waiting))
        self.loader = Loader(db, self.note_stored)
        # With these at hand, the database is asked for contradictions only when there is one.
        self.answers = {(row["instance_hash"], row["status"]) for row in known}
        self.changed_files: set[Path] = set()
        self.no_room: str | None = None  # why a worker cannot write

    def run(self, client: Any, signals: list[int]) -> None:
        """Make the waiting runs on a cluster, until none is left or a signal comes."""
        self.show_progress()
        with Dispatcher(client) as dispatcher:
            while (self.has_more() or dispatcher.out) and not signals:
                dispatcher.count_threads()
                self.hand_out(dispatcher)
                if sent := dispatcher.receive(patience=POLL_SECONDS):
                    self.note_times(sent)
                    self.hand_out(dispatcher)  # before spooling, so that no worker waits for the disk
                    self.estimate_rest(dispatcher)
                    self.settle(sent, client)
                has_idle_cores = not self.waiting and len(dispatcher.out) < dispatcher.threads
                self.loader.poll(soon=has_idle_cores)
            while sent := dispatcher.receive(patience=0):  # after a signal, keep what has ended already
                self.settle(sent, client)

    def has_more(self) -> bool:
        """Return whether there is a run to start. Once a disk is full, those that are out may end, but none starts."""
        return bool(self.waiting) and not self.no_room

    def finish(self, interrupted: bool) -> None:
        """Store what is still in the spool. After an interruption, wait only briefly for the database."""
        try:
            self.loader.finish(QUIET_SECONDS if interrupted else None)
            self.check_answers()
        except DatabaseError as error:
            if not interrupted:
                raise
            log.warning("%s", error)

    # Runs on their way out.

    def hand_out(self, dispatcher: Dispatcher) -> None:
        """Send batches for as long as the cluster has room."""
        while self.has_more() and dispatcher.has_room(self.is_short(self.waiting.peek())):
            runs, orders = self.next_batch(dispatcher.threads)
            if runs:
                dispatcher.send(runs, Batch(worker.fingerprint(), orders, self.names))

    def is_short(self, run: PlannedRun) -> bool:
        """Return whether the run may share a batch."""
        return self.waiting.expected_seconds(run) < BATCH_SECONDS and not run.goes_alone

    def next_batch(self, threads: int) -> tuple[list[PlannedRun], list[Order]]:
        """Take one waiting run, or several short ones, and return them with their orders."""
        # Toward the end the batches shrink, so that all workers get some.
        most_runs = math.ceil(len(self.waiting) / (2 * max(threads, 1)))
        runs: list[PlannedRun] = []
        orders: list[Order] = []
        seconds = 0.0
        size = 0
        while self.waiting and len(runs) < most_runs and size < BATCH_BYTES:
            run = self.waiting.peek()
            seconds += self.waiting.expected_seconds(run) if self.is_short(run) else math.inf
            if runs and seconds > BATCH_SECONDS:
                break
            self.waiting.pop()
            content = self.content_to_solve(run)
            if content is not None:
                order = Order(str(run.input.file), content, run.job, self.first_row(run))
                runs.append(run)
                orders.append(order)
                size += order.size
        return runs, orders

    def content_to_solve(self, run: PlannedRun) -> "Formula | bytes | None":
        """Return the run's formula, or the bytes of its file. Return None if it fails or turns out to be done.

        The run is known by these very bytes, whatever the plan saw.
        """
        if run.failure:
            self.fail(run, run.failure)
            return None
        if run.input.formula:
            return run.input.formula
        content = None
        digest = ""
        read_failure = ""
        try:
            content = run.input.file.read_bytes()
            digest = hashlib.sha256(content).hexdigest()
        except OSError as error:
            read_failure = f"{run.input.file}: cannot read it: {error.strerror}."
        if digest != run.digest:
            self.follow_changed_file(run, digest)
            if run.key in self.rows:
                self.result.skipped += 1
                return None
        if content is None:
            self.fail(run, read_failure)
        return content

    def follow_changed_file(self, run: PlannedRun, digest: str) -> None:
        """Give the run the key for its file's new digest, and warn once for each file."""
        file = run.input.file
        if file not in self.changed_files:
            log.warning("%s changed during the sweep. Each run is stored under the bytes that it solved.", file)
            self.changed_files.add(file)
        run.digest = digest
        run.key = job_key(run.job, file, digest)

    def first_row(self, run: PlannedRun) -> Row:
        """Return the `runs` row, as far as it is known before the run."""
        file = run.input.file
        return new_row(file) | row_of(run.job, file) | {"job_key": run.key, RETRY: self.retry_failed}

    # Runs that come back.

    def note_times(self, sent: SentBatch) -> None:
        if sent.report:
            for run, seconds in zip(sent.runs, sent.report.seconds, strict=False):
                self.waiting.note_seconds(run, seconds)

    def settle(self, sent: SentBatch, client: Any) -> None:
        """Send each run of the batch to the spool, with a result or as FAILED, or else back to wait."""
        if sent.report is None:
            self.settle_lost(sent)
            return
        outcomes = sent.report.outcomes
        not_begun = sent.runs[len(outcomes) :]
        for run in reversed(not_begun):
            self.waiting.put_back(run)
        for run, outcome in zip(sent.runs, outcomes, strict=False):
            self.settle_outcome(run, outcome, client)
            self.show_progress()

    def settle_lost(self, sent: SentBatch) -> None:
        """Settle the runs of a batch from which no report came."""
        is_to_blame = len(sent.runs) == 1  # among several, no one knows which run was going
        for run in reversed(sent.runs):
            if sent.was_killed and not sent.starts:  # its workers died of other batches
                self.waiting.put_back(run)
                continue
            run.goes_alone = True
            if sent.was_killed and is_to_blame:
                run.deaths += sent.starts
            if run.deaths >= MOST_DEATHS:
                cause = "Most likely it ran out of memory, or is too long for the workers' wall time"
                self.fail(run, f"its worker died each time that it ran. {cause}")
            else:
                self.try_again(run, failed_tries=max(sent.starts, 1) if is_to_blame else 0)
        self.show_progress()

    def settle_outcome(self, run: PlannedRun, outcome: OrderOutcome, client: Any) -> None:
        """Act on what a worker reports of one run."""
        if isinstance(outcome, Refusal):
            raise version_error(outcome)
        if isinstance(outcome, NoRoom):
            self.no_room = outcome.reason
            return
        if isinstance(outcome, Failure):
            self.fail(run, outcome.reason, **outcome.row_updates)
            return
        is_spooled = outcome is not None and self.loader.add(partial(fetch, client, outcome), outcome.row_updates)
        if not is_spooled:  # it was dropped, or its worker left with its files
            run.goes_alone = True
            self.try_again(run, failed_tries=1)

    def try_again(self, run: PlannedRun, failed_tries: int) -> None:
        """Count these tries against the run, and let it wait again unless it has had too many."""
        run.tries += failed_tries
        if run.tries < MOST_TRIES:
            self.waiting.put_back(run)
        else:
            cause = "It may be too long for the workers' lifetime"
            self.fail(run, f"its worker left each of the {MOST_TRIES} times that it ran. {cause}")

    def fail(self, run: PlannedRun, reason: str, **known_columns: Any) -> None:
        """Spool the run as FAILED."""

        def write_run(folder: Path) -> bool:
            row = self.first_row(run) | known_columns | {"status": "FAILED", "reason": reason}
            BatchWriter(folder).write_tail(row, iter(()))
            return True

        self.loader.add(write_run, {})

    # What the user is told.

    def note_stored(self, row: Row) -> None:
        """Count a run that the loader has stored, and see whether its answer contradicts another."""
        self.rows[row["job_key"]] = _kept(row)
        self.result.run_ids.append(row["run_id"])
        self.result.statuses[str(row["status"])] += 1
        self.show_progress(row)
        formula = row.get("instance_hash")
        self.answers.add((formula, row["status"]))
        both_answers = {(formula, "SAT"), (formula, "UNSAT")}
        if both_answers <= self.answers:
            self.answers -= both_answers
            self.check_answers()

    def estimate_rest(self, dispatcher: Dispatcher) -> None:
        """Set `result.seconds_left`, once some run has been timed."""
        if not self.waiting.timed_files:
            return
        work_left = self.waiting.seconds()
        now = time.monotonic()
        for sent in dispatcher.out.values():
            expected = sum(self.waiting.expected_seconds(run) for run in sent.runs)
            spent = 0 if sent.started_at is None else now - sent.started_at
            work_left += max(expected - spent, 0)
        self.result.seconds_left = work_left / max(dispatcher.threads, 1)

    def show_progress(self, stored_row: Row | None = None) -> None:
        self.result.spooled = len(self.loader.waiting)
        self.progress(self.result, stored_row)

    def check_answers(self) -> None:
        """Report, once, each formula that the database holds as both SAT and UNSAT."""
        with reading_or_copy(self.db, QUIET_SECONDS) as connection:
            for message in Reader(connection).contradictions():
                if message not in self.result.contradictions:
                    self.result.contradictions.append(message)
                    log.error("%s", message)


def _kept(row: Row) -> Row:
    return {name: row.get(name) for name in KEPT_COLUMNS}


def _known_runs(planned: list[PlannedRun], db: str | Path) -> list[Row]:
    """Return the runs in the spool and in the database. Those of earlier releases get today's keys on the way."""
    spooled = [_kept(row) for row in waiting_rows(db)]  # first, or a run that is stored meanwhile would be missed
    with reading_or_copy(db, QUIET_SECONDS) as connection:
        stored = {row["run_id"]: row for row in find_runs(connection, KEPT_COLUMNS)}
        older = find_runs(connection, [*KEPT_COLUMNS, "working_folder", "user_code", "measures"], working_folder=None)
    renew_keys(older, ((run.job, run.input.file, run.digest) for run in planned), db)
    stored |= {row["run_id"]: _kept(row) for row in older}
    return [*spooled, *stored.values()]
