"""A run's second thread. It does what never feeds back into the search: it counts pairs, and writes the spool."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

MOST_WAITING = 4  # tasks. Beyond that the search waits, so memory stays bounded.


class Background:
    """Does its tasks in order. After one has failed it does no more, and each method raises that error."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "gluetrack")
        self._waiting: deque[Future[None]] = deque()
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._thread.shutdown()

    def submit(self, task: Callable[..., Any], *arguments: Any) -> None:
        """The arguments must not change afterwards."""
        self._wait_until(MOST_WAITING - 1)
        self._waiting.append(self._thread.submit(self._do, task, arguments))

    def wait(self) -> None:
        self._wait_until(0)

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _wait_until(self, left: int) -> None:
        while len(self._waiting) > left:
            self._waiting.popleft().result()
        self.raise_failure()

    def _do(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        if not self._failure:
            try:
                task(*arguments)
            except BaseException as error:
                self._failure = error
