"""Runs on their way into the database: together, beside the search, and from an older release's spool."""

import json
import sys
import zipfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from queries import DatabaseError, query
from queries.schema import RUN_TABLES
from tests.support.formulas import pigeons
from tests.support.processes import wait_for
from tracker import Job, recover, run
from tracker.running import SpooledRun
from tracker.spool import batches, preparation
from tracker.spool.folders import batch_files, claim, new_row, spool_of
from tracker.spool.recovery import prepare_database
from tracker.spool.storing import store

OPTIONS = {"clean_interval": 50, "clean_step": 0, "clean_postpone": 0}
JOBS = [Job(options=OPTIONS, measure=measure) for measure in ("all", "none", "usefulness", "work", "all")]


def spool(job, folder, name="php.cnf"):
    SpooledRun(pigeons(5), job, new_row(Path(name)), folder, None).solve()


def assert_same_rows(db, other):
    for table in set(RUN_TABLES) - {"runs"}:
        sql = f"FROM {table} ORDER BY ALL"
        assert query(sql, db).equals(query(sql, other)), table


@pytest.mark.slow
def test_runs_stored_together_have_the_rows_that_each_has_alone(db, tmp_path):
    prepare_database(db)
    names = [f'it\'s "{number}" \\ é\n.cnf' for number in range(len(JOBS))]
    with ExitStack() as stack:
        folders = [stack.enter_context(claim(db)) for _ in JOBS]
        for job, folder, name in zip(JOBS, folders, names, strict=True):
            spool(job, folder, name)
            run(pigeons(5), job, tmp_path / "alone.duckdb")
        rows = store({folder: {} for folder in folders}, db)
    assert [(row["run_id"], row["instance"]) for row in rows] == list(enumerate(names, 1))
    assert_same_rows(db, tmp_path / "alone.duckdb")


@pytest.mark.slow
def test_a_spool_with_a_member_for_each_column_is_still_stored(db, tmp_path):
    run(pigeons(5), JOBS[0], tmp_path / "new.duckdb")
    prepare_database(db)
    with claim(db) as folder:
        spool(JOBS[0], folder)
        for file in batch_files(folder):
            with file.open("rb") as opened:
                header, arrays = batches.read_header(file), batches._parse_arrays(opened)
            np.savez(file, **arrays)
            with zipfile.ZipFile(file, "a") as archive:
                archive.writestr("header", json.dumps(header))
    assert recover(db) == [1]
    assert_same_rows(db, tmp_path / "new.duckdb")


def test_the_database_is_made_while_the_search_goes_on_which_it_does_not_change(db, tmp_path, monkeypatch):
    job, interval = Job(max_conflicts=5000), sys.getswitchinterval()
    afterwards = run(pigeons(9), job, tmp_path / "afterwards.duckdb")
    monkeypatch.setattr(preparation, "DELAY_SECONDS", 0)
    seen = []
    meanwhile = run(pigeons(9), job, db, progress=lambda row: seen.append(wait_for(db.exists)))
    assert seen and meanwhile.row["search_hash"] == afterwards.row["search_hash"]
    assert sys.getswitchinterval() == interval


def test_an_unusable_database_ends_an_endless_search_and_leaves_no_spool(db):
    db.write_text("no database")
    with pytest.raises(DatabaseError, match="made-up"):
        run(pigeons(20), Job(measure="none"), db)
    assert (db.read_text(), list(spool_of(db).glob("*"))) == ("no database", [])
