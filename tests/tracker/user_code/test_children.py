"""Users' code may fork and start processes, and a sweep may itself run in a pool."""

import multiprocessing
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from queries import query
from solver import Heuristic, InputError, Solver
from solver.process import signals
from tests.support.formulas import pigeons
from tests.support.processes import wait_for
from tracker import Job, run, sweep
from tracker.user_code import user_code

EAGER = {"clean_interval": 50}
FORK = multiprocessing.get_context("fork")

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def exit_code_of(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def test_a_child_ends_on_sigterm_however_early_it_comes():
    with signals.deferred_signals() as received:
        for _ in range(5):
            child = FORK.Process(target=signal.pause)
            child.start()
            child.terminate()
            child.join()
            assert child.exitcode == -signal.SIGTERM
    assert received == []
    assert signal.SIGTERM not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.mark.slow
@pytest.mark.parametrize(("leave", "code"), [(lambda: sys.exit(3), 3), (lambda: 1 / 0, 1), (lambda: None, 0)])
def test_a_forked_child_never_returns_into_the_run(db, leave, code):
    codes = []

    def score(df):
        if child := os.fork():
            codes.append(exit_code_of(child))
        else:
            leave()
        return df.glue

    score.columns = ["glue"]
    assert run(pigeons(5), Job(options=EAGER, measure="none", keep_by=score), db).status == "UNSAT"
    assert set(codes) == {code}
    assert len(query("FROM runs", db)) == 1


def fork_and_exit():
    if not (child := os.fork()):
        sys.exit(3)
    assert exit_code_of(child) == 3


class Forking(Heuristic):
    def start(self, formula):
        fork_and_exit()

    def learnt(self, search, clause):
        fork_and_exit()


def test_nor_does_that_of_a_heuristic():
    result = Solver(pigeons(4), heuristic=Forking, plain_python=True).solve(max_conflicts=2)
    assert (result.status, result.failure) == ("UNKNOWN", None)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), subprocess.CalledProcessError(-signal.SIGINT, "helper")])
def test_code_whose_child_died_of_ctrl_c_has_not_failed(db, error):
    def score(df):
        signal.raise_signal(signal.SIGINT)
        raise error

    score.columns = ["glue"]
    result = run(pigeons(5), Job(options=EAGER, measure="none", keep_by=score), db)
    assert (result.signal, result.row["status"], result.row["reason"]) == (signal.SIGINT, "INTERRUPTED", "SIGINT")


def test_a_pools_worker_stores_its_run_and_ends_when_the_pool_ends_it(db, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with pytest.raises(SystemExit):
        run(pigeons(9), Job(measure="none"), db, progress=lambda _: signal.raise_signal(signal.SIGTERM))
    assert list(query("FROM runs", db).reason) == ["SIGTERM"]


RULES = """
import errno, multiprocessing, os, pathlib, time
from concurrent.futures import ProcessPoolExecutor

from solver.process import retrying

KEPT = []

def half(x):
    return x / 2

def pooled(df):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        weight = pool.apply(half, [1])
        pool.apply_async(time.sleep, [600])
    return weight * df.glue

def lingering(df):
    if not KEPT:
        KEPT.append(ProcessPoolExecutor(1))
    pathlib.Path("helper.pid").write_text(str(KEPT[0].submit(os.getpid).result()))
    return df.glue

def fills_the_disk(df):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    retrying.PATIENCE_SECONDS, pathlib.Path.replace = 0, refuse
    return df.glue

def never_begun(df):
    return df.glue

pooled.columns = lingering.columns = fills_the_disk.columns = never_begun.columns = ["glue"]
"""


def test_a_process_that_is_no_fork_can_import_the_users_functions(tmp_path):
    (tmp_path / "helpers.py").write_text("def double(x): return 2 * x")
    (tmp_path / "mine.py").write_text(
        "import concurrent.futures, multiprocessing, helpers\n"
        "def half(x): return x / 2\n"
        "def both(x):\n"
        "    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context('spawn')) as pool:\n"
        "        return [pool.submit(function, x).result() for function in (helpers.double, half)]"
    )
    results, path = [], sys.path.copy()
    user_code(f"{tmp_path}/mine.py:both").call_on_each([4], results.append)
    assert (results, sys.path) == ([[8, 2]], path)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_a_sweep_in_a_pool_whose_rules_have_pools_until_its_workers_disk_is_full(db, tmp_path, monkeypatch):
    """One sweep for all of these, since starting a worker is slow."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    Path("rules.py").write_text(RULES)
    rules = [f"rules.py:{name}" for name in ("pooled", "lingering", "fills_the_disk", "never_begun")]
    with pytest.raises(InputError, match=r"No space left on device.\nThe sweep has stopped"):
        sweep(pigeons(5), Job(options=EAGER, measure="none"), db, keep_by=rules, jobs=1)
    assert list(query("FROM runs", db).status) == ["UNSAT", "UNSAT"]
    assert multiprocessing.current_process().daemon
    wait_for(lambda: has_ended(int(Path("helper.pid").read_text())), 20)
