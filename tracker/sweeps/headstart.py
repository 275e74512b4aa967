"""Local workers as forks of one process, which imports the libraries while the coordinator imports its own.

A program has only one fork server, so this is for the command line, which owns its process.
"""

import multiprocessing
import os
import sys
from contextlib import suppress

from tracker.sweeps import open_files

method = "spawn"  # by which Dask is to start local workers


def start_fork_server() -> None:
    """Start the process from which the workers will be forked. Where that fails, they are spawned as usual."""
    global method
    if sys.platform != "linux":
        return
    from multiprocessing import forkserver

    open_files.raise_limit()  # the server and its forks keep the limit that it starts with
    usual_environment = dict(os.environ)
    # The server must find the packages that we found, and not a user's solver.py in the working folder.
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")})  # as Dask would
    multiprocessing.set_forkserver_preload(["tracker.sweeps.preloaded"])
    with suppress(OSError):  # the path of its socket may be too long
        forkserver.ensure_running()
        method = "forkserver"
    os.environ.clear()
    os.environ.update(usual_environment)
