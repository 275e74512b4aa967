"""What network file systems do: locks that hold on one machine or on none, and errors that pass."""

import errno
import fcntl
import os
import time
from contextlib import nullcontext
from pathlib import Path

import duckdb
import pytest

from queries import DatabaseError, query
from tests.support.formulas import pigeons
from tests.support.processes import wait_for
from tracker import Job, recover, run
from tracker.running import SpooledRun
from tracker.spool import batches, folders, owners

pytestmark = pytest.mark.slow


def solve_into(folder):
    SpooledRun(pigeons(4), Job(), folders.new_row(Path("php4.cnf")), folder, None).solve()


def test_a_live_run_is_left_alone_where_its_lock_does_not_show(db, monkeypatch):
    monkeypatch.setattr(folders, "FileLock", lambda *_, **__: nullcontext())
    monkeypatch.setattr(owners, "BEAT_SECONDS", 0.01)
    with folders.claim(db) as folder:
        solve_into(folder)
        assert recover(db) == []
        mark = folder.with_suffix(".owner")
        os.utime(mark, (0, 0))
        wait_for(lambda: mark.stat().st_mtime > 0)
        monkeypatch.setattr(owners.socket, "gethostname", lambda: "login-node")
        assert recover(db) == []
        content = mark.read_text()
    for silence, recovered in ((owners.DEAD_SECONDS - 30, []), (owners.DEAD_SECONDS + 30, [1])):
        mark.write_text(content)  # as a run leaves it that is killed
        os.utime(mark, (time.time() - silence,) * 2)
        assert recover(db) == recovered
    assert list(folder.parent.iterdir()) == []


@pytest.mark.parametrize("number", [errno.ESTALE, errno.EIO])
@pytest.mark.parametrize("failures", [3, 1000])
def test_a_read_error_does_not_tear_a_finished_run(db, monkeypatch, number, failures):
    with folders.claim(db) as folder:
        solve_into(folder)
    usual, left = Path.open, iter(range(failures))

    def failing(path, *arguments, **options):
        if path.suffix == ".npz" and next(left, None) is not None:
            raise OSError(number, os.strerror(number))
        return usual(path, *arguments, **options)

    monkeypatch.setattr(batches, "RETRY_PAUSES", (0, 0, 0))
    monkeypatch.setattr(Path, "open", failing)
    assert recover(db) == ([1] if failures == 3 else [])
    monkeypatch.undo()
    recover(db)
    assert list(query("runs", db).status) == ["UNSAT"]
    assert len(query("FROM data", db))


@pytest.mark.filterwarnings("ignore:flock not supported")
@pytest.mark.parametrize("exists", [False, True])
def test_a_file_system_without_locks_is_named(db, monkeypatch, exists):
    def flock(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    def connect(*_, **__):
        raise duckdb.IOException(f'IO Error: Could not set lock on file "{db}": {os.strerror(errno.ENOSYS)}')

    if exists:
        run(pigeons(3), db=db)
    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(duckdb, "connect", connect)
    with pytest.raises(DatabaseError, match="does not support file locks"):
        run(pigeons(3), db=db)
