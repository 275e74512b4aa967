"""Features and rules are treated one way: neighbours, prints, limits, signals and errors."""

import json
import os
import pickle
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from queries import query
from solver import InputError, OptionError
from solver.process import stopping
from tests.support.formulas import EAGER, pigeons, write
from tests.support.stepping import measure
from tracker import Job, run
from tracker.user_code import user_code

FILES = {
    "mine.py": "import helpers\nfrom . import close\ndef value(x):\n    from tools.late import LATE\n"
    "    return helpers.scaled(x) + LATE + close.CLOSE\n",
    "helpers.py": "from importlib import import_module\ndef scaled(x):\n    return import_module('scale').SCALE / x\n",
    "close.py": "CLOSE = 100",
    "tools/late.py": "from .deep import LATE",
    "tools/deep.py": "LATE = 10",
    "unused.py": "raise SystemExit",
}


def project(folder, scale):
    (folder / "tools").mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | {"scale.py": f"SCALE = {scale}"}).items():
        (folder / name).write_text(text)
    return f"{folder}/mine.py:value"


def values(code, *arguments):
    results = []
    code.call_on_each(arguments, results.append)
    return results


def test_neighbours_travel_stay_apart_and_are_in_the_digest(tmp_path):
    codes = [user_code(project(tmp_path / name, scale)) for name, scale in (("a", 1), ("b", 2), ("a", 3))]
    (tmp_path / "a/unused.py").write_text("changed = True")
    assert user_code(f"{tmp_path}/a/mine.py:value").digest == codes[2].digest
    assert len({code.digest for code in codes}) == 3
    shutil.rmtree(tmp_path)
    arrived = pickle.loads(pickle.dumps(codes))
    assert [values(code, 1) for code in codes + arrived] == [[111], [112], [113]] * 2
    assert not {"helpers", "scale", "tools"} & set(sys.modules)
    with pytest.raises(InputError, match=r"mine\.py, line 5: .*helpers\.py, line 3: ZeroDivisionError"):
        values(arrived[0], 0)


def test_an_objects_neighbours_travel_too(tmp_path, monkeypatch):
    (tmp_path / "near.py").write_text("def three(): return 3")
    (tmp_path / "later.py").write_text("FOUR = 4")
    (tmp_path / "own.py").write_text("import near\ndef f(x):\n    import later\n    return near.three() + later.FOUR")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        sent = pickle.dumps(user_code(__import__("own").f))
    del sys.modules["own"], sys.modules["near"]
    assert values(pickle.loads(sent), 0) == [7]


def test_a_neighbour_hides_no_package_of_ours_and_its_errors_are_named(tmp_path):
    (tmp_path / "solver.py").write_text("raise SystemExit")
    (tmp_path / "broken.py").write_text("\nx = (")
    (tmp_path / "mine.py").write_text("from solver import Solver\nimport broken")
    with pytest.raises(OptionError, match=r"mine\.py, line 2: .*broken\.py, line 2: SyntaxError"):
        user_code(f"{tmp_path}/mine.py:f")


@pytest.mark.slow
def test_prints_go_to_standard_error(track, tmp_path):
    Path("mine.py").write_text(
        "print('loading')\ndef one(c):\n    print('feature')\n    return 1\n"
        "def rule(df):\n    print('rule')\n    return -df.glue\n"
    )
    flags = write(pigeons(5), tmp_path), "--feature", "mine.py:one", "--keep-by", "mine.py:rule"
    outcome = track("run", *flags, "--set", "clean_interval=50", "--json")
    assert json.loads(outcome.out)["status"] == "UNSAT"
    assert set(outcome.err.splitlines()) >= {"loading", "feature", "rule"}
    proof = track("run", *flags, "--set", "clean_interval=50", "--proof", "-").out
    assert set(proof) <= set("d-0123456789 \n")


def test_what_bypasses_python_goes_there_too(capfd):
    values(user_code(lambda text: os.write(1, text)), b"raw")
    os.write(1, b"ours")
    assert capfd.readouterr() == ("ours", "raw")


def asleep(_):
    time.sleep(600)


def busy(_):
    while True:
        try:
            sum(range(100))
        except Exception:
            continue


def forgiving(_):
    try:
        time.sleep(600)
    except BaseException:
        return 1


def stubborn(_):
    while True:
        with suppress(BaseException):
            time.sleep(600)


def test_even_code_that_catches_everything_is_stopped(no_grace):
    with stopping.stopping_when(lambda: True), pytest.raises(stopping.Stopped, match=r"stubborn \(.*, line \d+\)"):
        values(user_code(stubborn), 0)


@pytest.fixture
def no_grace(monkeypatch):
    measure(pigeons(3), Job(measure="all"))  # so that no limit passes while compiling
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "function", "threaded"),
    [("features", forgiving, False), ("keep_by", asleep, False), ("features", asleep, True), ("keep_by", busy, True)],
)
def test_a_time_limit_stops_it_and_the_run_is_stored(role, function, threaded, db, no_grace):
    job = Job(options=EAGER, time_limit=0.2, partners=2 if role == "keep_by" else 0, **{role: function})
    with ThreadPoolExecutor(1) as pool:
        row = (pool.submit(run, pigeons(5), job, db).result() if threaded else run(pigeons(5), job, db)).row
    assert (row["status"], row["reason"]) == ("UNKNOWN", "time limit")
    assert "was still running" in row["warnings"]
    counts = query("SELECT (SELECT count(*) FROM clauses), (SELECT count(*) FROM clause_features)", db)
    assert counts.iloc[0].tolist() == [row["learnt_clauses"], 0]


@pytest.mark.parametrize("role", ["features", "keep_by"])
def test_a_signal_stops_it_and_the_run_is_stored(role, db, no_grace):
    def stuck(_):
        signal.raise_signal(signal.SIGTERM)
        busy(_)

    threads = threading.active_count()
    result = run(pigeons(5), Job(options=EAGER, **{role: stuck}), db)
    assert (result.signal, result.row["status"], result.row["reason"]) == (signal.SIGTERM, "INTERRUPTED", "SIGTERM")
    assert threading.active_count() <= threads + 1  # the heartbeat may not have ended yet


def search(rule):
    result = measure(pigeons(6), Job(options=EAGER, measure="none", keep_by=rule, max_conflicts=150))[0]
    return result.failure or result.search_hash


def test_size_is_the_column_as_glue_is():
    rules = [
        lambda df: df.used / df.size,
        lambda df: df.used / df.assign(other=1)[["size", "other"]].size,
        lambda df: df.apply(lambda row: row.used / row.size, axis=1),
        lambda df: df.used / df["size"] * (np.size(df) == len(df) * len(df.columns)) * (df.used.size == len(df)),
    ]
    assert set(map(search, rules)) == {search("used / size")} != {search("used")}

    def narrow(df):
        return df.used / df.size

    narrow.columns = ["used"]
    assert 'write df["size"]' in search(narrow)


def test_scores_may_be_a_column_and_a_wrong_length_is_named():
    columns = [lambda df: df[["used"]].to_numpy(), lambda df: df[["used"]][::-1], lambda df: [[u] for u in df.used]]
    assert set(map(search, columns)) == {search("used")}
    assert search(lambda df: np.ones((3, 1))).endswith("rows, not 3 values.")
    assert "not values of shape (" in search(lambda df: df[["used", "glue"]])

    def predicted(clause):
        return np.array([[clause.idx]])

    assert list(measure(pigeons(4), Job(features=predicted))[1]["clause_features"].value[:3]) == [0, 1, 2]
