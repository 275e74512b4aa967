"""The runs of a sweep that wait for a worker: which goes next, and how long they will take.

No step looks at all of them, so a run costs the coordinator as much in a large sweep as in a small one.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sortedcontainers import SortedKeyList

from tracker.sweeps.plan import Task


@dataclass(eq=False, slots=True)
class _File:
    tasks: deque[Task] = field(default_factory=deque)
    seconds: float | None = None  # of its last run

    def urgency(self) -> tuple[float, int]:
        """Files not yet timed go first, then the slowest, so that no long run is left to end alone."""
        return -(math.inf if self.seconds is None else self.seconds), self.tasks[0].number


class Waiting:
    def __init__(self, tasks: Iterable[Task]) -> None:
        self._files: dict[Path, _File] = {}
        for task in tasks:
            self._files.setdefault(task.source.file, _File()).tasks.append(task)
        self._line = SortedKeyList(key=_File.urgency)  # of the files that have tasks
        self.timed_files, self._seconds_of_files = 0, 0.0
        self._tasks, self._untimed_tasks, self._seconds_of_tasks = 0, 0, 0.0
        for file in self._files.values():
            self._enter(file)

    def __len__(self) -> int:
        return self._tasks

    def next(self) -> Task:
        return self._line[0].tasks[0]

    def pop(self) -> Task:
        self._leave(file := self._line[0])
        task = file.tasks.popleft()
        self._enter(file)
        return task

    def put_back(self, task: Task) -> None:
        self._leave(file := self._files[task.source.file])
        file.tasks.appendleft(task)
        self._enter(file)

    def timed(self, task: Task, seconds: float) -> None:
        self._leave(file := self._files[task.source.file])
        if file.seconds is None:
            self.timed_files += 1
        self._seconds_of_files += seconds - (file.seconds or 0)
        file.seconds = seconds
        self._enter(file)

    def expected_seconds(self, task: Task) -> float:
        """Those of its file's last run; or else the mean over the files; or else infinity."""
        seconds = self._files[task.source.file].seconds
        return self._usual_seconds() if seconds is None else seconds

    def seconds(self) -> float:
        """What all are expected to take. Some file must have been timed."""
        return max(self._seconds_of_tasks, 0) + self._untimed_tasks * self._usual_seconds()

    def _usual_seconds(self) -> float:
        return self._seconds_of_files / self.timed_files if self.timed_files else math.inf

    # A file leaves the line and the sums before it changes, and enters them again afterwards.

    def _leave(self, file: _File) -> None:
        if file.tasks:
            self._line.remove(file)
            self._add_to_sums(file, -len(file.tasks))

    def _enter(self, file: _File) -> None:
        if file.tasks:
            self._line.add(file)
            self._add_to_sums(file, len(file.tasks))

    def _add_to_sums(self, file: _File, tasks: int) -> None:
        self._tasks += tasks
        if file.seconds is None:
            self._untimed_tasks += tasks
        else:
            self._seconds_of_tasks += tasks * file.seconds
