"""The second thread changes when work is done, and never what comes of it."""

import gc
import threading
import time
import weakref

import numpy as np
import pytest

from solver.errors import InputError
from tests.support.formulas import pigeons
from tracker import Job, running
from tracker.background import MOST_WAITING, Background
from tracker.jobs.measure_names import MEASURES
from tracker.running import SpooledRun
from tracker.spool import batches, storing

JOB = Job("minisat", {"luby_unit": 2}, measure=",".join(MEASURES), max_conflicts=4000)


def test_tasks_are_done_in_order_and_few_can_wait():
    done, gate = [], threading.Event()
    with Background() as background:
        background.submit(gate.wait)
        for number in range(MOST_WAITING - 1):
            background.submit(done.append, number)
        threading.Timer(0.05, gate.set).start()
        background.submit(done.append, "last")
        assert gate.is_set()
        background.wait()
    assert done == [*range(MOST_WAITING - 1), "last"]


def test_nothing_is_done_after_a_failure():
    done, gate = [], threading.Event()
    with Background() as background:
        for task in (gate.wait, lambda: 1 / 0, lambda: done.append("later")):
            background.submit(task)
        gate.set()
        for call in (background.wait, lambda: background.submit(done.append, "later still")):
            with pytest.raises(ZeroDivisionError):
                call()
    assert done == []


@pytest.fixture
def many_files(monkeypatch):
    """A checkpoint at every pause."""
    monkeypatch.setattr(running, "FIRST_CHECKPOINT", 0)
    monkeypatch.setattr(SpooledRun, "_plan_checkpoint", lambda *arguments: None)
    usual = SpooledRun._paused

    def paused(self):
        self.checkpoint_due = 0
        usual(self)

    monkeypatch.setattr(SpooledRun, "_paused", paused)


@pytest.mark.slow
def test_a_late_thread_writes_what_a_prompt_one_does(tmp_path, monkeypatch, many_files):
    """So no file holds an array that the search has changed since."""
    submit, write = Background.submit, batches.BatchWriter._write_now

    def files_of(folder, submitting):
        files = []

        def write_and_read(self, name, *rest):
            write(self, name, *rest)
            tables = batches.read_tables(folder / name)
            files.append({f"{table}.{key}": column for table, columns in tables for key, column in columns.items()})

        monkeypatch.setattr(Background, "submit", submitting)
        monkeypatch.setattr(batches.BatchWriter, "_write_now", write_and_read)
        folder.mkdir()
        SpooledRun(pigeons(9), JOB, {}, folder, None).solve()
        return files

    def promptly(self, task, *arguments):
        task(*arguments)

    def late(self, task, *arguments):
        submit(self, lambda: (time.sleep(0.005), task(*arguments)))

    expected = files_of(tmp_path / "prompt", promptly)
    assert len(expected) > 10
    assert {"sticky_pairs.n_xy", "settling.sim_final", "data.props"} <= expected[-1].keys()
    np.testing.assert_equal(files_of(tmp_path / "late", late), expected)


def test_no_checkpoint_counts_on_a_batch_that_could_not_be_written(tmp_path, many_files):
    (tmp_path / batches.batch_name(2)).mkdir()
    with pytest.raises(InputError, match="Cannot write"):
        SpooledRun(pigeons(9), JOB, {}, tmp_path, None).solve()
    assert batches.read_header(tmp_path / batches.TAIL)["batches"] == 2


def test_the_solver_and_the_thread_are_gone_before_the_rows_are_stored(db, monkeypatch):
    states, left, new_solver, store = [], [], running.new_solver, storing.store_finished
    threads = set(threading.enumerate())

    def noting(*arguments):
        solver = new_solver(*arguments)
        states.append(weakref.ref(solver.state))
        return solver

    def looking(*arguments, **row_updates):
        ours = [thread for thread in set(threading.enumerate()) - threads if thread.name.startswith("gluetrack")]
        left.append((states[0](), ours))
        return store(*arguments, **row_updates)

    monkeypatch.setattr(running, "new_solver", noting)
    monkeypatch.setattr(storing, "store_finished", looking)
    gc.disable()
    try:
        running.run(pigeons(7), db=db)
    finally:
        gc.enable()
    assert left == [(None, [])]


def test_a_slow_write_of_finished_rows_does_not_put_off_the_next_checkpoint(db, monkeypatch):
    clock, write_batch, delays = time.perf_counter, batches.BatchWriter.write_batch, []

    def as_if_for_an_hour(writer, row):
        write_batch(writer, row)
        delays.append(3600)

    monkeypatch.setattr(time, "perf_counter", lambda: clock() + sum(delays))
    monkeypatch.setattr(batches.BatchWriter, "write_batch", as_if_for_an_hour)
    monkeypatch.setattr(running, "FIRST_CHECKPOINT", 0)
    costs = []
    monkeypatch.setattr(running.SpooledRun, "_plan_checkpoint", lambda _, last, seconds: costs.append(seconds))
    running.run(pigeons(7), Job(), db)
    assert 0 < max(costs) < 3600
