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

_prepared: set[Path] = set()


class Preparation:
    """`then` is more work for the thread, which the caller will need after the run."""

    def __init__(self, db: str | Path, folder: Path, then: Callable[[], object] | None = None) -> None:
        self.db, self.folder, self.then = db, folder, then
        self._thread = ThreadPoolExecutor(1, "gluetrack")
        self._begun: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._thread.shutdown()
        if self._begun and isinstance(self._begun.exception(), DatabaseError):
            shutil.rmtree(self.folder, ignore_errors=True)  # no later command could store it

    def do_now(self) -> None:
        self._begun = Future()
        try:
            self._prepare()
        except BaseException as error:
            self._begun.set_exception(error)
            raise
        self._begun.set_result(None)

    def poll(self, solve_seconds: float) -> None:
        """For each pause of the search. It raises as soon as the database has turned out to be unusable."""
        if self._begun is None:
            if solve_seconds >= DELAY_SECONDS:
                self._begun = self._thread.submit(self._prepare_beside_the_search)
        elif self._begun.done():
            self._begun.result()

    def store(self, amendments: Row) -> Row:
        if self._begun:
            self._begun.result()
        elif Path(self.db).resolve() not in _prepared:
            self.do_now()
        from tracker.spool.recovery import recover
        from tracker.spool.storing import store_finished

        if not self._begun:  # in a loop of short runs, to open the database twice for each would be slow
            recover(self.db)
        return store_finished(self.folder, self.db, **amendments)

    def _prepare(self) -> None:
        from tracker.spool.recovery import prepare_database

        prepare_database(self.db)
        _prepared.add(Path(self.db).resolve())

    def _prepare_beside_the_search(self) -> None:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(min(usual, SWITCH_SECONDS))
        try:
            self._prepare()
            if self.then:
                self.then()
        finally:
            if usual > SWITCH_SECONDS:  # or else another run's thread has set it, and will set it back
                sys.setswitchinterval(usual)
