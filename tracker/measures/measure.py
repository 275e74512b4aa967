"""What every measure has in common: a struct, kernels that observe events, and a class that declares them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from solver.compiling.bits import scramble
from solver.compiling.jit import inline
from solver.compiling.structs import Longs, Struct
from solver.heuristics.keeping.standing import Columns
from solver.solver import Solver
from solver.state import Event
from tracker.background import Background
from tracker.jobs.job import Job

Rows = Iterator[tuple[str, dict[str, NDArray[Any]]]]  # table names, each with columns
NULL = -1  # in a buffer of counts


class Gauge(Struct):
    """A measure's struct extends this one."""

    on: bool
    clause_rate: float


@inline
def is_followed(gauge: Gauge, idx: int) -> bool:
    """Whether --clause-rate keeps this clause. Rows of the others are dropped anyway; asking saves their cost."""
    return gauge.clause_rate == 1 or (scramble(idx) >> 10) < gauge.clause_rate * 2.0**53


@dataclass
class Setting:
    """The run that a measure is part of."""

    solver: Solver
    job: Job
    write_levels: str | Path | None = None
    scratch_folder: Path | None = None
    background: Background = field(default_factory=Background)
    measures: dict[str, "Measure"] = field(default_factory=dict)  # those that are on and come earlier in the registry


class Measure:
    """Declares a measure, sets up its struct, and turns what its kernels gathered into rows."""

    name: ClassVar[str]
    gauge: ClassVar[type[Gauge]] = Gauge
    # Each kernel gets the state and the struct, before the search acts on the event.
    observes: ClassVar[Mapping[Event, Callable[..., None]]] = {}
    # These get the clause that ended the probe of a conflicting learnt clause too, before the detour is undone.
    after_probe: ClassVar[Sequence[Callable[..., None]]] = ()
    names_clauses: ClassVar[bool] = True  # its rows have an idx, so the run needs the table `clauses`
    slow_summary: ClassVar[bool] = False  # too slow for every report of progress

    def __init__(self, setting: Setting, struct: Any) -> None:
        self.s, self.names, self.struct = setting.solver.state, setting.solver.names, struct

    @classmethod
    def is_wanted(cls, setting: Setting) -> bool:
        return cls.name in setting.job.measures

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        """The columns of keep rules that rest on this measure. A rule that names one turns it on."""
        return ()

    def round_columns(self) -> Columns:
        """Its columns of the table `data` for the round so far, with a value per row of `s.learnts`."""
        return {}

    def rule_columns(self) -> Columns:
        return self.round_columns()

    def dump(self) -> Any:
        """A copy of what `rule_columns` rests on, for a snapshot."""
        return self.struct.dump()

    def load(self, memory: Any) -> None:
        self.struct.load(memory)

    def resume(self) -> None:
        """The compiled loop is about to go on."""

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
        with_nulls = (name for name in nullable if (arrays[name] == NULL).any())  # a mask is slow to make
        yield table, arrays | {name: np.ma.masked_equal(arrays[name], NULL) for name in with_nulls}
