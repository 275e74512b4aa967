"""How soon stickiness settles: the table `settling`.

There is a point at each doubling of the conflicts, and a window is the stretch between two points. The run's second
thread compares each window with the one before while the search goes on. The stickiness at each point waits in a file
to be compared with the final one, so that memory does not grow with the run.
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
from tracker.measures.stickiness.pair_table import PairTable

FIRST_POINT = 250  # conflicts


class SettlingPoint(NamedTuple):
    """What is known of the stickiness at one count of conflicts, before the run has ended."""

    conflicts: int
    levels: int
    total: float  # the sum of every pair's stickiness, over all levels so far
    sim_window: float  # the Sim of the window that ends here with the one before, or NaN


def sim(a: NDArray[np.float32], b: NDArray[np.float32], total_of_both: float) -> float:
    """Return the Sim of two triangles of stickiness, or NaN if they hold only zeros. This overwrites `a`."""
    if not total_of_both:
        return np.nan
    sum_of_smaller = float(np.minimum(a, b, out=a).sum())
    sum_of_larger = total_of_both - sum_of_smaller
    return min(sum_of_smaller / sum_of_larger, 1.0)


class Settling:
    """Records the stickiness of a `PairTable` at each point, and gives the rows of `settling` at the end."""

    def __init__(self, table: PairTable, scratch_folder: Path | None) -> None:
        self.table = table
        self.scratch_folder = scratch_folder
        self.next_point = FIRST_POINT  # in conflicts
        self.points: list[SettlingPoint] = []
        self._counts_at_last_point = Longs()
        self._counts_at_last_point.fill(len(table.pairs.counts), 0)
        self._last_window = Singles()  # its triangle of stickiness
        self._last_window_total = 0.0
        self._scratch = Singles()
        self._file: BufferedRandom | None = None  # the triangle of stickiness at each point

    def take_point(self) -> None:
        """Have the background record the point that the search has reached."""
        self.table.submit_all_levels()
        self.table.background.submit(self._record_point, self.next_point, self.table.level_bits.levels)
        self.next_point *= 2

    def finish(self, conflicts: int) -> Rows:
        """Yield a row for each point, and one for the end of the run, which came after so many conflicts."""
        self.table.submit_all_levels()
        self.table.background.wait()
        if self.points and self.points[-1].conflicts == conflicts:
            sim_window = self.points.pop().sim_window  # the row for the end takes the place of that point's
        elif self._is_last_window_long_enough(conflicts):
            sim_window = self._end_window()
        else:
            sim_window = np.nan
        final = self.table.compute_sticks(self.table.pairs.counts, self._scratch)
        total = float(final.sum())
        sims_with_final = self._compare_points_with(final, total)
        sims_with_final.append(1.0 if total else np.nan)
        points = [*self.points, SettlingPoint(conflicts, self.table.level_bits.levels, total, sim_window)]
        columns = {
            "conflicts": np.array([point.conflicts for point in points]),
            "levels": np.array([point.levels for point in points]),
            "sim_final": np.ma.masked_invalid(sims_with_final),
            "sim_window": np.ma.masked_invalid([point.sim_window for point in points]),
        }
        yield "settling", columns

    def _record_point(self, conflicts: int, levels: int) -> None:
        """Add a point for the counts as they are, and write its stickiness to the file. This runs in the background."""
        counts = self.table.pairs.counts
        sim_window = self._end_window()
        sticks = self.table.compute_sticks(counts, self._scratch)
        self.points.append(SettlingPoint(conflicts, levels, float(sticks.sum()), sim_window))
        self._counts_at_last_point.load(counts.array)
        with_retries(lambda: self._write_last_point(sticks), self.scratch_folder or "the temporary folder")

    def _write_last_point(self, sticks: NDArray[np.float32]) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(dir=self.scratch_folder)  # noqa: SIM115  (`finish` has it closed)
        self._file.seek((len(self.points) - 1) * sticks.nbytes)  # a failed try may have written a part
        self._file.write(sticks.data)
        self._file.flush()

    def _end_window(self) -> float:
        """Return the Sim of the window since the last point with the window before, or NaN for the first window.

        To save memory, this overwrites the counts at the last point with those of the window.
        """
        window_counts = self._counts_at_last_point
        np.subtract(self.table.pairs.counts.array, window_counts.array, out=window_counts.array)
        window = self.table.compute_sticks(window_counts, self._scratch)
        total = float(window.sum())
        similarity = np.nan
        if self.points:
            similarity = sim(self._last_window.array, window, self._last_window_total + total)
        self._last_window.swap(self._scratch)
        self._last_window_total = total
        return similarity

    def _is_last_window_long_enough(self, conflicts: int) -> bool:
        """Return whether the window that the run ends in, which is no full doubling, is as long as the one before."""
        if not self.points:
            return False
        earlier_start = self.points[-2].conflicts if len(self.points) > 1 else 0
        start = self.points[-1].conflicts
        return conflicts - start >= start - earlier_start

    def _compare_points_with(self, final: NDArray[np.float32], final_total: float) -> list[float]:
        """Return the Sim of each point's stickiness with the final one, and close the file."""
        if self._file is None:
            return []
        sticks = self._last_window.array  # no window follows, so its memory is free
        sims = []
        with self._file as file:
            file.seek(0)
            for point in self.points:
                file.readinto(sticks.data)
                sims.append(sim(sticks, final, point.total + final_total))
        return sims
