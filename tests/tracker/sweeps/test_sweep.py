import json
import logging
import os
import re
import signal
import sys
import threading
from logging.handlers import BufferingHandler
from pathlib import Path

import cnfgen
import psutil
import pytest
from pysat.formula import CNF

import tracker
from queries import DatabaseError, query
from queries.schema import RUN_TABLES
from queries.storage.database import writing
from solver import Formula
from tests.support.answers import stored
from tests.support.formulas import gated, pigeons, write
from tests.support.processes import TRACK, holding, started, wait_for
from tracker.sweeps import coordinator, loader, sweeping
from tracker.sweeps.cluster import connect

pytestmark = pytest.mark.slow


def test_a_local_sweep(track, tmp_path):
    good = write(pigeons(6), tmp_path / "set"), write(gated(1, 100), tmp_path / "set" / "gates")
    (tmp_path / "set/bad.cnf").write_text("p cnf 1 1\nx1 0\n")
    (tmp_path / "set/notes.txt").write_text("no formula")
    flags = ("--presets", "glucose4,minisat+gb", "--set", "cleaning=glue,size", "--measure", "all", "--time-limit", 60)
    flags += ("--partners", 2)
    outcome = track("sweep", "set", *flags, "--seeds", "1", "--jobs", 2)
    assert "Stored 12 runs (4 FAILED, 4 SAT, 4 UNSAT)" in outcome.out
    assert "left" in outcome.err
    assert {row["reason"] for row in track.rows("runs")} == {
        None,
        "set/bad.cnf, line 2: XOR clauses are not supported; encode them as CNF.",
    }
    assert {row["family"] for row in track.rows("query", "by-family")} == {"set", "gates"}
    assert "Stored 0 runs; 12 of 12" in track("sweep", "set/**/*.cnf", *flags, "--seeds", "1").out

    alone = json.loads(
        track("run", good[0], *flags[4:], "--preset", "minisat+gb", "--set", "cleaning=size", "--seed", 1, "--json").out
    )
    (twin,) = track.rows("query", f"FROM runs WHERE job_key = '{alone['job_key']}' AND run_id < {alone['run_id']}")
    assert twin["search_hash"] == alone["search_hash"]
    assert len(query("FROM sticky_partners", runs=twin["run_id"]))
    for table in set(RUN_TABLES) - {"runs"}:
        sql = f"SELECT * EXCLUDE run_id FROM {table} ORDER BY ALL"
        assert query(sql, runs=twin["run_id"]).equals(query(sql, runs=alone["run_id"]))

    with writing("track.duckdb") as connection:
        connection.exec_driver_sql(f"UPDATE runs SET status = 'SAT' WHERE run_id = {alone['run_id']}")
    outcome = track("sweep", "set", *flags, "--seeds", "1", "--jobs", 1, "--retry-failed", code=1)
    assert "CONTRADICTION: php6.cnf is SAT in run 13" in outcome.err
    assert "Stored 4 runs (4 FAILED)" in outcome.out
    assert len(track.rows("runs")) == 13


def test_a_sweep_goes_on_while_a_notebook_holds_the_database(db, tmp_path, monkeypatch, caplog):
    for module in (coordinator, loader, sweeping):
        monkeypatch.setattr(module, "QUIET_SECONDS", 0)
    monkeypatch.setenv("GLUETRACK_WAIT", "0")
    monkeypatch.setattr(logging.getLogger("tracker"), "propagate", True)
    for folder in ("one", "two"):
        write(Formula.from_clauses(pigeons(4), name=f"{folder}.cnf"), tmp_path / "set" / folder)
        (tmp_path / "set" / folder / "bad.cnf").write_text("p cnf x\n")
    monkeypatch.chdir(tmp_path)
    sources = ["set", cnfgen.PigeonholePrinciple(4, 3), CNF(from_clauses=[[1, 2]]), [[1], [-1]]]
    tracker.run(sources[-1], db=db)
    with holding(db) as notebook:
        with pytest.raises(DatabaseError, match="The rows are safe"):
            tracker.sweep(sources, db=db, jobs=1)
        assert re.search(rf"PID {notebook.pid}\) holds .* The sweep goes on", caplog.text)
        assert tracker.sweep(sources, db=db).skipped == 7
    assert "No formula was read from set/one/bad.cnf, set/two/bad.cnf." in caplog.text
    assert "the same formula: set/one/one.cnf = set/two/two.cnf." in caplog.text
    assert len(tracker.recover(db)) == 6
    assert stored(db).status.value_counts().to_dict() == {"UNSAT": 4, "FAILED": 2, "SAT": 1}
    assert list(query("SELECT family FROM runs WHERE status = 'FAILED' ORDER BY 1", db).family) == ["one", "two"]


def test_a_run_out_of_memory_fails_alone(track, tmp_path):
    write(pigeons(4), tmp_path / "set")
    (tmp_path / "set/huge.cnf").write_text("p cnf 30000000 1\n1 0\n")
    track("run", "set/php4.cnf", "--measure", "none", "--db", "warm.duckdb")
    track("sweep", "set", "--jobs", 1, "--memory-limit", "600", "--measure", "none")
    rows = stored(Path("track.duckdb"))
    assert list(rows.status) == ["FAILED", "UNSAT"]
    assert "out of memory" in rows.reason[0]


def test_a_users_solver_py_does_not_reach_the_workers_of_the_installed_command(tmp_path):
    (tmp_path / "solver.py").write_text("open('imported', 'w')")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/track").write_text("from tracker.cli import main\nif __name__ == '__main__': main()")
    command = [sys.executable, tmp_path / "bin/track", "sweep", write(pigeons(4), tmp_path), "--measure", "none"]
    with started(command, tmp_path) as process:
        out, err = process.communicate()
    assert "(1 UNSAT)" in out, err
    assert not (tmp_path / "imported").exists()


def test_ctrl_c_keeps_what_finished_and_leaves_no_process(tmp_path):
    files, db = [write(pigeons(holes), tmp_path) for holes in (4, 13, 14)], tmp_path / "track.duckdb"
    with started([*TRACK, "sweep", *files, "--jobs", 2], tmp_path) as process:
        wait_for(lambda: len(stored(db)))
        family = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, "Interrupted" in out, "Traceback" in err) == (130, True, False), err
    wait_for(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in family), 20)
    assert list(stored(db).status) == ["UNSAT"]


def test_a_local_cluster_stays_out_of_the_callers_log(monkeypatch, db):
    logger, heard = logging.getLogger("distributed"), BufferingHandler(1000)
    monkeypatch.setattr(logger, "handlers", [heard])
    with connect(1, None, None, db):
        pass
    logger.info("afterwards")
    assert [record.getMessage() for record in heard.buffer] == ["afterwards"]


def test_a_script_without_a_guard_whose_first_run_rewrites_the_next_file(tmp_path):
    write(pigeons(3), tmp_path)
    (tmp_path / "b.cnf").write_text("1 0\n-1 0\n")
    (tmp_path / "script.py").write_text(
        "import pathlib, tracker\n"
        "def edit(clause): return pathlib.Path('b.cnf').write_text('1 0')\n"
        "job = tracker.Job(measure='none', features=[edit])\n"
        "print(sorted(tracker.sweep(['php3.cnf', 'b.cnf'], job, jobs=1).statuses))\n"
        "print(tracker.run('b.cnf', job).row['job_key'])"
    )
    with started([sys.executable, "script.py"], tmp_path) as process:
        out, err = process.communicate()
    assert out.startswith("['SAT', 'UNSAT']"), err
    assert "b.cnf changed during the sweep" in err
    keys = query("SELECT job_key FROM runs WHERE status = 'SAT'", tmp_path / "track.duckdb").job_key
    assert list(keys) == [out.split()[-1]] * 2


def test_runs_that_wait_to_be_stored_hold_no_files_and_share_a_thread(db):
    process = psutil.Process()
    files, threads = process.num_fds(), threading.active_count()
    with loader.Loader(db, print) as waiting:
        for _ in range(100):
            waiting.add(lambda folder: bool((folder / "tail.npz").write_text("rows")), {})
        assert process.num_fds() <= files and threading.active_count() <= threads + 1
        assert tracker.recover(db) == [] and all(folder.is_dir() for folder in waiting.waiting)


def test_a_sweep_whose_every_run_failed_exits_with_1(track):
    Path("bad.cnf").write_text("p cnf x\n")
    for _ in ("anew", "with its runs there already"):
        assert "Every run failed" in track("sweep", "bad.cnf", code=1).err


def test_only_the_run_that_kills_its_workers_fails_though_others_share_its_batch(db, tmp_path):
    files = [write(Formula.from_clauses(pigeons(3), name=f"{number:02}.cnf"), tmp_path) for number in range(30)]
    write(Formula.from_clauses(pigeons(5), name="15.cnf"), tmp_path)

    def deadly(clause):
        if max(map(abs, clause.literals)) > 12:
            os.kill(os.getpid(), signal.SIGKILL)
        return 0

    tracker.sweep(files, tracker.Job(measure="none", features=[deadly]), db, jobs=1)
    rows = stored(db)
    assert list(rows.status) == ["UNSAT"] * 15 + ["FAILED"] + ["UNSAT"] * 14
    assert "its worker died each time" in rows.reason[15]


def test_the_next_command_removes_the_folder_of_a_killed_sweeps_workers(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = [*TRACK, "sweep", write(pigeons(14), tmp_path), "--measure", "none"]
    with started(command, tmp_path, env=os.environ | {"TMPDIR": str(scratch)}):
        wait_for(lambda: list(scratch.rglob("tail.npz")))
        tracker.recover(tmp_path / "track.duckdb")
        assert list(scratch.rglob("tail.npz"))
    tracker.recover(tmp_path / "track.duckdb")
    assert not [*scratch.glob("gluetrack*"), *scratch.glob("dask*"), *(tmp_path / "track.duckdb.spool").iterdir()]


@pytest.mark.parametrize(("limit", "said"), [("-Sn", "Stored 3 runs"), ("-n", "the hard limit is 46")])
def test_a_low_limit_on_open_files_is_raised_or_named(tmp_path, limit, said):
    sweep = [*TRACK, "sweep", write(pigeons(4), tmp_path), "--seeds", "1-3", "--jobs", 3, "--measure", "none"]
    with started(["sh", "-c", f'ulimit {limit} 46; exec "$@"', "sh", *sweep], tmp_path) as process:
        output = "".join(process.communicate())
    assert said in output and "Traceback" not in output
