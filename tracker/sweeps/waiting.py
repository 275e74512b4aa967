"""The runs of a sweep that wait for a worker: which goes next, and how long they will take.

No step looks at all of them, so a run costs the coordinator as much in a large sweep as in a small one.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sortedcontainers import SortedKeyList

from tracker.sweeps.plan import PlannedRun


@dataclass(eq=False, slots=True)
class _File:
    """The waiting runs of one file. They are taken to last as long as its last run did."""

    runs: deque[PlannedRun] = field(default_factory=deque)
    seconds: float | None = None  # of its last run

    def place_in_line(self) -> tuple[float, int]:
        """Return the key by which files go: those not yet timed, then the slowest, so that no long run ends alone."""
        seconds = math.inf if self.seconds is None else self.seconds
        return -seconds, self.runs[0].number


class WaitingRuns:
    """A line of runs, sorted file by file, with running sums of their expected time."""

    def __init__(self, runs: Iterable[PlannedRun]) -> None:
        self._files: dict[Path, _File] = {}
        for run in runs:
            self._files.setdefault(run.input.file, _File()).runs.append(run)
        self._line = SortedKeyList(key=_File.place_in_line)  # of the files that have runs
        self.timed_files = 0
        self._seconds_of_files = 0.0  # the sum over the timed files
        self._run_count = 0
        self._untimed_runs = 0
        self._seconds_of_runs = 0.0  # the sum over the runs of timed files
        for file in self._files.values():
            self._enter(file)

    def __len__(self) -> int:
        return self._run_count

    def peek(self) -> PlannedRun:
        """Return the run that goes next, and leave it in the line."""
        return self._line[0].runs[0]

    def pop(self) -> PlannedRun:
        """Take the run that goes next out of the line."""
        file = self._line[0]
        self._leave(file)
        run = file.runs.popleft()
        self._enter(file)
        return run

    def put_back(self, run: PlannedRun) -> None:
        """Let a run wait again, as the first of its file."""
        file = self._files[run.input.file]
        self._leave(file)
        file.runs.appendleft(run)
        self._enter(file)

    def note_seconds(self, run: PlannedRun, seconds: float) -> None:
        """Note how long a run took. Its file's other runs are then expected to take as long."""
        file = self._files[run.input.file]
        self._leave(file)
        if file.seconds is None:
            self.timed_files += 1
        self._seconds_of_files += seconds - (file.seconds or 0)
        file.seconds = seconds
        self._enter(file)

    def expected_seconds(self, run: PlannedRun) -> float:
        """Return the seconds of its file's last run; or else the mean over the timed files; or else infinity."""
        seconds = self._files[run.input.file].seconds
        return self._mean_seconds() if seconds is None else seconds

    def seconds(self) -> float:
        """Return the seconds that all waiting runs are expected to take. Some file must have been timed."""
        of_timed_runs = max(self._seconds_of_runs, 0)  # rounding may take the running sum below 0
        return of_timed_runs + self._untimed_runs * self._mean_seconds()

    def _mean_seconds(self) -> float:
        return self._seconds_of_files / self.timed_files if self.timed_files else math.inf

    # A file leaves the line and the sums before it changes, and enters them again afterwards.

    def _leave(self, file: _File) -> None:
        if file.runs:
            self._line.remove(file)
            self._add_to_sums(file, -len(file.runs))

    def _enter(self, file: _File) -> None:
        if file.runs:
            self._line.add(file)
            self._add_to_sums(file, len(file.runs))

    def _add_to_sums(self, file: _File, runs: int) -> None:
        self._run_count += runs
        if file.seconds is None:
            self._untimed_runs += runs
        else:
            self._seconds_of_runs += runs * file.seconds
