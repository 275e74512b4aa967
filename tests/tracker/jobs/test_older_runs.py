"""A database of format 3 opens whole, its sweeps resume, and its runs are of one solver with those that follow."""

import lzma
from pathlib import Path

import duckdb
import pytest

import tracker
from queries import query
from tests.support.experiment import COMMON, JOBS, set_up
from tests.support.made_up import add
from tests.support.paths import DATA
from tracker import Job

FORMAT_3 = DATA / "format-3.duckdb.xz"


@pytest.fixture
def php(track):
    Path("track.duckdb").write_bytes(lzma.decompress(FORMAT_3.read_bytes()))
    return set_up()


def hashes():
    return query("SELECT solver_hash FROM runs ORDER BY run_id")["solver_hash"].tolist()


@pytest.mark.slow
def test_the_upgrade_keeps_every_row_and_every_backup(php):
    with duckdb.connect("track.duckdb", read_only=True) as raw:
        before = {name: raw.sql(f"FROM {name} ORDER BY ALL").df() for (name,) in raw.sql("SHOW TABLES").fetchall()}
    del before["gluetrack_format"]
    Path("track.duckdb.format3.bak").write_text("of another database")
    for name, rows in before.items():
        listed = ", ".join(f'"{column}"' for column in rows)
        assert query(f"SELECT {listed} FROM {name} ORDER BY ALL").equals(rows), name
    assert Path("track.duckdb.format3.bak").read_text() == "of another database"
    assert Path("track.duckdb.format3.2.bak").exists()
    first = query("SELECT path, sticky_choice, partners FROM runs WHERE run_id = 1").iloc[0].tolist()
    assert first == ["pigeons/php5.cnf", "1-9", 2]
    assert query("SELECT text FROM user_code WHERE file LIKE '%helper.py'")["text"].tolist() == ["SIGN = -1\n"]


@pytest.mark.slow
def test_an_older_run_is_of_todays_solver_where_that_is_known_and_once_a_sweep_has_shown_it(php):
    jobs = [Job(seed=1, **COMMON | fields) for fields in JOBS]
    todays = [job.row(php)["solver_hash"] for job in jobs]
    # Format 3 stored neither the modules of a rule nor the text of a feature.
    assert [old == new for old, new in zip(hashes(), todays, strict=True)] == [
        True,
        False,
        True,
        True,
        False,
        True,
        True,
    ]
    assert [tracker.sweep(php, job).skipped for job in jobs] == [1] * len(jobs)
    assert hashes() == todays
    assert [tracker.sweep(php, job).skipped for job in jobs] == [1] * len(jobs)
    Path("helper.py").unlink()
    assert set(tracker.repeat(trust_code=True)["reason"]) == {"The same search and rows."}


def test_a_sweep_of_all_measures_resumes_though_there_are_more_now(php):
    job = Job(measure="all")
    tracker.run(php, Job(measure=[name for name in job.measures if name != "profile"]), "old.duckdb")
    with duckdb.connect("old.duckdb") as raw:
        raw.execute("UPDATE runs SET working_folder = NULL")  # as in format 3
    assert tracker.sweep(php, job, "old.duckdb").skipped == 1


@pytest.mark.slow
def test_an_older_run_is_repeated_as_far_as_it_was_stored(php):
    outcomes = tracker.repeat([1, 2, 5, 7], trust_code=True)
    assert outcomes["repeated"].tolist() == ["same", "skipped", "skipped", "same"]
    assert "helper" in outcomes["reason"][1] and "span" in outcomes["reason"][2]
    assert "features were not compared" in outcomes["reason"][3]
    assert Job(heuristic=tracker.stored_heuristic(6), plain_python=True).solver == "glucose4 heuristic=m"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "options", "corrected"),
    [
        ("maple-lrb", {"tiers": False}, True),
        ("maple-cbt", {"recount": "never"}, False),
        ("glucose4", {"spare_rate": 0.1, "cleaning": "none"}, False),
        ("glucose4", {"spare_rate": 0.1}, True),
    ],
)
def test_figures_and_sweeps_agree_on_what_was_corrected(preset, options, corrected, db):
    row = Job(preset, options).row(Path("f.cnf"))
    add(db, **{name: row[name] for name in ("solver", "preset", "options")}, version="0.1.0")
    add(db, **row)
    old, new = query("runs", db)["solver"]
    assert (old, new) == (row["solver"] + " (0.1.0)" * corrected, row["solver"])
    assert query("SELECT DISTINCT solver_hash FROM runs", db).size == 1 + corrected
