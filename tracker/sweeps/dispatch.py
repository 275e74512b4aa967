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
from tracker.sweeps.plan import Task

log = logging.getLogger(__name__)

COUNT_SECONDS = 1.0  # between two looks at how many workers there are
MOST_TRIES = 10  # of a run whose workers retire, or whose result is lost
# An adaptive cluster grows only with the tasks that wait at its scheduler. These bound that backlog.
LEAST_BACKLOG, MOST_BACKLOG_BYTES = 64, 2**28


@dataclass(eq=False)
class Sent:
    tasks: list[Task]
    size: int  # of its formulas, in bytes
    future: Any
    starts: int = 0  # Dask itself starts it again if its worker leaves
    started_at: float | None = None
    report: Report | None = None  # None if it never came
    was_killed: bool = False  # whether Dask gave it up, since too many of its workers died


class Dispatcher:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.out: dict[str, Sent] = {}  # by Dask's keys
        self.threads = 0
        self._counted, self._had_workers = 0.0, True
        self._has_warned = False
        # From Dask's threads: the key of a batch that has started or ended, or an event of the scheduler's.
        self._news: queue.SimpleQueue[tuple[Literal["start", "end", "event"], Any]] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        self.client.subscribe_topic(worker.STARTS, lambda event: self._news.put(("start", event[1])))
        if not self.client.cluster:
            self.client.subscribe_topic("all", lambda event: self._news.put(("event", event[1])))
        return self

    def __exit__(self, *exception: object) -> None:
        for sent in self.out.values():
            sent.future.release()
        if not self.client.cluster and self.client.status == "running":
            self.client.unsubscribe_topic("all")  # or the scheduler would log that it cannot tell us of our own leaving

    def look_at_workers(self, now: bool = False) -> None:
        if not now and self.threads and time.monotonic() < self._counted + COUNT_SECONDS:
            return
        try:
            self.threads, self._counted = sum(self.client.nthreads().values()), time.monotonic()
        except (OSError, RuntimeError) as error:
            raise InputError("Lost the Dask scheduler. Run the same command again to do what is missing.") from error
        if self._had_workers and not self.threads and not self.client.cluster:
            log.warning("Waiting for workers to join the scheduler.")
        self._had_workers = bool(self.threads)

    def has_room(self, is_short: bool) -> bool:
        """For one more batch. In our own cluster only a short one may wait, which spares its worker a pause."""
        backlog = len(self.out) - self.threads
        if backlog < 0:
            return True
        if self.client.cluster:
            return is_short and backlog < self.threads
        if backlog >= self.threads + LEAST_BACKLOG:
            return False
        return backlog == 0 or sum(sent.size for sent in self.out.values()) < MOST_BACKLOG_BYTES

    def send(self, tasks: list[Task], batch: Batch) -> None:
        future = self.client.submit(worker.solve_batch, batch, pure=False)
        self.out[future.key] = Sent(tasks, sum(order.size for order in batch.orders), future)
        future.add_done_callback(lambda done: self._news.put(("end", done.key)))

    def receive(self, patience: float) -> Sent | None:
        """A batch that has ended or been given up. `patience` is in seconds."""
        with suppress(queue.Empty):
            while True:
                kind, subject = self._news.get(timeout=patience)
                if kind == "event":
                    self._warn_of_unfit_worker(subject)
                elif sent := self.out.get(subject):  # or else it is another sweep's, or given up
                    if kind == "end":
                        self._read_result(sent)
                        return self._taken_back(sent)
                    sent.starts, sent.started_at = sent.starts + 1, time.monotonic()
                    if sent.starts > MOST_TRIES:
                        return self._taken_back(sent)
        return None

    def _taken_back(self, sent: Sent) -> Sent:
        del self.out[sent.future.key]
        sent.future.release()
        return sent

    def _warn_of_unfit_worker(self, event: Any) -> None:
        """A worker that cannot read a batch dies at once, and cannot be asked why."""
        if self._has_warned or not isinstance(event, dict) or event.get("expected") is not False:
            return
        given = [self.out[key] for key in event.get("processing-tasks", ()) if key in self.out]
        if given and not any(sent.starts for sent in given):
            self._has_warned = True
            what = f"The worker at {event.get('worker')} died before it began the runs that it was given"
            mend = f"Check that its Dask is version {dask_version}, as ours is, and that it has memory for the formula"
            log.warning("%s. %s.", what, mend)

    def _read_result(self, sent: Sent) -> None:
        try:
            sent.report = sent.future.result(timeout=60)
        except KilledWorker:
            sent.was_killed = True
            if self.client.cluster:  # Our workers have no wall time. Just to receive a large formula can kill one.
                sent.starts = max(sent.starts, 1)
        except Exception as error:  # cancelled, or lost with its worker, or its worker could not read it
            log.debug("Lost a batch: %r", error)
            self.look_at_workers(now=True)  # with the scheduler gone, no run is to blame
            with suppress(OSError):  # a worker is just leaving
                check_versions(self.client)
