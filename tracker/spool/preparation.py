"""Makes the database ready while a run's search goes on, and stores the run at its end.

Importing DuckDB and SQLAlchemy and making a database take about a second. So neither this file nor a run imports them
at its top.
"""

import shutil
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self

from queries.errors import DatabaseError
from queries.storage.rows import Row

DELAY_SECONDS = 0.5  # of the search. A shorter one is left alone, since the thread would show in its seconds.
SWITCH_SECONDS = 1e-4  # for which the search waits for Python's lock at each pause. The usual 5 ms would add up.

_prepared_databases: set[Path] = set()  # by this process


class Preparation:
    """Prepares the database for one run: on a thread if the search is long, and else when the run is stored.

    Args:
        db: The database.
        folder: The run's folder in the spool.
        then: More work for the thread, if one starts, whose result the caller will need after the run.
    """

    def __init__(self, db: str | Path, folder: Path, then: Callable[[], object] | None = None) -> None:
        self.db = db
        self.folder = folder
        self.then = then
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="gluetrack")
        self._outcome: Future[None] | None = None  # None until the preparation has begun

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._thread.shutdown()
        if self._outcome and isinstance(self._outcome.exception(), DatabaseError):
            shutil.rmtree(self.folder, ignore_errors=True)  # no later command could store it

    def do_now(self) -> None:
        """Prepare the database at once, on the caller's thread."""
        self._outcome = Future()
        try:
            self._prepare()
        except BaseException as error:
            self._outcome.set_exception(error)
            raise
        self._outcome.set_result(None)

    def poll(self, solve_seconds: float) -> None:
        """Start the thread once the search has lasted long enough, and raise its error as soon as it has failed.

        Call this at each pause of the search.
        """
        if self._outcome is None:
            if solve_seconds >= DELAY_SECONDS:
                self._outcome = self._thread.submit(self._prepare_beside_the_search)
        elif self._outcome.done():
            self._outcome.result()  # raises if the database has turned out to be unusable

    def store(self, row_updates: Row) -> Row:
        """Store the finished run, with these values in its `runs` row, and return that row."""
        if self._outcome:
            self._outcome.result()
        elif Path(self.db).resolve() not in _prepared_databases:
            self.do_now()
        # Only now: until it is done, the thread may be importing the same modules.
        from tracker.spool.recovery import recover
        from tracker.spool.storing import store_finished

        if not self._outcome:
            # An earlier run prepared this database. In a loop of short runs, to open it twice for each would be slow.
            recover(self.db)
        return store_finished(self.folder, self.db, **row_updates)

    def _prepare(self) -> None:
        from tracker.spool.recovery import prepare_database

        prepare_database(self.db)
        _prepared_databases.add(Path(self.db).resolve())

    def _prepare_beside_the_search(self) -> None:
        usual_interval = sys.getswitchinterval()
        sys.setswitchinterval(min(usual_interval, SWITCH_SECONDS))
        try:
            self._prepare()
            if self.then:
                self.then()
        finally:
            if usual_interval > SWITCH_SECONDS:  # or else another run's thread has set it, and will set it back
                sys.setswitchinterval(usual_interval)
