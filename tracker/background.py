"""A run's second thread. It does what never feeds back into the search: it counts pairs, and writes the spool."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

MOST_WAITING = 4  # tasks. Beyond that the search waits, so memory stays bounded.


class Background:
    """A thread that does tasks in the order in which they came.

    After one has failed it does no more, and each method raises that task's error.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="gluetrack")
        self._waiting: deque[Future[None]] = deque()
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._thread.shutdown()

    def submit(self, task: Callable[..., Any], *arguments: Any) -> None:
        """Have the thread call `task(*arguments)`. The arguments must not change afterwards."""
        self._wait_until_at_most(MOST_WAITING - 1)
        future = self._thread.submit(self._run_task, task, arguments)
        self._waiting.append(future)

    def wait(self) -> None:
        """Wait until all tasks are done."""
        self._wait_until_at_most(0)

    def raise_failure(self) -> None:
        """Raise the error of the task that failed, if one has. This does not wait."""
        if self._failure:
            raise self._failure

    def _wait_until_at_most(self, tasks: int) -> None:
        while len(self._waiting) > tasks:
            self._waiting.popleft().result()
        self.raise_failure()

    def _run_task(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        if self._failure:
            return
        try:
            task(*arguments)
        except BaseException as error:
            self._failure = error
