"""What the coordinator asks of a worker, and what it gets back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from queries.storage.rows import Row
from tracker.jobs.job import Job

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames


class Order(NamedTuple):
    """One run."""

    name: str
    content: "bytes | Formula"
    job: Job
    row: Row

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.literals.nbytes


@dataclass
class Batch:
    """Runs to be made one after the other."""

    fingerprint: str  # of the coordinator's gluetrack
    orders: list[Order]
    names: "GivenNames | None" = None


class Parcel(NamedTuple):
    """A finished run's files. Small ones come with it, and large ones wait in a folder of the worker."""

    worker: str
    folder: str
    sizes: dict[str, int]
    amendments: Row
    contents: dict[str, bytes] | None = None


class Failure(NamedTuple):
    reason: str
    amendments: Row


class NoRoom(NamedTuple):
    """The worker's disk failed. That is no result of the run, which is still to be done."""

    reason: str


class Refusal(NamedTuple):
    worker: str
    fingerprint: str


Outcome = Parcel | Failure | NoRoom | Refusal | None  # None if the run was dropped, through no fault of its own


@dataclass
class Report:
    """On the first runs of a batch. Any others were not begun."""

    outcomes: list[Outcome]
    seconds: list[float]
