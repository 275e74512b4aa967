"""Runs that are still going can be listed and read, and nothing of that is stored."""

import signal

import pytest

from tests.support.formulas import pigeons, write
from tests.support.processes import TRACK, started, wait_for
from tracker.spool.live import live_runs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("command", [["run"], ["sweep", "--jobs", "1"]])
def test_a_run_is_watched_while_it_goes(track, tmp_path, command):
    track("run", write(pigeons(4), tmp_path))
    assert "No run is going" in track("query", "runs", "--live").err
    db = tmp_path / "track.duckdb"
    before = db.read_bytes()
    with started([*TRACK, *command, write(pigeons(13), tmp_path)], tmp_path) as process:
        wait_for(lambda: any(row["conflicts"] for row in live_runs(db).values()))
        listed = track("runs")
        assert "Still going: php13.cnf, glucose4, seed 0" in listed.err and "php13" not in listed.out
        sql = "SELECT run_id, status, learnt_clauses = (SELECT count(*) FROM clauses) AS whole FROM runs"
        assert track.rows("query", sql, "--live", "--run", 2) == [{"run_id": 2, "status": "RUNNING", "whole": True}]
        assert "php13.cnf" in track("query", "by-glue", "--live", "--format", "summary").out
        track("plot", "glue-vs-size", "--live", "-o", "live.png")
        assert db.read_bytes() == before and not list(tmp_path.glob("*.scratch"))
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert not live_runs(db) and "RUNNING" not in track("runs").out
