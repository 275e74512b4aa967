"""Whether the run that owns a folder of the spool is alive.

On NFS or Lustre a lock may be local to one machine, so a free lock proves nothing. Beside its folder a run keeps a file
that names its host and process, and touches it as a heartbeat.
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

BEAT_SECONDS = 10.0
LATE_SECONDS, DEAD_SECONDS = 90, 300  # NFS may show a file's time a minute late


class _Heart:
    """One thread touches the marks of all the folders that this process owns, for as long as there are any."""

    def __init__(self) -> None:
        self.marks: set[Path] = set()
        self.lock, self.ended = threading.Lock(), threading.Event()

    def add(self, mark: Path) -> None:
        with self.lock:
            if not self.marks:
                self.ended = threading.Event()
                threading.Thread(target=self._beat, args=[self.ended], daemon=True).start()
            self.marks.add(mark)

    def remove(self, mark: Path) -> None:
        with self.lock:
            self.marks.discard(mark)
            if not self.marks:
                self.ended.set()

    def _beat(self, ended: threading.Event) -> None:
        while not ended.wait(BEAT_SECONDS):
            for mark in self.marks.copy():
                with suppress(OSError):
                    os.utime(mark)


_hearts: dict[int, _Heart] = {}  # by process, since a fork has none of its parent's threads


@contextmanager
def owning(folder: Path) -> Iterator[None]:
    mark, heart = folder.with_suffix(".owner"), _hearts.setdefault(os.getpid(), _Heart())
    owner = json.dumps([socket.gethostname(), os.getpid(), psutil.Process().create_time()])
    try:
        with_retries(lambda: mark.write_text(owner), folder.parent)
        heart.add(mark)
        yield
    finally:
        heart.remove(mark)
        with suppress(OSError):
            mark.unlink()


def is_owned(folder: Path) -> bool:
    mark = folder.with_suffix(".owner")
    try:
        text, beaten = mark.read_text(), mark.stat().st_mtime
    except FileNotFoundError:
        return False
    host = "another machine"
    with suppress(ValueError):  # it may be half written
        host, pid, started = json.loads(text)
        if host == socket.gethostname():
            return _is_running(pid, started)
    with tempfile.TemporaryFile(dir=folder.parent) as probe:  # the file server's clock, which may not be ours
        silence = os.fstat(probe.fileno()).st_mtime - beaten
    if LATE_SECONDS < silence < DEAD_SECONDS:
        log.info("A run on %s has been silent for %d s. At %d s it counts as dead.", host, silence, DEAD_SECONDS)
    return silence < DEAD_SECONDS


def _is_running(pid: int, started: float) -> bool:
    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
