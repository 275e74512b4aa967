"""The Dask cluster of a sweep, and what passes between it and the coordinator."""

import logging
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster

from solver.errors import InputError
from tracker.spool.folders import workers_folder
from tracker.sweeps import children, headstart, open_files, worker
from tracker.sweeps.orders import Parcel, Refusal
from tracker.sweeps.resources import default_memory

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 15  # to wait for a scheduler of the user's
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


@contextmanager
def connect(workers: int, scheduler: str | None, memory: int | None, db: str | Path) -> Iterator[Any]:
    """Yield a client of the given scheduler, or else of a new cluster on loopback that ends with the client."""
    connection = _remote_client(scheduler) if scheduler else _local_client(workers, memory, db)
    with dask.config.set(CLIENT_SETTINGS), connection as client:
        yield client


@contextmanager
def _remote_client(scheduler: str) -> Iterator[Any]:
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}. Is it running?") from error
    with client:
        check_versions(client)
        yield client


@contextmanager
def _local_client(workers: int, memory: int | None, db: str | Path) -> Iterator[Any]:
    open_files.make_room_for(workers)
    with workers_folder(db) as scratch:
        settings = LOCAL_SETTINGS | {
            "distributed.worker.multiprocessing-method": headstart.method,
            "temporary-directory": str(scratch),
        }
        with (
            dask.config.set(settings),
            _dask_silenced(),
            _script_left_alone(),
            children.allowed(),
            _local_cluster(workers, memory, str(scratch)) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            yield client


def _local_cluster(workers: int, memory: int | None, scratch: str) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        worker_dashboard_address=None,
        memory_limit=default_memory(workers) if memory is None else memory,
        local_directory=scratch,
        silence_logs=logging.CRITICAL,
        plugins=[worker.LocalSetup()],
    )


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Keep Dask out of the log. `silence_logs` quiets only Dask's own handler, and not those of the user's program."""
    logger = logging.getLogger("distributed")
    usual_level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(usual_level)


@contextmanager
def _script_left_alone() -> Iterator[None]:
    """Keep new workers from running the user's script again, sweep and all.

    A new process runs its parent's script, unless that is a module named `__main__`. Workers need nothing of the
    script, since users' functions travel by value.
    """
    script = sys.modules["__main__"]
    usual_spec = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        script.__spec__ = usual_spec


def check_versions(client: Any) -> None:
    """Refuse a cluster on which some worker has another gluetrack than ours, or none."""

    def fingerprint() -> str:  # sent by value, so that it also runs where gluetrack is missing
        try:
            from tracker.sweeps.worker import fingerprint as installed
        except ImportError:
            return "none"
        return installed()

    for address, found in client.run(fingerprint).items():
        if found != worker.fingerprint():
            raise version_error(Refusal(address, found))


def version_error(refusal: Refusal) -> InputError:
    """Return the error for a worker that has another gluetrack than ours."""
    versions = f"its version of gluetrack is {refusal.fingerprint}, and ours is {worker.fingerprint()}"
    advice = "Install the same on both. After an edit, restart the workers, and Python if this is a notebook."
    return InputError(f"Refused the worker at {refusal.worker}: {versions}. {advice}")


def fetch(client: Any, parcel: Parcel, folder: Path) -> bool:
    """Bring a run's files into a folder. Return False if their worker is gone."""
    if parcel.contents is not None:
        for name, content in parcel.contents.items():
            (folder / Path(name).name).write_bytes(content)
        return True
    if client.cluster:  # the workers of our own cluster share our disk
        return _move(parcel, folder)
    return _copy_through_scheduler(client, parcel, folder)


def _move(parcel: Parcel, folder: Path) -> bool:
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
    def call_on_worker(function: Any, *arguments: Any) -> Any:
        try:
            return client.run(function, *arguments, workers=[parcel.worker])[parcel.worker]
        except Exception:  # Dask reports a lost worker in many ways.
            return None

    for name, size in parcel.sizes.items():
        with (folder / Path(name).name).open("wb") as file:
            while file.tell() < size:
                piece = call_on_worker(worker.read_piece, parcel.folder, name, file.tell())
                if not piece:
                    return False
                file.write(piece)
    call_on_worker(worker.discard, parcel.folder)
    return True
