"""What a sweep runs on a Dask worker. Each file arrives as bytes, and each run is spooled in a folder of its own."""

import hashlib
import logging
import shutil
import signal
import sys
import time
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path

from distributed import Worker, WorkerPlugin, get_worker

from queries.storage.rows import Row
from solver.errors import InputError, OptionError
from solver.process.retrying import DiskError, disk_error, is_passing, with_retries
from solver.process.stopping import stopping_when
from solver.sources import read_sources, solver_sources
from tracker.spool.folders import batch_files
from tracker.sweeps import children
from tracker.sweeps.orders import Batch, Failure, NoRoom, Order, Outcome, Parcel, Refusal, Report
from tracker.version import __version__

STARTS = "gluetrack-starts"  # the topic of Dask's events under which a batch announces its start
PIECE_BYTES, SMALL_BYTES = 2**24, 2**20
LONGEST_BATCH = 2.0  # seconds for which finished runs may wait for the rest of their batch. No kill can lose more.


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


def solve_batch(batch: Batch) -> Report:
    """The first run may take as long as it needs. The others are handed back if they turn out not to be short."""
    worker = get_worker()
    if fingerprint() != batch.fingerprint:
        return Report([Refusal(worker.address, fingerprint())], [0])
    key, deadline, report = worker.get_current_task(), time.monotonic() + LONGEST_BATCH, Report([], [])
    worker.log_event(STARTS, key)

    def is_wanted() -> bool:
        """A worker closes when its lifetime ends, or when SLURM cancels its job."""
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled" or worker.status.name.startswith("clos"):
            return False
        return not report.outcomes or time.monotonic() < deadline

    for order in batch.orders:
        start = time.monotonic()
        report.outcomes.append(_solve(worker, order, batch, is_wanted))
        report.seconds.append(time.monotonic() - start)
        if not is_wanted() or isinstance(report.outcomes[-1], NoRoom):
            break
    return report


def _solve(worker: Worker, order: Order, batch: Batch, is_wanted: Callable[[], bool]) -> Outcome:
    from solver.files.dimacs import read_dimacs
    from tracker.running import SpooledRun, formula_row

    def check_wanted(_: Row) -> None:
        if not is_wanted():
            raise AbandonedError

    name, content, job, row = order
    folder, known = Path(worker.local_directory, f"run-{uuid.uuid4().hex}"), {}
    try:
        with_retries(folder.mkdir, folder.parent)
        formula = read_dimacs(content, job.strict, name) if isinstance(content, bytes) else content
        known = formula_row(formula)
        if batch.names:
            formula = batch.names.put_on(formula)
        with stopping_when(lambda: not is_wanted()), children.as_in_a_script():
            result, amendments = SpooledRun(formula, job, row, folder, check_wanted).solve()
        if result.cut_short and worker.nanny and worker.state.nthreads == 1:  # so this process runs nothing else
            children.end_all()
        check_wanted(row)
        return _parcel(worker, folder, amendments)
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


def _parcel(worker: Worker, folder: Path, amendments: Row) -> Parcel:
    sizes = {path.name: path.stat().st_size for path in batch_files(folder)}
    contents = None
    if sum(sizes.values()) <= SMALL_BYTES:
        contents = {name: (folder / name).read_bytes() for name in sizes}
        discard(str(folder))
    return Parcel(worker.address, str(folder), sizes, amendments, contents)


def read_piece(folder: str, name: str, offset: int) -> bytes:
    with (Path(folder) / name).open("rb") as file:
        file.seek(offset)
        return file.read(PIECE_BYTES)


def discard(folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
