"""A disk that is full for a moment costs nothing. One that stays full stops the work, which says so."""

import errno
import gzip
import logging
import os
import resource
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from queries import query
from solver import InputError, Solver
from solver.process import retrying
from tests.support.formulas import pigeons
from tracker import Job, recover, run, running
from tracker.measures.stickiness.settling import FIRST_POINT
from tracker.spool import batches, recovery, storing
from tracker.sweeps import cluster, orders
from tracker.sweeps.loader import Loader

OPTIONS = {"clean_interval": 100, "clean_step": 0, "clean_postpone": 0}


def no_space():
    return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(retrying, "PAUSE_SECONDS", 0)
    monkeypatch.setattr("solver.solver.SLICE_STEPS", 200)


@pytest.fixture
def fail(monkeypatch):
    """Makes the calls of a function fail whose numbers, from 0, are among the given ones."""

    def patch(owner, name, numbers):
        usual, calls = getattr(owner, name), []

        def failing(*arguments):
            calls.append(arguments)
            if len(calls) - 1 in numbers:
                raise no_space()
            return usual(*arguments)

        monkeypatch.setattr(owner, name, failing)

    return patch


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["none", "usefulness"])
def test_no_row_is_lost_whichever_writes_fail(db, monkeypatch, fail, measure):
    job = Job(options=OPTIONS, measure=measure, max_conflicts=400)
    monkeypatch.setattr(batches, "BATCH_BYTES", 1)
    monkeypatch.setattr(running, "FIRST_CHECKPOINT", 0)
    assert run(pigeons(7), job, db).row["warnings"] is None
    fail(Path, "replace", [number for number in range(1000) if number % 3 < 2])  # each file works at its third try
    row = run(pigeons(7), job, db).row
    assert (row["reason"], row["warnings"]) == ("conflict limit", running.HELD_UP)
    for table in ("cleanings", "variables", "clauses", "data"):
        sql = f"SELECT * EXCLUDE run_id FROM {table} ORDER BY ALL"
        assert query(sql, db, runs=1).equals(query(sql, db, runs=2))


def test_a_checkpoint_that_fails_for_good_ends_a_search_that_writes_nothing_else(db, monkeypatch, fail):
    recovery.prepare_database(db)
    monkeypatch.setattr(retrying, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(running, "FIRST_CHECKPOINT", 0)
    monkeypatch.setattr(running, "CHECKPOINT_SHARE", 1)
    fail(Path, "replace", range(2, 10**9))
    endless = Job(options={"clean_interval": 10**6}, measure="none")
    with pytest.raises(InputError, match=r"No space left on device.\nThe run has stopped"):
        run(pigeons(14), endless, db)
    monkeypatch.undo()
    assert recover(db) == [1]
    assert query("SELECT status, conflicts > 0 FROM runs", db).iloc[0].tolist() == ["INTERRUPTED", True]


@contextmanager
def no_room(size=0):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_storing_is_tried_again(db, monkeypatch):
    store, tries = storing.store, []

    def cramped_at_first(*arguments):
        tries.append(arguments)
        if len(tries) > 1:
            return store(*arguments)
        with no_room():
            return store(*arguments)

    monkeypatch.setattr(storing, "store", cramped_at_first)
    assert run(pigeons(4), Job(measure="none"), db).run_id == 1
    assert (len(tries), len(query("FROM runs", db))) == (2, 1)


@pytest.mark.parametrize("name", ["proof.drat", "proof.drat.gz"])
def test_a_proof_outlasts_it(tmp_path, monkeypatch, name):
    whole, proof = tmp_path / "whole.drat", tmp_path / name
    Solver(pigeons(5), proof=whole).solve()
    solver = Solver(pigeons(5), proof=proof)
    with ExitStack() as full:
        monkeypatch.setattr(retrying, "_warn", lambda *_: full.close())
        full.enter_context(no_room(100))
        solver.solve()
    written = proof.read_bytes()
    assert (gzip.decompress(written) if name.endswith(".gz") else written) == whole.read_bytes()


def test_settling_outlasts_it(db, monkeypatch):
    job = Job(measure="stickiness", max_conflicts=1100)
    run(pigeons(8), job, db)
    with ExitStack() as full:
        monkeypatch.setattr(retrying, "_warn", lambda *_: full.close())

        def fill_early_on(row):
            if row["conflicts"] < FIRST_POINT:
                full.enter_context(no_room(100))

        run(pigeons(8), job, db, progress=fill_early_on)
    sql = "SELECT * EXCLUDE run_id FROM settling ORDER BY ALL"
    assert query(sql, db, runs=2).equals(query(sql, db, runs=1))


def test_a_sweep_fetches_a_run_again_from_where_it_failed(db, tmp_path, fail):
    (source := tmp_path / "run").mkdir()
    contents = {"000000.npz": "batch", "tail.npz": "tail"}
    for name, text in contents.items():
        (source / name).write_text(text)
    parcel = orders.Parcel("", str(source), {name: len(text) for name, text in contents.items()}, {})
    fail(shutil, "move", [1])
    fail(Path, "write_text", [0])
    with Loader(db, print) as loader:
        assert loader.add(lambda folder: cluster.fetch(SimpleNamespace(cluster=True), parcel, folder), {})
        (folder,) = loader.waiting
        assert {path.name: path.read_text() for path in folder.iterdir()} == contents


def test_an_error_that_will_not_pass_is_not_tried_again(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("solver"), "propagate", True)
    with pytest.raises(FileNotFoundError):
        retrying.with_retries((tmp_path / "no/file").touch, tmp_path)
    assert not caplog.records
