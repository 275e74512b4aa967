"""Sends batches of runs to a Dask cluster, and finds out what became of them.

When a worker dies, Dask blames every task that it had assigned to it, started or not. So each batch announces its
start, and only those starts count.
"""

import logging
import queue
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self

from distributed import KilledWorker
from distributed import __version__ as dask_version

from solver.errors import InputError
from tracker.sweeps import worker
from tracker.sweeps.cluster import check_versions
from tracker.sweeps.orders import Batch, Report
from tracker.sweeps.plan import PlannedRun

log = logging.getLogger(__name__)

COUNT_SECONDS = 1.0  # between two looks at how many workers there are
MOST_TRIES = 10  # of a run whose workers retire, or whose result is lost
# An adaptive cluster grows only with the tasks that wait at its scheduler. These bound that backlog.
LEAST_BACKLOG = 64  # batches, besides one for each thread
MOST_BACKLOG_BYTES = 2**28
RESULT_SECONDS = 60  # to wait for the report of a batch that has ended
SCHEDULER_EVENTS = "all"  # Dask's topic for what befalls its workers


@dataclass(eq=False)
class SentBatch:
    """A batch that has gone to the cluster, and what is known of it since."""

    runs: list[PlannedRun]
    size: int  # of its formulas, in bytes
    future: Any
    starts: int = 0  # Dask itself starts it again if its worker leaves
    started_at: float | None = None
    report: Report | None = None  # None if it never came
    was_killed: bool = False  # whether Dask gave it up, since too many of its workers died


class Dispatcher:
    """The coordinator's link to Dask. `client.cluster` is set only if the sweep has started the cluster itself."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.out: dict[str, SentBatch] = {}  # the batches that have not come back, by Dask's keys
        self.threads = 0  # of all workers
        self._counted_at = 0.0
        self._had_workers = True
        self._has_warned_of_unfit = False
        # From Dask's threads: the key of a batch that has started or ended, or an event of the scheduler's.
        self._news: queue.SimpleQueue[tuple[Literal["start", "end", "event"], Any]] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        self._subscribe(worker.STARTS, "start")
        if not self.client.cluster:
            self._subscribe(SCHEDULER_EVENTS, "event")
        return self

    def __exit__(self, *exception: object) -> None:
        for sent in self.out.values():
            sent.future.release()
        if not self.client.cluster and self.client.status == "running":
            # Or the scheduler would log that it cannot tell us of our own leaving.
            self.client.unsubscribe_topic(SCHEDULER_EVENTS)

    def _subscribe(self, topic: str, kind: Literal["start", "event"]) -> None:
        def pass_on(event: tuple[float, Any]) -> None:
            _time, message = event
            self._news.put((kind, message))

        self.client.subscribe_topic(topic, pass_on)

    def count_threads(self, at_once: bool = False) -> None:
        """Ask the scheduler how many threads its workers have, unless it has just said so."""
        is_fresh = self.threads and time.monotonic() < self._counted_at + COUNT_SECONDS
        if is_fresh and not at_once:
            return
        try:
            self.threads = sum(self.client.nthreads().values())
        except (OSError, RuntimeError) as error:
            raise InputError("Lost the Dask scheduler. Run the same command again to do what is missing.") from error
        self._counted_at = time.monotonic()
        if self._had_workers and not self.threads and not self.client.cluster:
            log.warning("Waiting for workers to join the scheduler.")
        self._had_workers = bool(self.threads)

    def has_room(self, is_short: bool) -> bool:
        """Return whether one more batch may go out."""
        backlog = len(self.out) - self.threads
        if backlog < 0:
            return True
        if self.client.cluster:  # Here only a short batch may wait, which spares its worker a pause.
            return is_short and backlog < self.threads
        if backlog >= self.threads + LEAST_BACKLOG:
            return False
        return backlog == 0 or sum(sent.size for sent in self.out.values()) < MOST_BACKLOG_BYTES

    def send(self, runs: list[PlannedRun], batch: Batch) -> None:
        """Submit a batch, which holds the orders for these runs."""
        future = self.client.submit(worker.solve_batch, batch, pure=False)
        size = sum(order.size for order in batch.orders)
        self.out[future.key] = SentBatch(runs, size, future)
        future.add_done_callback(lambda done: self._news.put(("end", done.key)))

    def receive(self, patience: float) -> SentBatch | None:
        """Return a batch that has ended or been given up, or None once there is no news for `patience` seconds."""
        while True:
            try:
                kind, subject = self._news.get(timeout=patience)
            except queue.Empty:
                return None
            if kind == "event":
                self._warn_of_unfit_worker(subject)
                continue
            sent = self.out.get(subject)
            if not sent:  # it is another sweep's, or was given up
                continue
            if kind == "end":
                self._read_report(sent)
                return self._take_back(sent)
            sent.starts += 1
            sent.started_at = time.monotonic()
            if sent.starts > MOST_TRIES:
                return self._take_back(sent)

    def _take_back(self, sent: SentBatch) -> SentBatch:
        del self.out[sent.future.key]
        sent.future.release()
        return sent

    def _warn_of_unfit_worker(self, event: Any) -> None:
        """Warn, once, of a worker that died before it began its batches.

        A worker that cannot read a batch dies at once, and cannot be asked why.
        """
        is_death = isinstance(event, dict) and event.get("expected") is False
        if self._has_warned_of_unfit or not is_death:
            return
        its_batches = [self.out[key] for key in event.get("processing-tasks", ()) if key in self.out]
        if its_batches and not any(sent.starts for sent in its_batches):
            self._has_warned_of_unfit = True
            log.warning(
                "The worker at %s died before it began the runs that it was given. "
                "Check that its Dask is version %s, as ours is, and that it has memory for the formula.",
                event.get("worker"),
                dask_version,
            )

    def _read_report(self, sent: SentBatch) -> None:
        """Note in a batch that has ended what its worker reports, or else how it was lost."""
        try:
            sent.report = sent.future.result(timeout=RESULT_SECONDS)
        except KilledWorker:
            sent.was_killed = True
            if self.client.cluster:  # Our workers have no wall time. Just to receive a large formula can kill one.
                sent.starts = max(sent.starts, 1)
        except Exception as error:  # cancelled, or lost with its worker, or its worker could not read it
            log.debug("Lost a batch: %r", error)
            self.count_threads(at_once=True)  # which raises if the scheduler is gone, since then no run is to blame
            with suppress(OSError):  # a worker is just leaving
                check_versions(self.client)
