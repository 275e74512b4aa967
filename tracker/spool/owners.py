"""Tells whether the run that owns a folder of the spool is alive.

On NFS or Lustre a lock may be local to one machine, so a free lock proves nothing. So a run keeps an owner file beside
its folder. That names its host and process, and the run touches it as a heartbeat.
"""

import json
import logging
import os
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from solver.process.retrying import with_retries

log = logging.getLogger(__name__)

OWNER_SUFFIX = ".owner"
BEAT_SECONDS = 10.0
LATE_SECONDS = 90  # of silence, after which the user is told. NFS may show a file's time a minute late.
DEAD_SECONDS = 300  # of silence, after which a run on another machine counts as dead
START_TOLERANCE_SECONDS = 2  # by which two readings of one process's start may differ


class _Heartbeat:
    """One thread that touches the owner files of this process, for as long as there are any."""

    def __init__(self) -> None:
        self._files: set[Path] = set()
        self._lock = threading.Lock()
        self._ended = threading.Event()

    def add(self, owner_file: Path) -> None:
        with self._lock:
            if not self._files:
                self._ended = threading.Event()
                threading.Thread(target=self._beat, args=[self._ended], daemon=True).start()
            self._files.add(owner_file)

    def remove(self, owner_file: Path) -> None:
        with self._lock:
            self._files.discard(owner_file)
            if not self._files:
                self._ended.set()

    def _beat(self, ended: threading.Event) -> None:
        while not ended.wait(BEAT_SECONDS):
            for owner_file in self._files.copy():
                with suppress(OSError):
                    os.utime(owner_file)


_heartbeats: dict[int, _Heartbeat] = {}  # by process, since a fork has none of its parent's threads


@contextmanager
def owning(folder: Path) -> Iterator[None]:
    """Mark the folder as this process's own meanwhile, so that no other command takes its run for dead."""
    owner_file = folder.with_suffix(OWNER_SUFFIX)
    heartbeat = _heartbeats.setdefault(os.getpid(), _Heartbeat())
    owner = json.dumps([socket.gethostname(), os.getpid(), psutil.Process().create_time()])
    try:
        with_retries(lambda: owner_file.write_text(owner), folder.parent)
        heartbeat.add(owner_file)
        yield
    finally:
        heartbeat.remove(owner_file)
        with suppress(OSError):
            owner_file.unlink()


def is_owned(folder: Path) -> bool:
    """Return whether the folder's owner is alive: by its process on this machine, and by its heartbeat on another."""
    owner_file = folder.with_suffix(OWNER_SUFFIX)
    try:
        owner = owner_file.read_text()
        last_beat = owner_file.stat().st_mtime
    except FileNotFoundError:
        return False
    host = "another machine"
    with suppress(ValueError):  # the file may be half written
        host, pid, started = json.loads(owner)
        if host == socket.gethostname():
            return _is_running(pid, started)
    silence = _file_server_time(folder.parent) - last_beat
    if LATE_SECONDS < silence < DEAD_SECONDS:
        log.info("A run on %s has been silent for %d s. At %d s it counts as dead.", host, silence, DEAD_SECONDS)
    return silence < DEAD_SECONDS


def _file_server_time(folder: Path) -> float:
    """Return the time by the clock that dates the files in this folder, which may not be ours."""
    with tempfile.TemporaryFile(dir=folder) as file:
        return os.fstat(file.fileno()).st_mtime


def _is_running(pid: int, started: float) -> bool:
    """Return whether a process still runs. Its start tells it from a later process that got the same number."""
    try:
        process = psutil.Process(pid)
        is_the_same = abs(process.create_time() - started) < START_TOLERANCE_SECONDS
        return is_the_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
