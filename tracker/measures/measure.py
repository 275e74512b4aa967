"""What every measure has in common. Each has a struct and kernels, which `loop.py` calls, and a `Measure`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.structs import Longs
from solver.solver import Solver
from tracker.job import Job

Rows = Iterator[tuple[str, dict[str, NDArray[Any]]]]  # table names, each with columns
NULL = -1  # in a buffer of counts


class Measure:
    """The Python side of a measure: sets up its struct, and turns what the kernels gathered into rows."""

    def __init__(self, solver: Solver, job: Job, struct: Any) -> None:
        self.s, self.names, self.struct = solver.state, solver.names, struct

    def pause_at(self) -> int | None:
        """A conflict count at which the search must pause."""
        return None

    def drain(self) -> Rows:
        """The rows finished since the last pause."""
        yield from ()

    def end_round(self) -> Rows:
        """The rows of the round that a cleaning has just ended."""
        yield from ()

    def unfinished(self) -> Rows:
        """The further rows that would stand if the run died now."""
        yield from ()

    def finish(self) -> Rows:
        """The further rows at the end of the run."""
        yield from self.unfinished()

    def summary(self) -> dict[str, Any]:
        """Columns of the `runs` row."""
        return {}


def drain_table(table: str, buffer: Longs, columns: Sequence[str], nullable: Sequence[str] = ()) -> Rows:
    """Empty a buffer to which a kernel pushed one value per column, row after row."""
    if len(buffer):
        arrays = dict(zip(columns, buffer.drain().reshape(-1, len(columns)).T, strict=True))
        yield table, arrays | {name: np.ma.masked_equal(arrays[name], NULL) for name in nullable}
