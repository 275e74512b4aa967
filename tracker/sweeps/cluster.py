"""The Dask cluster of a sweep, and what passes between it and the coordinator."""

import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import dask
import psutil
from distributed import Client, LocalCluster

from solver.errors import InputError, OptionError
from solver.process import cgroups
from solver.process.memory import shared_memory
from tracker.spool.folders import workers_folder
from tracker.sweeps import children, headstart, open_files, worker
from tracker.sweeps.orders import Parcel, Refusal

log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
LEAST_MEMORY = 250 * 10**6  # under this, Dask would end each worker as it starts, for ever
CLIENT_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
# Dask's settings hold for a whole process, and these would harm a cluster that the user runs in it.
LOCAL_SETTINGS = {
    # A solver's memory is not Dask's to spill, and a paused worker would never go on.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.allowed-failures": 2,
    # This long after a worker's death, Dask gives it up for good if it is just restarting again. The sweep would hang.
    "distributed.deploy.lost-worker-timeout": "1000d",
    "distributed.worker.profile.enabled": False,
    # These serve dashboards and graphs of tasks, and would take several percent of a core from the solvers.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.client.scheduler-info-interval": "10s",
    "distributed.deploy.cluster-repr-interval": "10s",
}


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, psutil.cpu_count(logical=False) or allowed, *cgroups.core_limits())


def default_workers(memory: int | None) -> int:
    """One per core, if the memory holds that many."""
    return max(1, min(usable_cores(), shared_memory() // (memory or 2 * LEAST_MEMORY)))


def memory_bytes(size: str | int) -> int:
    """A bare number means megabytes, as in SLURM and MiniSat, unless it is too large for that. 0 is no limit."""
    try:
        number = dask.utils.parse_bytes(size)
    except (ValueError, OverflowError):
        raise OptionError(f"{size!r} is no amount of memory. Write it like 4GB.") from None
    if not str(size).strip()[-1:].isalpha() and number < 10**7:
        number *= 2**20
    if number and number < LEAST_MEMORY:
        least = f"A worker needs {LEAST_MEMORY // 10**6}MB to start"
        raise OptionError(f"A memory limit of {size} means {number / 10**6:.3g}MB. {least}. Write it like 4GB.")
    return number


@contextmanager
def connect(workers: int, scheduler: str | None, memory: int | None, db: str | Path) -> Iterator[Any]:
    """A client of the given scheduler, or of a new cluster on loopback that ends with it."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(CLIENT_SETTINGS))
        if scheduler:
            try:
                client = stack.enter_context(Client(scheduler, timeout=15, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"Cannot reach a Dask scheduler at {scheduler}. Is it running?") from error
            check_versions(client)
        else:
            open_files.make_room_for(workers)
            scratch = str(stack.enter_context(workers_folder(db)))
            starting = {"distributed.worker.multiprocessing-method": headstart.method, "temporary-directory": scratch}
            stack.enter_context(dask.config.set(LOCAL_SETTINGS | starting))
            # `silence_logs` quiets only Dask's own handler, and not those of a program that set up logging.
            chatter = logging.getLogger("distributed")
            stack.callback(chatter.setLevel, chatter.level)
            chatter.setLevel(logging.CRITICAL)
            stack.enter_context(_script_left_alone())
            stack.enter_context(children.allowed())
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
                worker_dashboard_address=None,
                memory_limit=max(shared_memory() // workers, LEAST_MEMORY) if memory is None else memory,
                local_directory=scratch,
                silence_logs=logging.CRITICAL,
                plugins=[worker.LocalSetup()],
            )
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        yield client


@contextmanager
def _script_left_alone() -> Iterator[None]:
    """A new process runs its parent's script again, sweep and all, unless that is a module named `__main__`.

    Workers need nothing of the script, since users' functions travel by value.
    """
    script = sys.modules["__main__"]
    usual, script.__spec__ = getattr(script, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        script.__spec__ = usual


def check_versions(client: Any) -> None:
    def fingerprint() -> str:  # sent by value, so that it also runs where gluetrack is missing
        try:
            from tracker.sweeps.worker import fingerprint as installed
        except ImportError:
            return "none"
        return installed()

    for address, found in client.run(fingerprint).items():
        if found != worker.fingerprint():
            raise refusal(Refusal(address, found))


def refusal(other: Refusal) -> InputError:
    versions = f"its version of gluetrack is {other.fingerprint}, and ours is {worker.fingerprint()}"
    mend = "Install the same on both. After an edit, restart the workers, and Python if this is a notebook."
    return InputError(f"Refused the worker at {other.worker}: {versions}. {mend}")


def fetch(client: Any, parcel: Parcel, folder: Path) -> bool:
    """Bring a run's files into a folder. False if the worker is gone."""
    if parcel.contents is not None:
        for name, content in parcel.contents.items():
            (folder / Path(name).name).write_bytes(content)
        return True
    return _move(parcel, folder) if client.cluster else _copy_through_scheduler(client, parcel, folder)


def _move(parcel: Parcel, folder: Path) -> bool:
    """The workers of our own cluster share our disk."""
    try:
        for name, size in parcel.sizes.items():
            target = folder / name
            if not target.exists() or target.stat().st_size < size:  # an earlier try may have moved it
                shutil.move(Path(parcel.folder) / name, target)
    except FileNotFoundError:
        return False
    worker.discard(parcel.folder)
    return True


def _copy_through_scheduler(client: Any, parcel: Parcel, folder: Path) -> bool:
    def call(*args: Any) -> Any:
        try:
            return client.run(*args, workers=[parcel.worker])[parcel.worker]
        except Exception:  # Dask reports a lost worker in many ways.
            return None

    for name, size in parcel.sizes.items():
        with (folder / Path(name).name).open("wb") as file:
            while file.tell() < size:
                if not (piece := call(worker.read_piece, parcel.folder, name, file.tell())):
                    return False
                file.write(piece)
    call(worker.discard, parcel.folder)
    return True
