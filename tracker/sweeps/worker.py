"""What a sweep runs on a Dask worker. The file arrives as bytes, and the spooled rows wait to be fetched."""

import hashlib
import logging
import shutil
import signal
import sys
import uuid
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from distributed import Worker, WorkerPlugin, get_worker

from queries.storage.store import Row
from solver.errors import InputError, OptionError
from solver.retrying import DiskError, disk_error, is_passing, with_retries
from solver.sources import read_sources, solver_sources
from solver.stopping import stopping_when
from tracker.jobs.job import Job
from tracker.sweeps import children
from tracker.version import __version__

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames

PIECE_BYTES = 2**24


class Parcel(NamedTuple):
    """Where a finished run's rows are."""

    worker: str
    folder: str
    sizes: dict[str, int]
    amendments: Row


class Failure(NamedTuple):
    reason: str
    amendments: Row


class NoRoom(NamedTuple):
    """The worker's disk failed. That is no result of the run, which is still to be done."""

    reason: str


class Refusal(NamedTuple):
    worker: str
    fingerprint: str


class AbandonedError(Exception):
    """No one waits for this run any more."""


class LocalSetup(WorkerPlugin):
    """For the workers that a sweep starts itself. Ctrl-C reaches them too, but it is the sweep that ends them."""

    def setup(self, worker: Worker) -> None:
        for name in {"SIGINT", "SIGHUP"} & set(dir(signal)):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
        log, handler = logging.getLogger("solver"), logging.StreamHandler()
        if sys.stderr.isatty():
            handler.setFormatter(logging.Formatter("\r\x1b[K%(message)s"))  # over the sweep's status line
        log.addHandler(handler)
        log.setLevel(logging.INFO)

    def teardown(self, worker: Worker) -> None:
        children.end_all()


@cache
def fingerprint() -> str:
    """The version, and a hash of all its Python and SQL. Of the solver, that is the code that this process runs."""
    patterns = [f"{package}/**/*.{kind}" for package in ("tracker", "queries", "analysis") for kind in ("py", "sql")]
    digests = [(name, source.digest) for name, source in (solver_sources() | read_sources(patterns)).items()]
    return f"{__version__} ({hashlib.sha256(repr(digests).encode()).hexdigest()[:8]})"


def solve(
    expected: str, name: str, content: "bytes | Formula", job: Job, row: Row, names: "GivenNames | None" = None
) -> Parcel | Failure | NoRoom | Refusal | None:
    """None if the worker is closing, as when SLURM cancels its job: that is no fault of the run."""
    worker = get_worker()
    if fingerprint() != expected:
        return Refusal(worker.address, fingerprint())
    from solver.files.dimacs import read_dimacs
    from tracker.running import SpooledRun, formula_row

    key = worker.get_current_task()

    def is_wanted() -> bool:
        task = worker.state.tasks.get(key)
        return not (task is None or task.state == "cancelled" or worker.status.name.startswith("clos"))

    def check_wanted(_: Row) -> None:
        if not is_wanted():
            raise AbandonedError

    folder, known = Path(worker.local_directory, f"run-{uuid.uuid4().hex}"), {}
    try:
        with_retries(folder.mkdir, folder.parent)
        if isinstance(formula := content, bytes):
            source = folder / "formula"
            with_retries(partial(source.write_bytes, formula), folder.parent)
            formula = read_dimacs(source, job.strict, name)
            source.unlink()
        known = formula_row(formula)
        if names:
            formula = names.put_on(formula)
        with stopping_when(lambda: not is_wanted()), children.as_in_a_script():
            result, amendments = SpooledRun(formula, job, row, folder, check_wanted).solve()
        if result.cut_short and worker.nanny and worker.state.nthreads == 1:  # so this process runs nothing else
            children.end_all()
        check_wanted(row)
        sizes = {path.name: path.stat().st_size for path in sorted(folder.glob("*.npz"))}
        return Parcel(worker.address, str(folder), sizes, amendments)
    except Exception as error:  # One run's trouble, of any kind, must not end the sweep.
        discard(str(folder))
        if isinstance(error, AbandonedError) or not is_wanted():
            return None
        if isinstance(error, DiskError):
            return NoRoom(str(error))
        if isinstance(error, OSError) and is_passing(error):
            return NoRoom(str(disk_error(folder.parent, error)))
        if isinstance(error, MemoryError):
            return Failure("out of memory", known)
        return Failure(str(error) if isinstance(error, InputError | OptionError) else repr(error), known)


def read_piece(folder: str, name: str, offset: int) -> bytes:
    with (Path(folder) / name).open("rb") as file:
        file.seek(offset)
        return file.read(PIECE_BYTES)


def discard(folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
