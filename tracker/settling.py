"""How soon stickiness settles. Its values at each doubling of the conflicts wait in a file, not in memory."""

import tempfile
from io import BufferedRandom
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from solver.structs import Longs, Singles
from tracker.measure import Rows
from tracker.pairs import PairTable, flush

FIRST_POINT = 250  # conflicts


def sim(a: NDArray[np.float32], b: NDArray[np.float32]) -> float:
    """Overwrites `a`."""
    total = float(a.sum()) + float(b.sum())
    shared = float(np.minimum(a, b, out=a).sum())
    return min(shared / (total - shared), 1.0) if total else np.nan


class Settling:
    def __init__(self, table: PairTable) -> None:
        self.table, self.due = table, FIRST_POINT
        self.folder: Path | None = None
        self.points: list[tuple[int, int, float]] = []
        self._earlier, self._window, self._sticks = Longs(), Singles(), Singles()
        self._earlier.fill(len(table.c.counts), 0)
        self._file: BufferedRandom | None = None

    def record(self, conflicts: int) -> None:
        """Ends a window, and leaves the stickiness so far in `_sticks`."""
        c, earlier = self.table.c, self._earlier
        flush(c)
        np.subtract(c.counts.array, earlier.array, out=earlier.array)
        window = self.table.sticks(earlier, self._sticks)
        self.points.append((conflicts, c.levels, sim(self._window.array, window) if self.points else np.nan))
        self._window.swap(self._sticks)
        earlier.array[:] = c.counts.array
        self.table.sticks(c.counts, self._sticks)

    def pass_point(self) -> None:
        self.record(self.due)
        self.due *= 2
        self._file = self._file or tempfile.TemporaryFile(dir=self.folder)  # noqa: SIM115  (`finish` closes it)
        self._file.write(self._sticks.array.data)

    def finish(self, conflicts: int) -> Rows:
        # The last window is shorter than a doubling. It is compared only if it is as long as the one before.
        earlier = [0, 0, *(point[0] for point in self.points)]
        repeated = self.points.pop() if self.points and earlier[-1] == conflicts else None
        self.record(conflicts)
        if conflicts - earlier[-1] < earlier[-1] - earlier[-2]:
            self.points[-1] = (*self.points[-1][:2], repeated[2] if repeated else np.nan)
        final, then = self._sticks.array, self._window.array
        sims = []
        if self._file:
            with self._file as file:
                file.seek(0)
                for _ in self.points[:-1]:
                    file.readinto(then.data)
                    sims.append(sim(then, final))
        sims.append(1.0 if final.any() else np.nan)
        at, levels, windows = map(np.array, zip(*self.points, strict=True))
        similarities = {"sim_final": np.ma.masked_invalid(sims), "sim_window": np.ma.masked_invalid(windows)}
        yield "settling", {"conflicts": at, "levels": levels, **similarities}
