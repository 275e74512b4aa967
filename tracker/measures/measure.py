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

Rows = Iterator[tuple[str, dict[str, NDArray[Any]]]]  # each item is a table's name, and columns to append to it
NULL = -1  # stands for a missing value in a buffer of counts


class Gauge(Struct):
    """The base of the struct in which a measure's kernels gather their numbers."""

    on: bool  # whether this run takes the measure
    clause_rate: float  # the share of the learnt clauses that it follows


@inline
def is_followed(gauge: Gauge, idx: int) -> bool:
    """Return whether --clause-rate keeps this clause. The others' rows are dropped anyway; asking saves their cost."""
    # The top 53 bits of the 63-bit hash are as many as a float holds exactly.
    return gauge.clause_rate == 1 or (scramble(idx) >> 10) < gauge.clause_rate * 2.0**53


@dataclass
class Setting:
    """What a measure is told of the run that it is part of."""

    solver: Solver
    job: Job
    write_levels: str | Path | None = None
    scratch_folder: Path | None = None
    background: Background = field(default_factory=Background)
    measures: dict[str, "Measure"] = field(default_factory=dict)  # those that are on and come earlier in the registry


class Measure:
    """Declares a measure, sets up its struct, and turns what its kernels gathered into rows."""

    name: ClassVar[str]
    gauge: ClassVar[type[Gauge]] = Gauge  # the class of its struct
    # Each kernel gets the state and the struct, before the search acts on the event.
    observes: ClassVar[Mapping[Event, Callable[..., None]]] = {}
    # These kernels are called at the end of each probe of a conflicting learnt clause, before the detour is undone.
    # Each gets the state, the struct, and the substitute: the clause that ended the probe.
    after_probe: ClassVar[Sequence[Callable[..., None]]] = ()
    names_clauses: ClassVar[bool] = True  # its rows have an idx, so the run needs the table `clauses`
    slow_summary: ClassVar[bool] = False  # `summary` is too slow for every report of progress

    def __init__(self, setting: Setting, struct: Any) -> None:
        self.s = setting.solver.state
        self.dimacs_numbers = setting.solver.names  # the input's number of each of the solver's variables
        self.struct = struct

    @classmethod
    def is_wanted(cls, setting: Setting) -> bool:
        """Return whether the run is to store this measure's rows."""
        return cls.name in setting.job.measures

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        """Return the columns of keep rules that rest on this measure. A rule that names one turns the measure on."""
        return ()

    def round_columns(self) -> Columns:
        """Return this measure's columns of the table `data` for the round so far, a value per row of `s.learnts`."""
        return {}

    def rule_columns(self) -> Columns:
        """Return the columns that this measure gives to a keep rule, with a value per row of `s.learnts`."""
        return self.round_columns()

    def dump(self) -> Any:
        """Return a copy of what `rule_columns` rests on, for a snapshot."""
        return self.struct.dump()

    def load(self, memory: Any) -> None:
        """Go back to the state that `dump` returned."""
        self.struct.load(memory)

    def resume(self) -> None:
        """Prepare for the compiled loop, which is about to go on."""

    def pause_at(self) -> int | None:
        """Return a conflict count at which the search must pause, if there is one."""
        return None

    def drain(self) -> Rows:
        """Yield the rows that were finished since the last pause."""
        yield from ()

    def end_round(self) -> Rows:
        """Yield the rows of the round that a cleaning has just ended."""
        yield from ()

    def unfinished(self) -> Rows:
        """Yield the further rows that would stand if the run died now. The search can go on afterwards."""
        yield from ()

    def finish(self) -> Rows:
        """Yield the further rows at the end of the run."""
        yield from self.unfinished()

    def summary(self) -> dict[str, Any]:
        """Return this measure's columns of the run's row in `runs`."""
        return {}

    def dimacs_literals(self, literals: NDArray[np.int32]) -> NDArray[np.int32]:
        """Return the solver's literals as the input spells them."""
        signs = 1 - 2 * (literals & 1)
        return self.dimacs_numbers[literals >> 1] * signs


def as_columns(values: NDArray[np.int64], names: Sequence[str]) -> Columns:
    """Return the columns of a flat array that holds one value per name, row after row."""
    rows = values.reshape(-1, len(names))
    return dict(zip(names, rows.T, strict=True))


def drain_table(table: str, buffer: Longs, names: Sequence[str], nullable: Sequence[str] = ()) -> Rows:
    """Empty a buffer to which a kernel pushed one value per column, row after row, and yield its rows."""
    if not len(buffer):
        return
    columns = as_columns(buffer.drain(), names)
    for name in nullable:
        if (columns[name] == NULL).any():  # a mask is slow to make
            columns[name] = np.ma.masked_equal(columns[name], NULL)
    yield table, columns
