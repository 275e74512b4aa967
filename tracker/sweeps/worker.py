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
from tracker.sweeps.orders import Batch, Failure, NoRoom, Order, OrderOutcome, Parcel, Refusal, Report
from tracker.version import __version__

STARTS = "gluetrack-starts"  # the topic of Dask's events under which a batch announces its start
SMALL_BYTES = 2**20  # a run's files go with its report if they take no more than this
PIECE_BYTES = 2**24  # larger files are fetched in pieces of this size
LONGEST_BATCH = 2.0  # seconds for which finished runs may wait for the rest of their batch. No kill can lose more.
# A worker closes when its lifetime ends, or when SLURM cancels its job.
CLOSING_STATUSES = ("closing", "closing_gracefully", "closed")


class AbandonedError(Exception):
    """No one waits for this run any more."""


class LocalSetup(WorkerPlugin):
    """Sets up the workers that a sweep starts itself."""

    def setup(self, worker: Worker) -> None:
        # Ctrl-C reaches the workers too, but it is the sweep that ends them.
        for name in ("SIGINT", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), signal.SIG_IGN)
        handler = logging.StreamHandler()
        if sys.stderr.isatty():
            handler.setFormatter(logging.Formatter("\r\x1b[K%(message)s"))  # over the sweep's status line
        solver_log = logging.getLogger("solver")
        solver_log.addHandler(handler)
        solver_log.setLevel(logging.INFO)

    def teardown(self, worker: Worker) -> None:
        children.end_all()


@cache
def fingerprint() -> str:
    """Return gluetrack's version, with a hash of all its Python and SQL.

    Of the solver, that is the code that this process runs, whatever its files say by now.
    """
    patterns = []
    for package in ("tracker", "queries", "analysis"):
        patterns += [f"{package}/**/*.py", f"{package}/**/*.sql"]
    sources = solver_sources() | read_sources(patterns)
    digests = [(name, source.digest) for name, source in sources.items()]
    digest = hashlib.sha256(repr(digests).encode()).hexdigest()
    return f"{__version__} ({digest[:8]})"


def solve_batch(batch: Batch) -> Report:
    """Make the runs of a batch, one after the other.

    The first run may take as long as it needs. The others are handed back if they turn out not to be short.
    """
    worker = get_worker()
    if fingerprint() != batch.fingerprint:
        return Report([Refusal(worker.address, fingerprint())], [0])
    key = worker.get_current_task()
    deadline = time.monotonic() + LONGEST_BATCH
    report = Report(outcomes=[], seconds=[])
    worker.log_event(STARTS, key)

    def is_wanted() -> bool:
        """Return whether the run in hand is to go on."""
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            return False
        if worker.status.name in CLOSING_STATUSES:
            return False
        is_first_run = not report.outcomes
        return is_first_run or time.monotonic() < deadline

    for order in batch.orders:
        start = time.monotonic()
        outcome = _outcome_of(worker, order, batch, is_wanted)
        report.outcomes.append(outcome)
        report.seconds.append(time.monotonic() - start)
        if not is_wanted() or isinstance(outcome, NoRoom):
            break
    return report


def _outcome_of(worker: Worker, order: Order, batch: Batch, is_wanted: Callable[[], bool]) -> OrderOutcome:
    """Make one run, in a new folder of the worker."""
    from solver.files.dimacs import read_dimacs
    from tracker.running import SpooledRun, formula_row

    def check_wanted(_: Row) -> None:
        if not is_wanted():
            raise AbandonedError

    folder = Path(worker.local_directory, f"run-{uuid.uuid4().hex}")
    known_columns: Row = {}
    try:
        with_retries(folder.mkdir, folder.parent)
        formula = order.content
        if isinstance(formula, bytes):
            formula = read_dimacs(formula, order.job.strict, order.name)
        known_columns = formula_row(formula)
        if batch.names:
            formula = batch.names.put_on(formula)
        with stopping_when(lambda: not is_wanted()), children.as_in_a_script():
            result, row_updates = SpooledRun(formula, order.job, order.row, folder, check_wanted).solve()
        if result.cut_short and worker.nanny and worker.state.nthreads == 1:  # so this process runs nothing else
            children.end_all()
        check_wanted(order.row)
        return _parcel(worker, folder, row_updates)
    except Exception as error:  # One run's trouble, of any kind, must not end the sweep.
        discard(str(folder))
        if isinstance(error, AbandonedError) or not is_wanted():
            return None
        return _outcome_of_error(error, folder, known_columns)


def _outcome_of_error(error: Exception, folder: Path, known_columns: Row) -> NoRoom | Failure:
    """Tell the trouble of the worker's disk from that of the run."""
    if isinstance(error, DiskError):
        return NoRoom(str(error))
    if isinstance(error, OSError) and is_passing(error):
        return NoRoom(str(disk_error(folder.parent, error)))
    if isinstance(error, MemoryError):
        return Failure("out of memory", known_columns)
    if isinstance(error, InputError | OptionError):
        return Failure(str(error), known_columns)
    return Failure(repr(error), known_columns)


def _parcel(worker: Worker, folder: Path, row_updates: Row) -> Parcel:
    sizes = {path.name: path.stat().st_size for path in batch_files(folder)}
    contents = None
    if sum(sizes.values()) <= SMALL_BYTES:
        contents = {name: (folder / name).read_bytes() for name in sizes}
        discard(str(folder))
    return Parcel(worker.address, str(folder), sizes, row_updates, contents)


def read_piece(folder: str, name: str, offset: int) -> bytes:
    """Return the next piece of a parcel's file. The coordinator calls this on the worker."""
    with (Path(folder) / name).open("rb") as file:
        file.seek(offset)
        return file.read(PIECE_BYTES)


def discard(folder: str) -> None:
    """Remove a run's folder."""
    shutil.rmtree(folder, ignore_errors=True)
