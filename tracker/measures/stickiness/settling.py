"""How soon stickiness settles.

Each doubling of the conflicts ends a window. The run's second thread compares it while the search goes on, and the
stickiness at that point waits in a file, so that memory does not grow with the run.
"""

import tempfile
from io import BufferedRandom
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiling.structs import Longs, Singles
from solver.process.retrying import with_retries
from tracker.measures.measure import Rows
from tracker.measures.stickiness.pairs import PairTable

FIRST_POINT = 250  # conflicts


class Point(NamedTuple):
    conflicts: int
    levels: int
    total: float  # of all stickiness so far
    sim_window: float


def sim(a: NDArray[np.float32], b: NDArray[np.float32], totals: float) -> float:
    """`totals` is the sum of both. Overwrites `a`."""
    shared = float(np.minimum(a, b, out=a).sum())
    return min(shared / (totals - shared), 1.0) if totals else np.nan


class Settling:
    def __init__(self, table: PairTable, folder: Path | None) -> None:
        self.table, self.folder, self.due = table, folder, FIRST_POINT
        self.points: list[Point] = []
        self._earlier, self._window, self._sticks = Longs(), Singles(), Singles()
        self._earlier.fill(len(table.c.counts), 0)
        self._window_total = 0.0
        self._file: BufferedRandom | None = None

    def pass_point(self) -> None:
        self.table.hand_over(rest_too=True)
        self.table.background.submit(self._record, self.due, self.table.b.levels)
        self.due *= 2

    def _record(self, conflicts: int, levels: int) -> None:
        counts = self.table.c.counts
        sim_window = self._end_window(counts)
        sticks = self.table.sticks(counts, self._sticks)
        self.points.append(Point(conflicts, levels, float(sticks.sum()), sim_window))
        self._earlier.load(counts.array)
        with_retries(lambda: self._write_last_point(sticks), self.folder or "the temporary folder")

    def _write_last_point(self, sticks: NDArray[np.float32]) -> None:
        self._file = self._file or tempfile.TemporaryFile(dir=self.folder)  # noqa: SIM115  (`finish` closes it)
        self._file.seek((len(self.points) - 1) * sticks.nbytes)  # a failed try may have written a part
        self._file.write(sticks.data)
        self._file.flush()

    def _end_window(self, counts: Longs) -> float:
        np.subtract(counts.array, self._earlier.array, out=self._earlier.array)
        window = self.table.sticks(self._earlier, self._sticks)
        before, self._window_total = self._window_total, float(window.sum())
        similarity = sim(self._window.array, window, before + self._window_total) if self.points else np.nan
        self._window.swap(self._sticks)
        return similarity

    def finish(self, conflicts: int) -> Rows:
        self.table.hand_over(rest_too=True)
        self.table.background.wait()
        c, points = self.table.c, self.points
        # The last window is no full doubling. It is compared only if it is as long as the one before.
        *_, start, end = 0, 0, *(point.conflicts for point in points)
        sim_window = self._end_window(c.counts) if points and conflicts - end >= end - start else np.nan
        if points and end == conflicts:
            sim_window = points.pop().sim_window
        final, then = self.table.sticks(c.counts, self._sticks), self._window.array
        total, sims = float(final.sum()), []
        if self._file:
            with self._file as file:
                file.seek(0)
                for point in points:
                    file.readinto(then.data)
                    sims.append(sim(then, final, point.total + total))
        last = Point(conflicts, self.table.b.levels, total, sim_window)
        at, levels, _, windows = map(np.array, zip(*points, last, strict=True))
        finals = np.ma.masked_invalid([*sims, 1.0 if total else np.nan])
        columns = {"conflicts": at, "levels": levels, "sim_final": finals, "sim_window": np.ma.masked_invalid(windows)}
        yield "settling", columns
