"""Runs from scripts and notebooks: beside threads, open connections and signals."""

import copy
import fcntl
import inspect
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, astuple, replace
from types import SimpleNamespace

import duckdb
import pytest

from queries import DatabaseError, UsageError, export, query
from solver import Heuristic, Solver
from solver.process import signals
from solver.solver import Observer
from tests.support.formulas import pigeons, write
from tracker import Job, recover, run, sweep


def is_locked(db):
    script = f"import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), {fcntl.LOCK_EX | fcntl.LOCK_NB})"
    return subprocess.run([sys.executable, "-S", "-c", script, db], capture_output=True).returncode != 0


@pytest.mark.slow
@pytest.mark.parametrize("read_only", [False, True])
def test_a_connection_of_the_same_process_keeps_its_lock(db, read_only):
    run(pigeons(3), db=db)
    with duckdb.connect(db, read_only=read_only) as mine:
        assert len(query("runs", db)) == 1
        assert is_locked(db)
        with pytest.raises(DatabaseError, match="read-only"):
            query("DELETE FROM runs", db)
        with pytest.raises(UsageError, match="would destroy"):
            run(pigeons(3), db=db.with_name("other"), proof=db)
        if read_only:
            with pytest.raises(DatabaseError, match=r"(?s)A DuckDB connection of this program.*rows are safe"):
                run(pigeons(4), db=db)
        else:
            run(pigeons(4), db=db)
        export(db.with_name("data.csv"), db)
        assert is_locked(db)
        assert mine.sql("SELECT count(*) FROM runs").fetchall() == [(1 if read_only else 2,)]
    assert not is_locked(db)
    recover(db)
    assert list(query("runs", db).status) == ["UNSAT"] * 2


@pytest.mark.slow
def test_threads_take_turns_at_the_database(db):
    def work(seed):
        result = run(pigeons(5), Job(seed=seed), db)
        return query("SELECT seed FROM runs", db, runs=result.run_id).seed.item()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(6))) == list(range(6))


@pytest.fixture(autouse=True)
def no_signal_left():
    usual = signal.signal(signal.SIGHUP, signal.SIG_DFL), signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signals.take_signal()
    signal.signal(signal.SIGHUP, usual[0])
    signal.signal(signal.SIGINT, usual[1])


def interrupted(db, number):
    return run(pigeons(9), Job(measure="none"), db, progress=lambda _: signal.raise_signal(number))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_a_loop_over_runs(db, number):
    with pytest.raises(KeyboardInterrupt if number == signal.SIGINT else SystemExit):
        for _ in range(3):
            print(interrupted(db, number))
    assert query("SELECT status, reason FROM runs", db).to_numpy().tolist() == [["INTERRUPTED", number.name]]
    assert run(pigeons(3), db=db).status == "UNSAT"


def test_whoever_reads_the_signal_takes_charge_of_it(db):
    assert [interrupted(db, signal.SIGINT).signal for _ in range(2)] == [signal.SIGINT] * 2


class Interrupter(Observer):
    def paused(self, s):
        signal.raise_signal(signal.SIGINT)


def test_no_other_use_of_a_result_takes_charge_of_its_signal(db):
    older = Solver(pigeons(10)).solve(observer=Interrupter())
    assert older.signal
    for interrupt in (lambda: Solver(pigeons(10)).solve(observer=Interrupter()), lambda: interrupted(db, older.signal)):
        result = interrupt()
        for use in (replace, asdict, astuple, repr, pickle.dumps, copy.deepcopy, inspect.getmembers, result.__eq__):
            use(result)
        assert asdict(result)["signal"] == older.signal
        with pytest.raises(KeyboardInterrupt):
            Solver(pigeons(3)).solve()


class Stuck(Heuristic):
    def learnt(self, search, clause):
        signal.raise_signal(signal.SIGINT)
        while True:
            pass


def test_ctrl_c_is_kept_when_it_had_to_stop_a_heuristic():
    assert Solver(pigeons(5), heuristic=Stuck, plain_python=True).solve().cut_short
    with pytest.raises(KeyboardInterrupt):
        Solver(pigeons(3)).solve()


def test_a_signal_ends_a_loop_over_solves():
    solver = Solver(pigeons(10))
    assert solver.solve(observer=Interrupter()).signal == signal.SIGINT
    assert solver.solve(observer=Interrupter()).status == "INTERRUPTED"
    with pytest.raises(KeyboardInterrupt):
        solver.solve()


def test_ctrl_c_does_not_reach_into_the_next_cell_of_a_notebook(db, monkeypatch):
    shell = SimpleNamespace(execution_count=1)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    interrupted(db, signal.SIGINT)
    shell.execution_count += 1
    assert run(pigeons(3), db=db).status == "UNSAT"


def test_every_path_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    file, job = f"~/{write(pigeons(3), tmp_path).name}", Job(measure="none")
    run(file, job, "~/t.duckdb", proof="~/proof.drat", write_levels="~/levels.txt")
    assert {"t.duckdb", "proof.drat", "levels.txt"} <= {path.name for path in tmp_path.iterdir()}
    assert sweep(file, job, "~/t.duckdb").skipped == 1
    (leftover := tmp_path / "t.duckdb.spool/run.done").mkdir()
    recover("~/t.duckdb")
    assert not leftover.exists()


def test_nohup_is_respected(db):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    assert run(pigeons(5), db=db, progress=lambda _: signal.raise_signal(signal.SIGHUP)).signal is None
