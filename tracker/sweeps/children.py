"""Child processes, of a sweep that is itself in a pool, and of users' code on a worker."""

import multiprocessing
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from solver.process.forks import children_handling


@contextmanager
def allowed() -> Iterator[None]:
    """Within this, the process may start children even if it is a daemon.

    Python forbids that, lest they outlive it. But Dask's workers end with their parent.
    """
    process = multiprocessing.current_process()
    was_daemon = process.daemon
    process.daemon = False
    try:
        yield
    finally:
        process.daemon = was_daemon


@contextmanager
def as_in_a_script() -> Iterator[None]:
    """On a worker, let users' code start processes as it can in a run alone.

    The first two changes stay, since the worker's other threads may be running such code too.
    """
    process = multiprocessing.current_process()
    if process.daemon:
        process.daemon = False
        multiprocessing.set_start_method(None, force=True)  # the system's own, and not that by which Dask started us
    with children_handling({signal.SIGTERM: signal.SIG_DFL}):  # `dask worker` has a handler
        yield


def end_all() -> None:
    """End what users' code has left running in this process, which would slow later runs and outlive the sweep.

    A `multiprocessing.Pool` would replace its workers, so those are left to Python, which ends daemons at exit.
    """
    daemons = {child.pid for child in multiprocessing.active_children() if child.daemon}
    for child in psutil.Process().children(recursive=True):
        if child.pid not in daemons:
            with suppress(psutil.Error):
                child.terminate()
