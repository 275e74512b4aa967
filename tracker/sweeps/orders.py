"""What the coordinator asks of a worker, and what it gets back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from queries.storage.rows import Row
from tracker.jobs.job import Job

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames


class Order(NamedTuple):
    """All that a worker needs to make one run."""

    name: str  # of the formula's file
    content: "bytes | Formula"
    job: Job
    row: Row  # of `runs`, as far as the coordinator knows it

    @property
    def size(self) -> int:
        """The bytes that the formula takes."""
        return len(self.content) if isinstance(self.content, bytes) else self.content.literals.nbytes


@dataclass
class Batch:
    """Runs to be made one after the other."""

    fingerprint: str  # of the coordinator's gluetrack
    orders: list[Order]
    names: "GivenNames | None" = None


class Parcel(NamedTuple):
    """A finished run's files. Small ones come with it, and large ones wait in a folder of the worker."""

    worker: str  # its address
    folder: str
    sizes: dict[str, int]  # by the files' names
    row_updates: Row  # to make to the `runs` row in the files, when it is stored
    contents: dict[str, bytes] | None = None  # None if the files wait in the folder


class Failure(NamedTuple):
    """A run that is to be stored as FAILED."""

    reason: str
    row_updates: Row  # what the worker found out about the formula


class NoRoom(NamedTuple):
    """The worker's disk failed. That is no result of the run, which is still to be done."""

    reason: str


class Refusal(NamedTuple):
    """The answer of a worker whose gluetrack differs from the coordinator's."""

    worker: str
    fingerprint: str


# What became of an order. It is None if the run was dropped, through no fault of its own.
OrderOutcome = Parcel | Failure | NoRoom | Refusal | None


@dataclass
class Report:
    """What became of the first runs of a batch, and how long each took. Any others were not begun."""

    outcomes: list[OrderOutcome]
    seconds: list[float]
