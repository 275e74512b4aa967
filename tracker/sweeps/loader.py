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

PAUSE_SECONDS, SHORT_PAUSE_SECONDS = 6.0, 0.5  # between transactions; each costs as much as dozens of tiny runs
ENOUGH_RUNS = 100  # for a transaction to follow after the short pause
QUIET_SECONDS = 3.0  # for which the database may be held before we say so


class Loader(ExitStack):
    """Whatever it has not stored when it ends stays in the spool, for the next command."""

    def __init__(self, db: str | Path, stored: Callable[[Row], None]) -> None:
        super().__init__()
        self.db, self.stored = db, stored
        self.waiting: dict[Path, Row] = {}  # folders, with amendments to their rows
        self._claims: dict[Path, ExitStack] = {}
        self.callback(self._let_go)
        self._thread = self.enter_context(ThreadPoolExecutor(1))
        self._loading: Future[list[Row | None]] | None = None
        self._batch: dict[Path, Row] = {}
        self._last = -math.inf
        self._held_since: float | None = None
        self._told = False

    def add(self, fill: Callable[[Path], bool], amendments: Row) -> bool:
        """`fill` writes a run's files to a folder, and says whether it could. It must be safe to repeat."""
        with ExitStack() as stack:
            folder = stack.enter_context(claim(self.db, locked=False))
            # The files move in together, so that a coordinator killed meanwhile leaves a whole run or none.
            incoming = folder.with_suffix(".part")
            try:
                folder.rename(incoming)  # Windows renames nothing onto a folder, even an empty one
                if not with_retries(lambda: fill(incoming), folder.parent):
                    return False
                incoming.rename(folder)
            except OSError as error:
                raise disk_error(folder.parent, error) from error
            self.waiting[folder], self._claims[folder] = amendments, stack.pop_all()
        return True

    def poll(self, soon: bool) -> None:
        """`soon` is for the end of a sweep, when cores are free."""
        if self._loading and self._loading.done():
            self._settle()
        pause = SHORT_PAUSE_SECONDS if soon or len(self.waiting) >= ENOUGH_RUNS else PAUSE_SECONDS
        if self.waiting and not self._loading and time.monotonic() >= self._last + pause:
            self._batch = dict(islice(self.waiting.items(), MOST_RUNS))
            self._loading = self._thread.submit(store_with_retries, self._batch, self.db, 0.5)

    def finish(self, patience: float | None) -> None:
        self._settle()
        while self.waiting:
            self._batch = dict(islice(self.waiting.items(), MOST_RUNS))
            try:
                self._note(store_with_retries(self._batch, self.db, patience))
            except DatabaseError as error:
                raise still_spooled(error, self.db) from error

    def _settle(self) -> None:
        loading, self._loading = self._loading, None
        try:
            if loading:
                self._note(loading.result())
        except BusyError as busy:
            self._held(busy)
        except DatabaseError as error:
            raise still_spooled(error, self.db) from error
        self._last = time.monotonic()

    def _note(self, rows: list[Row | None]) -> None:
        self._held_since, self._told = None, False
        for folder, row in zip(self._batch, rows, strict=True):
            del self.waiting[folder]
            self._claims.pop(folder, ExitStack()).close()
            if row:
                self.stored(row)

    def _held(self, busy: BusyError) -> None:
        self._let_go()  # thousands of runs may pile up, and whoever gets the database first may store them
        self._held_since = self._held_since or time.monotonic()
        if not self._told and time.monotonic() - self._held_since >= QUIET_SECONDS:
            self._told, plan = True, f"The sweep goes on, and its runs wait in {spool_of(self.db)}"
            log.warning("%s holds %s. %s until it lets go.", busy.holder, self.db, plan)

    def _let_go(self) -> None:
        while self._claims:
            self._claims.popitem()[1].close()
