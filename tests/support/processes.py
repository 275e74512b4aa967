"""Real processes for tests."""

import multiprocessing
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

TRACK = [sys.executable, "-m", "tracker"]


def wait_for(condition, seconds=240):
    """The limit only keeps a broken test from hanging. It allows for a first compilation."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value


@contextmanager
def started(command, folder, **options):
    folder.mkdir(exist_ok=True)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), cwd=folder, start_new_session=True, **pipes | options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in (*psutil.Process(process.pid).children(recursive=True), process):
                    member.kill()


@contextmanager
def holding(db):
    """Another program with the database open for writing, as a notebook has it."""
    script = "import duckdb, sys; connection = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with started([sys.executable, "-c", script, db], db.parent, stdin=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process


def forked(function, *arguments):
    """A process that starts with the imports done."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tracker.running", "tracker.cli", "duckdb_sqlalchemy", "pandas"])
    process = context.Process(target=function, args=arguments)
    process.start()
    return process
