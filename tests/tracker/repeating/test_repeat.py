"""Whoever has the database and the formulas can check every run."""

import json
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import duckdb
import pytest

import tracker
from queries import query
from solver import InputError
from solver.solver import Observer
from tests.support.experiment import COMMON, JOBS, set_up
from tests.support.formulas import EAGER, gated, pigeons, write
from tests.support.made_up import add
from tracker import Job, run


def verdicts(track, *arguments, code):
    rows = json.loads(track("repeat", *arguments, "--format", "json", code=code).out)
    return [row["repeated"] for row in rows], [row["reason"] for row in rows]


def execute(sql):
    with duckdb.connect("track.duckdb") as raw:
        raw.execute(sql)


@pytest.mark.slow
def test_every_kind_of_code_is_repeated_without_its_files_and_only_if_trusted(track, tmp_path):
    file = set_up()
    Path("helper.py").write_text("import json\nSIGN = json.load(open('tuned.json'))\nopen('ran', 'w').close()")
    Path("tuned.json").write_text("-1")
    for fields in JOBS:
        run(file, Job(**COMMON | fields))
    sign = -1
    for rule in (lambda df: sign * df["glue"], partial(lambda df, column: df[column], column="age")):
        run(file, Job(**COMMON, keep_by=rule))
    for own in (*tmp_path.glob("*.py"), Path("lean.sql"), Path("ran")):
        own.unlink()
    Path("tuned.json").write_text("1")
    before = Path("track.duckdb").read_bytes()
    repeated, reasons = verdicts(track, "all", code=1)
    assert [number for number, word in enumerate(repeated, 1) if word == "same"] == [1, 4]
    assert sum("--trust-code" in reason for reason in reasons) == 7
    assert not Path("ran").exists()
    assert verdicts(track, "all", "--trust-code", code=0)[0] == ["same"] * 9
    assert Path("track.duckdb").read_bytes() == before


def test_code_from_a_folder_of_any_name_is_listed_and_repeated(track):
    (folder := Path("it's 100% \udcff")).mkdir()
    (folder / "f.py").write_text("import near\ndef f(clause): return near.ONE  # größer", "utf-8")
    (folder / "near.py").write_text("ONE = 1")
    run(write(pigeons(4), Path("set")), Job(features=f"{folder}/f.py:f"))
    assert sorted(text[-6:] for text in query("FROM user_code")["text"]) == ["NE = 1", "größer"]
    assert verdicts(track, 1, "--trust-code", code=0)[0] == ["same"]


def test_stored_sql_never_names_a_file(track):
    run(set_up(), Job(**COMMON, keep_by="-size"))
    Path("trap.py").write_text("open('ran', 'w').close()\ndef f(df): return df.size")
    execute("UPDATE runs SET keep_by = 'trap.py:f'")
    assert verdicts(track, 1, code=1)[0] == ["skipped"]
    assert not Path("ran").exists()


@pytest.mark.slow
def test_a_formula_is_found_by_its_hash_alone(track):
    file = write(pigeons(4), Path("old"))
    run(file, Job(shuffle=2))
    run(pigeons(3))
    shutil.move(file, write(pigeons(3), Path("new/deep")).with_name("renamed.cnf"))
    write(pigeons(2), Path("new")).rename(file)
    Path("new/broken.cnf").write_text("p cnf x")
    repeated, reasons = verdicts(track, "1-2", code=1)
    assert repeated == ["skipped"] * 2 and "--instances" in reasons[0]
    assert verdicts(track, 1, 2, "--instances", "new", code=0)[0] == ["same"] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UPDATE runs SET search_hash = '0'", "search_hash was 0"),
        ("UPDATE runs SET seed = 5", "conflicts was"),
        ("UPDATE runs SET effort = effort - 1", "effort was"),
        ("UPDATE runs SET status = 'SAT'", "status was SAT"),
        ("UPDATE runs SET keep_by = 'used'", "conflicts was"),
        ("UPDATE data SET props = props + 1 WHERE idx = 9", "rows of data differ"),
        ("UPDATE data SET activity = activity * 1.01", "rows of data differ"),
        ("DELETE FROM sticky_pairs", "rows of sticky_pairs differ"),
    ],
)
def test_a_changed_number_is_found(track, change, named):
    run(write(pigeons(5), Path("set")), Job(options=EAGER, keep_by="-size"))
    execute(change)
    (repeated,), (reason,) = verdicts(track, 1, code=1)
    assert repeated == "different" and named in reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "options", "signal"), [("kissat4", {}, False), ("glueminisat", {}, False), ("glucose4", {}, True)]
)
def test_a_run_is_repeated_to_wherever_it_was_stopped(track, monkeypatch, preset, options, signal):
    file, job = write(gated(3, 170), Path("set")), Job(preset, EAGER | options, time_limit=99, measure="all")
    for slices in (0, 2, 57):
        with monkeypatch.context() as patch:
            patch.setattr("solver.solver.SLICE_STEPS", 23)
            counted = iter(range(slices, -1, -1))
            patch.setattr(Observer, "is_done", lambda self, s, counted=counted: not next(counted))
            assert run(file, job).row["reason"] == "time limit"
    if signal:
        execute("UPDATE runs SET status = 'INTERRUPTED', cut_short = if(run_id > 2, NULL, false)")  # the last one died
    run(file, replace(job, max_effort=2e5) if signal else replace(job, max_conflicts=50))
    assert verdicts(track, "all", code=0)[0] == ["same"] * 4


def test_a_failure_repeats_and_what_cannot_is_skipped_with_its_reason(track):
    def failing(df):
        return df["size"] if df["cleanno"][0] < 2 else 1 / 0

    with pytest.raises(InputError):
        run(write(pigeons(5), Path("set")), Job(**COMMON, keep_by=failing))
    add("track.duckdb", source="dump")
    add("track.duckdb", status="FAILED")
    repeated, reasons = verdicts(track, "all", "--trust-code", code=1)
    assert repeated == ["same", "skipped", "skipped"]
    assert "import" in reasons[1] and "before its search began" in reasons[2]
    assert "Name the runs" in track("repeat", code=2).err
    assert "There is no run 9" in track("repeat", 9, code=1).err


@pytest.mark.slow
def test_a_stored_heuristic_is_what_it_was_or_says_that_it_is_not(track, caplog):
    file = set_up()
    Path("helper.py").write_text("SIGN = int(open('sign.txt').read())")
    Path("sign.txt").write_text("-1")
    flags = file, "--measure", "none", "--plain-python", "--heuristic"
    track("run", *flags, "mine.py:Mine")
    Path("sign.txt").write_text("-5")
    assert "may not be" not in track("run", *flags, "run:1").err
    execute("""UPDATE runs SET user_code = replace(user_code, '"cpython-', '"another-')""")
    assert "may not be what it was" in track("run", *flags, "run:1").err
    first, second, third = query("SELECT search_hash, solver_hash FROM runs ORDER BY run_id").to_numpy().tolist()
    assert first == second and not set(first) & set(third)
    (outcome,) = tracker.repeat(1, trust_code=True).itertuples()
    assert outcome.repeated == "different" and "may read a file that has changed" in outcome.reason
