"""Whatever befalls a run, the result is right or the message is clear, and nothing stored is lost."""

import errno
import gzip
import os
import random
import re
import resource
import shutil
import signal
import subprocess
import time
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import psutil
import pytest

from queries import query
from queries.schema import RUN_TABLES
from queries.storage.database import writing
from tests.support.formulas import pigeons, write
from tests.support.processes import TRACK, forked, started, wait_for
from tracker import Job, recover, run, running
from tracker.running import SpooledRun
from tracker.spool import batches
from tracker.spool import folders as spool
from tracker.sweeps.loader import Loader

pytestmark = pytest.mark.slow

JOB = Job(options={"clean_interval": 200, "clean_step": 0, "clean_postpone": 0}, max_conflicts=3000)


def sizes(db, run_id):
    counts = ", ".join(f"(SELECT count(*) FROM {table})" for table in RUN_TABLES)
    return query(f"SELECT {counts}, (SELECT sum(props) FROM data)", db, runs=run_id).iloc[0].tolist()


def assert_consistent(db):
    """Each run's rows are those of one moment."""
    sql = """SELECT run_id FROM runs r WHERE conflicts > 0 AND (
                 learnt_clauses <> (SELECT count(*) FROM clauses c WHERE c.run_id = r.run_id)
              OR learnt_clauses <> (SELECT count(DISTINCT idx) FROM data d WHERE d.run_id = r.run_id)
              OR conflicts IS DISTINCT FROM (SELECT max(conflicts) FROM cleanings c WHERE c.run_id = r.run_id))
             UNION ALL SELECT run_id FROM data GROUP BY run_id, cleanno, idx HAVING count(*) > 1"""
    assert query(sql, db).empty


def has_checkpoint(folder):
    tails = folder.glob("track.duckdb.spool/*/tail.npz")
    return any(batches.read_header(tail)["row"]["conflicts"] for tail in tails)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGXCPU", "SIGKILL"])
def test_a_stopped_run_is_stored_and_queries_work_meanwhile(track, tmp_path, name):
    track("run", write(pigeons(4), tmp_path))
    with started([*TRACK, "run", write(pigeons(13), tmp_path)], tmp_path) as process:
        wait_for(lambda: has_checkpoint(tmp_path))
        assert len(track.rows("runs")) == 1
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (-9 if name == "SIGKILL" else 128 + getattr(signal, name))
    for _ in range(2):
        _, row = track.rows("runs")
        assert (row["status"], row["reason"]) == ("INTERRUPTED", "the process died" if name == "SIGKILL" else name)
    assert row["conflicts"] > 0
    assert track.rows("query", "stickiest", "--run", 2)
    assert_consistent("track.duckdb")


def test_kills_at_fifty_random_moments(tmp_path):
    from tests.support.victim import run_and_signal

    db, file, r = tmp_path / "t.duckdb", write(pigeons(9), tmp_path), random.Random(0)
    whole = sizes(db, run(file, JOB, db).run_id)
    spans = {}
    for number in range(-2, 50):
        phase, flag = ("solving", "loading")[number % 2], tmp_path / f"flag{number}"
        process = forked(run_and_signal, file, JOB, db, str(number), phase, flag)
        wait_for(flag.exists)
        start = time.monotonic()
        process.join(r.uniform(0, spans[phase]) if number >= 0 else None)
        spans.setdefault(phase, time.monotonic() - start)
        process.kill()
        process.join()
        if number % 3:  # otherwise the next victim does the recovery
            recover(db)
    recover(db)
    runs = query("SELECT run_id, label, status FROM runs", db)
    assert runs.label.dropna().is_unique
    assert {str(number) for number in range(-1, 50, 2)} <= set(runs.label)
    assert set(runs.status) == {"UNKNOWN", "INTERRUPTED"}
    assert all(sizes(db, run_id) == whole for run_id in runs.run_id[runs.status == "UNKNOWN"])
    assert_consistent(db)
    assert list(spool.spool_of(db).iterdir()) == []


def test_eight_runs_at_once_on_a_new_database(tmp_path):
    db, file = tmp_path / "t.duckdb", write(pigeons(8), tmp_path)
    processes = [forked(run, file, Job(seed=seed, max_conflicts=2000), db) for seed in range(8)]
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * 8
    runs = query("runs", db)
    assert (list(runs.run_id), sorted(runs.seed)) == (list(range(1, 9)), list(range(8)))
    assert_consistent(db)


def test_a_database_held_by_another_program(track, tmp_path):
    file = write(pigeons(5), tmp_path)
    track("run", file)
    with writing("track.duckdb"):
        done = subprocess.run([*TRACK, "run", file], env=os.environ | {"GLUETRACK_WAIT": "0.2"}, capture_output=True)
    assert (done.returncode, b"The rows are safe" in done.stderr) == (1, True)
    assert [row["status"] for row in track.rows("runs")] == ["UNSAT", "UNSAT"]


@pytest.mark.parametrize("limit", [20_000, 300_000, 2_500_000])
def test_a_disk_that_fills_up(track, tmp_path, limit):
    """A cap on the size of files stops the spool, or only the load into the database."""
    file = write(pigeons(10), tmp_path)
    track("run", file, "--max-conflicts", 500)
    before = sizes("track.duckdb", 1)

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    impatient = (
        "import solver.process.retrying, tracker.cli; solver.process.retrying.PATIENCE_SECONDS = 0; tracker.cli.main()"
    )
    command = [TRACK[0], "-c", impatient, "run", file, "--max-conflicts", "6000"]
    done = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    assert done.returncode == 0 or (done.returncode == 1 and "File too large" in done.stderr)
    assert [row["status"] for row in track.rows("runs")] == ["UNKNOWN", "UNKNOWN" if limit > 10**6 else "INTERRUPTED"]
    assert sizes("track.duckdb", 1) == before
    assert_consistent("track.duckdb")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"p cnf 200000000 1\n", "above the limit"),
        (b"p cnf 100000000 1\n1 0\n", "too large for this machine"),
        (gzip.compress(b"1 2 0\n" * 2**20) * 1000, "out of memory"),
        (gzip.compress(b"c" * 2**22) * 1000, "a line is longer than the limit"),
    ],
    ids=["variables", "memory", "literals", "line"],
)
def test_oversized_input_under_a_memory_cap(track, tmp_path, content, message):
    Path("big.cnf").write_bytes(content)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))

    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([*TRACK, "solve", "big.cnf"], preexec_fn=cap, env=one_thread, capture_output=True, text=True)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (1, True, False), done.stderr


def test_a_read_only_folder(track, tmp_path, monkeypatch):
    file = write(pigeons(5), tmp_path)
    track("run", file)

    def refuse(path, *args, **options):  # permissions alone would not stop root
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(path))

    monkeypatch.setattr(Path, "mkdir", refuse)
    assert "Read-only file system" in track("run", file, code=1).err
    assert len(track.rows("runs")) == 1


@pytest.mark.parametrize("victim", ["tail.npz", "000002.npz", "000000.npz"])
@pytest.mark.parametrize("damage", ["cut", "flipped", "gone"])
def test_a_torn_spool_file(track, tmp_path, monkeypatch, victim, damage):
    monkeypatch.setattr(batches, "BATCH_BYTES", 1)
    monkeypatch.setattr(running, "FIRST_CHECKPOINT", 1e9)
    monkeypatch.setattr("solver.solver.SLICE_STEPS", 100)
    track("run", write(pigeons(4), tmp_path))
    with spool.claim("track.duckdb") as folder:
        SpooledRun(pigeons(9), JOB, spool.new_row(Path("php9.cnf")), folder, None).solve()
    content = bytearray((folder / victim).read_bytes())
    content[len(content) // 2 : len(content) // 2 + 400] = b"\xff" * 400
    (folder / victim).write_bytes(content[: len(content) // 2] if damage == "cut" else content)
    if damage == "gone":
        (folder / victim).unlink()
    assert "torn" in track("runs").err
    assert [row["status"] for row in track.rows("runs")] == ["UNSAT"] + ["INTERRUPTED"] * (victim != "000000.npz")
    assert bool(track.rows("query", "FROM data WHERE run_id = 2")) == (victim != "000000.npz")
    assert folder.with_suffix(".torn").is_dir()


def test_a_spool_loaded_twice_lands_once(tmp_path):
    db = tmp_path / "t.duckdb"
    with spool.claim(db) as folder:
        SpooledRun(pigeons(5), JOB, spool.new_row(Path("php5.cnf")), folder, None).solve()
    shutil.copytree(folder, tmp_path / "copy")
    assert recover(db) == [1]
    shutil.copytree(tmp_path / "copy", folder)
    recover(db)
    assert len(query("runs", db)) == 1


@pytest.mark.parametrize("kind", ["text", "csv", "foreign", "newer", "folder"])
def test_a_file_that_is_not_our_database_is_left_alone(track, tmp_path, kind):
    file, db = write(pigeons(4), tmp_path), Path("x.csv" if kind == "csv" else "x.duckdb")
    if kind == "newer":
        track("run", file, "--db", db)
    if kind in ("foreign", "newer"):
        with duckdb.connect(db) as raw:
            raw.execute("CREATE TABLE t (a INT)" if kind == "foreign" else "UPDATE gluetrack_format SET version = 99")
    elif kind == "folder":
        db.mkdir()
    else:
        db.write_text("a,b\n1,2\n")
    before = db.is_file() and db.read_bytes()
    for arguments in (["run", file], ["runs"], ["delete", 1]):
        message = track(*arguments, "--db", db, code=1).err
        assert ("newer format 99" if kind == "newer" else "not a gluetrack database") in message
    assert (db.is_file() and db.read_bytes()) == before


def test_a_cache_that_cannot_be_written_or_is_damaged(tmp_path):
    file = write(pigeons(3), tmp_path)
    script = f"import solver; print(solver.read_dimacs({str(file)!r}).clauses)"

    def read_with(cache):
        environment = os.environ | {"GLUETRACK_CACHE": str(cache)}
        done = subprocess.run([TRACK[0], "-c", script], env=environment, capture_output=True, text=True)
        assert done.stdout == "22\n"
        return done.stderr

    assert "Cannot write to the cache folder" in read_with(file / "cache")
    assert read_with(tmp_path / "cache") == ""
    (damaged,) = (tmp_path / "cache").rglob("*.code")
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert "damaged" in read_with(tmp_path / "cache")
    assert read_with(tmp_path / "cache") == ""


@pytest.mark.parametrize("arguments", [["query", "FROM range(100000)"], ["export"], ["solve", "php8.cnf", "-track"]])
def test_a_closed_pipe(track, tmp_path, arguments):
    track("run", write(pigeons(8), tmp_path))
    with started([*TRACK, *arguments], tmp_path) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.parametrize("extra", ["mine.idx", "data.mine", "runs.mine"])
def test_a_run_that_the_schema_cannot_hold_is_set_aside(track, extra):
    table, column = extra.split(".")
    for odd in (True, False):
        with spool.claim("track.duckdb") as folder:
            row = spool.new_row(Path("php4.cnf")) | ({column: 1} if odd and table == "runs" else {})
            spooled = SpooledRun(pigeons(4), JOB, row, folder, None)
            spooled.writer.add([(table, {column: np.arange(3)})] if odd and table != "runs" else [])
            spooled.solve()
    assert re.search(r"set aside in .*\.unfit: it has the \w+ (\w+\.)?mine", track("runs").err)
    assert [row["status"] for row in track.rows("runs")] == ["UNSAT"]
    assert "set aside" not in track("runs").err
    assert len(list(folder.parent.glob("*.unfit/*.npz"))) > 0


def test_nothing_is_renamed_onto_what_exists_as_windows_forbids(db, monkeypatch):
    usual, stored = os.rename, []

    def rename(source, target):
        if Path(target).exists():
            raise FileExistsError(errno.EEXIST, "The target exists", str(target))
        usual(source, target)

    def fill(extra, folder):
        batches.BatchWriter(folder).write_tail(spool.new_row(Path("a.cnf")) | {"status": "UNSAT"} | extra, iter(()))
        return True

    monkeypatch.setattr(os, "rename", rename)
    with Loader(db, stored.append) as loader:
        for extra in ({}, {"not_a_column": 1}, {}):
            loader.add(partial(fill, extra), {})
        whole, unfit, torn = loader.waiting
        (torn / batches.TAIL).write_text("torn")
        for earlier_copy in (whole.with_suffix(".done"), unfit.with_suffix(".unfit"), torn.with_suffix(".torn")):
            earlier_copy.mkdir()
        loader.finish(None)
    assert len(stored) == 1
    assert sorted(tail.parent.suffix for tail in spool.spool_of(db).glob("*/tail.npz")) == [".torn", ".unfit"]


def test_no_file_is_deleted_while_it_is_open_as_windows_forbids(db, monkeypatch):
    usual, refused = os.unlink, []

    def unlink(path, **options):
        if os.path.realpath(path) in {file.path for file in psutil.Process().open_files()}:
            refused.append(path)
            raise PermissionError(errno.EACCES, "The file is open", str(path))
        usual(path, **options)

    monkeypatch.setattr(os, "unlink", unlink)
    with spool.claim(db) as folder:
        SpooledRun(pigeons(4), JOB, spool.new_row(Path("php4.cnf")), folder, None).solve()
    assert running.run(pigeons(3), db=db).run_id == 2
    assert (list(folder.parent.iterdir()), refused) == ([], [])
