"""Sweeps on a cluster that is not their own: a real scheduler, and worker processes that come and go."""

import json
import logging
import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import LocalCluster

import tracker
from queries import query
from tests.support.answers import stored
from tests.support.formulas import pigeons, write
from tests.support.processes import TRACK, started, wait_for

pytestmark = pytest.mark.slow

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler that gives a task up at its worker's first death, and a way to start workers, each in a folder."""
    with ExitStack() as stack:
        quiet = {"stdout": None, "stderr": None}
        file = tmp_path / "scheduler/address.json"
        command = [*DASK, "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file]
        strict = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        stack.enter_context(started(command, file.parent, env=strict, **quiet))
        address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]

        def start_worker(name, *flags, **options):
            command = [*DASK, "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", "."]
            return stack.enter_context(started([*command, *flags], tmp_path / name, **quiet, **options))

        yield address, start_worker


def test_killing_a_worker_and_the_coordinator_loses_and_doubles_nothing(cluster, tmp_path):
    address, start_worker = cluster
    home = tmp_path / "coordinator"
    write(pigeons(11), home)
    db = home / "track.duckdb"
    command = [*TRACK, "sweep", "php11.cnf", "--seeds", "1-6", "--max-conflicts", 15_000, "--scheduler", address]
    first = start_worker("first")
    with started(command, home) as coordinator:
        wait_for(lambda: list((tmp_path / "first").rglob("tail.npz")))
        first.kill()
        start_worker("second")
        wait_for(lambda: len(stored(db)) >= 2)
        coordinator.kill()
    start_worker("third")
    with started(command, home) as coordinator:
        out, err = coordinator.communicate()
    assert coordinator.returncode == 0, err
    assert "0 of 6" not in out
    rows = stored(db)
    assert (list(rows.seed), set(rows.status)) == ([1, 2, 3, 4, 5, 6], {"UNKNOWN"})
    assert list(query("SELECT count(*) AS n FROM clauses GROUP BY run_id", db).n) == [15_000] * 6


def test_features_and_rules_reach_a_worker_that_lacks_their_files(cluster, track, tmp_path):
    address, start_worker = cluster
    start_worker("worker")
    Path("helpers.py").write_text("highest = max")
    Path("mine.py").write_text(
        "from helpers import highest\ndef top(clause): return highest(clause.literals)\ndef score(df): return df.top"
    )
    Path("rule.sql").write_text("top / size")
    flags = (write(pigeons(6), tmp_path), "--feature", "mine.py:top", "--set", "clean_interval=100")
    track("sweep", *flags, "--keep-by", "rule.sql", "--keep-by", "mine.py:score", "--scheduler", address)
    for rule in ("rule.sql", "mine.py:score"):
        track("run", *flags, "--keep-by", rule)
    sql = "SELECT solver, search_hash, sum(value) FROM runs JOIN clause_features USING (run_id) GROUP BY run_id, 1, 2"
    runs = query(sql)
    assert (len(runs), len(runs.drop_duplicates()), runs.search_hash.nunique()) == (4, 2, 2)


def test_a_worker_of_another_version_is_refused(cluster, track, tmp_path):
    address, start_worker = cluster
    other = tmp_path / "other"
    for package in ("tracker", "solver", "queries", "analysis"):
        shutil.copytree(Path(tracker.__file__).parents[1] / package, other / package)
    (other / "tracker/version.py").write_text('__version__ = "0.0.0"\n')
    start_worker("worker", env=os.environ | {"PYTHONPATH": str(other)})
    for _ in ("joining late", "already there"):
        message = track("sweep", write(pigeons(4), tmp_path), "--scheduler", address, code=1).err
        assert "its version of gluetrack is 0.0.0" in message
    assert track.rows("runs") == []


def test_a_wall_time_counts_only_against_the_run_that_was_going(cluster, tmp_path):
    address, start_worker = cluster
    (tmp_path / "mine.py").write_text(
        "import os, time\n"
        "def wait(clause):\n"
        "    while os.path.exists('doomed'):\n"
        "        open('waiting', 'w').close()\n"
        "        time.sleep(0.1)\n"
        "    return 0"
    )
    flags = ["--seeds", "1-4", "--measure", "none", "--feature", "mine.py:wait", "--scheduler", address]
    with started([*TRACK, "sweep", write(pigeons(3), tmp_path), *flags], tmp_path) as coordinator:
        for name in ("first", "second"):
            (tmp_path / name).mkdir()
            (tmp_path / name / "doomed").touch()
            doomed = start_worker(name)
            wait_for((tmp_path / name / "waiting").exists)
            doomed.kill()
        start_worker("third")
        out, err = coordinator.communicate()
    assert "Stored 4 runs (4 UNSAT)" in out, err
    assert "before it began" not in err


def test_a_worker_that_cannot_read_its_orders_is_named(capfd, cluster, tmp_path):
    address, start_worker = cluster
    as_with_an_old_dask = (
        "import os\ndef dask_setup(worker): worker.stream_handlers['compute-task'] = lambda **_: os._exit(1)"
    )
    flags = ["--measure", "none", "--scheduler", address]
    with started([*TRACK, "sweep", write(pigeons(3), tmp_path), *flags], tmp_path) as coordinator:
        assert "Waiting for workers" in coordinator.stderr.readline()
        start_worker("old", "--preload", as_with_an_old_dask)
        assert any("Check that its Dask is version" in line for line in coordinator.stderr)
        start_worker("new")
        assert "(1 UNSAT)" in coordinator.communicate()[0]
    assert "CRITICAL" not in capfd.readouterr().err, "in the scheduler's log"


@pytest.mark.parametrize("minimum", [0, 1])
def test_an_adaptive_cluster_grows_with_the_work(db, tmp_path, minimum):
    arrivals = tmp_path / "arrivals"
    arrivals.mkdir()

    def until_three_workers_have_come(clause):
        import time

        from distributed import get_worker

        (arrivals / get_worker().id).touch()
        deadline = time.monotonic() + 60
        while len(list(arrivals.iterdir())) < 3 and time.monotonic() < deadline:
            time.sleep(0.05)
        return 0

    on_loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    quiet = {"worker_dashboard_address": None, "silence_logs": logging.CRITICAL, "memory_limit": 0}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **on_loopback, **quiet) as cluster:
        cluster.adapt(minimum=minimum, maximum=3, interval="100ms")
        job = tracker.Job(measure="none", features=[until_three_workers_have_come])
        result = tracker.sweep(pigeons(2), job, db, seeds=range(40), scheduler=cluster.scheduler_address)
    assert (result.statuses, len(list(arrivals.iterdir())) >= 3) == ({"UNSAT": 40}, True)
