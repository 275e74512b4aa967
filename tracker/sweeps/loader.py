"""Stores the finished runs of a sweep: on a thread, several in a transaction, and later if the database is held."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from queries.errors import BusyError, DatabaseError
from queries.storage.rows import Row
from solver.process.retrying import disk_error, with_retries
from tracker.spool.folders import claim, spool_of
from tracker.spool.storing import MOST_RUNS, still_spooled, store_with_retries

log = logging.getLogger(__name__)

# A transaction costs as much as dozens of tiny runs, so the loader pauses between two.
PAUSE_SECONDS = 6.0
SHORT_PAUSE_SECONDS = 0.5
ENOUGH_RUNS = 100  # for a transaction to follow after the short pause
LOCK_SECONDS = 0.5  # for which the thread waits for the database, before it gives up until its next turn
QUIET_SECONDS = 3.0  # for which the database may be held before we say so


class Loader(ExitStack):
    """Takes finished runs into the spool, stores them, and calls `on_stored` with the `runs` row of each.

    Whatever it has not stored when it ends stays in the spool, for the next command.
    """

    def __init__(self, db: str | Path, on_stored: Callable[[Row], None]) -> None:
        super().__init__()
        self.db = db
        self.on_stored = on_stored
        self.waiting: dict[Path, Row] = {}  # the folders that are not stored yet, with the updates to their rows
        self._claims: dict[Path, ExitStack] = {}  # which keep other processes from storing those folders
        self.callback(self._release_claims)
        self._thread = self.enter_context(ThreadPoolExecutor(1))
        self._transaction: Future[list[Row | None]] | None = None  # the one on the thread
        self._being_stored: dict[Path, Row] = {}  # the part of `waiting` that is in the latest transaction
        self._last_ended = -math.inf  # the time at which a transaction last did
        self._held_since: float | None = None  # the time since which another process has held the database
        self._has_warned = False

    def add(self, write_run: Callable[[Path], bool], row_updates: Row) -> bool:
        """Take a run into the spool, and return whether that worked.

        `write_run` writes the run's files to a folder, and says whether it could. It must be safe to repeat.
        """
        with ExitStack() as stack:
            folder = stack.enter_context(claim(self.db, locked=False))
            # The files move in together, so that a coordinator killed meanwhile leaves a whole run or none.
            incoming = folder.with_suffix(".part")
            try:
                folder.rename(incoming)  # Windows renames nothing onto a folder, even an empty one
                if not with_retries(lambda: write_run(incoming), folder.parent):
                    return False
                incoming.rename(folder)
            except OSError as error:
                raise disk_error(folder.parent, error) from error
            self.waiting[folder] = row_updates
            self._claims[folder] = stack.pop_all()
        return True

    def poll(self, soon: bool) -> None:
        """Take note of a transaction that has ended, and begin the next if it is due.

        `soon` is for the end of a sweep, when cores are free.
        """
        if self._transaction and self._transaction.done():
            self._end_transaction()
        if not self.waiting or self._transaction:
            return
        is_urgent = soon or len(self.waiting) >= ENOUGH_RUNS
        pause = SHORT_PAUSE_SECONDS if is_urgent else PAUSE_SECONDS
        if time.monotonic() >= self._last_ended + pause:
            self._being_stored = self._longest_waiting()
            self._transaction = self._thread.submit(store_with_retries, self._being_stored, self.db, LOCK_SECONDS)

    def finish(self, patience: float | None) -> None:
        """Store all that still waits. `patience` is the seconds to wait for the database; None is the usual wait."""
        self._end_transaction()
        while self.waiting:
            self._being_stored = self._longest_waiting()
            try:
                self._note_stored(store_with_retries(self._being_stored, self.db, patience))
            except DatabaseError as error:
                raise still_spooled(error, self.db) from error

    def _longest_waiting(self) -> dict[Path, Row]:
        return dict(islice(self.waiting.items(), MOST_RUNS))

    def _end_transaction(self) -> None:
        """Wait for the transaction on the thread, if there is one, and act on how it went."""
        transaction = self._transaction
        self._transaction = None
        try:
            if transaction:
                self._note_stored(transaction.result())
        except BusyError as busy:
            self._note_held(busy)
        except DatabaseError as error:
            raise still_spooled(error, self.db) from error
        self._last_ended = time.monotonic()

    def _note_stored(self, rows: list[Row | None]) -> None:
        self._held_since = None
        self._has_warned = False
        for folder, row in zip(self._being_stored, rows, strict=True):
            del self.waiting[folder]
            if folder in self._claims:
                self._claims.pop(folder).close()
            if row:
                self.on_stored(row)

    def _note_held(self, busy: BusyError) -> None:
        self._release_claims()  # thousands of runs may pile up, and whoever gets the database first may store them
        if self._held_since is None:
            self._held_since = time.monotonic()
        if not self._has_warned and time.monotonic() - self._held_since >= QUIET_SECONDS:
            self._has_warned = True
            plan = f"The sweep goes on, and its runs wait in {spool_of(self.db)}"
            log.warning("%s holds %s. %s until it lets go.", busy.holder, self.db, plan)

    def _release_claims(self) -> None:
        while self._claims:
            _, held = self._claims.popitem()
            held.close()
