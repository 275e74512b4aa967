"""Any edit that changes the search makes another solver. A restart, another folder or another machine does not."""

import importlib
import itertools
import linecache
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from queries import query
from solver import OptionError, sources
from tests.support.formulas import pigeons
from tests.support.stepping import measure
from tracker import Job, run

OPTIONS = {"clean_interval": 30, "clean_step": 0}
# A project whose rule reads a sign in each of the places where users keep one.
PROJECT = {
    "rule.py": """
import json, os, sys, time
from pathlib import Path
HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "lib"))
import helper, shared_lib
STARTED = time.time()
TUNED = json.loads((HERE / "tuned.json").read_text())
ASKED = int(os.environ["RULES_SIGN"])
def score(df, default={default}):
    from parts.late import LATE
    sign = {text} * default * helper.SIGN * LATE * shared_lib.SIGN * TUNED["sign"] * ASKED
    return sign * df["length"] + 0 * STARTED + 0 * len(HERE.parts)
score.columns = ["length"]
""",
    "helper.py": "from deeper import DEEP\nSIGN = {helper} * DEEP",
    "deeper.py": "DEEP = {deeper}",
    "parts/late.py": "LATE = {late}",
    "../lib/shared_lib.py": "SIGN = {elsewhere}",
    "tuned.json": '{{"sign": {data}}}',
    "feature.py": "import scales\ndef length(clause):\n    return {feature} * scales.SCALE * clause.size",
    "scales.py": "SCALE = {features_module}",
    "unread.py": "def unread(clause):\n    return {unread}",
}
STEERING = "text default helper deeper late elsewhere data environment feature features_module".split()  # noqa: SIM905


def project_job(folder, flipped, patch):
    signs = {place: -1 if place in flipped else 1 for place in (*STEERING, "unread")}
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    (folder.parent / "lib").mkdir(exist_ok=True)
    for name, text in PROJECT.items():
        (folder / name).write_text(text.format(**signs))
    patch.setenv("RULES_SIGN", str(signs["environment"]))
    patch.setattr(sys, "path", [*sys.path])
    features = [f"{folder}/feature.py:length", f"{folder}/unread.py:unread"]
    return Job(options=OPTIONS, measure="none", keep_by=f"{folder}/rule.py:score", features=features)


def identity(job):
    return job.row(Path("f.cnf"))["solver_hash"], job.key(Path("/set/f.cnf"), "")


def search(job):
    result = measure(pigeons(5), job)[0]
    assert not result.failure
    return result.search_hash


@pytest.fixture
def job_with(tmp_path):
    folders = (tmp_path / str(number) / "project" for number in itertools.count())

    def made(*flipped):
        """Each in a folder of its own."""
        with pytest.MonkeyPatch.context() as patch:
            job = project_job(next(folders), flipped, patch)
        sys.modules.pop("shared_lib", None)
        return job

    return made


@pytest.mark.slow
def test_an_edit_in_any_place_makes_another_solver(job_with):
    usual = job_with()
    for place in STEERING:
        edited = job_with(place)
        assert search(edited) != search(usual), place
        assert edited.solver == usual.solver
        assert not set(identity(edited)) & set(identity(usual)), place


@pytest.mark.slow
@settings(max_examples=12)
@example(first={"data"}, second={"data"})
@given(first=st.sets(st.sampled_from(STEERING), max_size=2), second=st.sets(st.sampled_from(STEERING), max_size=2))
def test_two_projects_are_one_solver_just_if_they_hold_the_same_wherever_they_lie(job_with, first, second):
    assert (identity(job_with(*first)) == identity(job_with(*second))) == (first == second)


def test_a_feature_that_the_rule_does_not_read_makes_another_job_of_the_same_solver(job_with):
    (usual_hash, usual_key), (other_hash, other_key) = identity(job_with()), identity(job_with("unread"))
    assert usual_hash == other_hash and usual_key != other_key
    assert "STARTED another value at each load" in job_with().warnings[0]


def test_a_worker_runs_what_the_job_was_made_with_or_refuses(tmp_path, monkeypatch):
    sent = pickle.dumps(job := project_job(tmp_path / "project", (), monkeypatch))
    monkeypatch.setattr("tracker.user_code.code.LONGEST_PICKLE", 0)
    sent_as_text = pickle.dumps(project_job(tmp_path / "project", (), monkeypatch))
    assert search(pickle.loads(sent_as_text)) == search(job)
    (tmp_path / "project/tuned.json").write_text('{"sign": -1}')
    assert search(pickle.loads(sent)) == search(job)
    with pytest.raises(OptionError, match="TUNED has another value"):
        search(pickle.loads(sent_as_text))
    del sys.modules["shared_lib"]


def test_a_library_counts_by_its_names_alone(tmp_path, monkeypatch):
    (tmp_path / "rule.py").write_text(
        "from statistics import fmean\nONE = fmean([1])\ndef f(df): return fmean(df.size)"
    )
    before = identity(Job(keep_by=f"{tmp_path}/rule.py:f"))
    monkeypatch.setattr("statistics.fsum", sum)  # as another version of it might be written
    assert identity(Job(keep_by=f"{tmp_path}/rule.py:f")) == before


CELL = """
import functools, numpy as np, pandas as pd
from sklearn.linear_model import Ridge
NAMES = {{"size", "glue", "used", "age"}}
MODEL = Ridge().fit([[0], [1]], [0, {model}])
TABLE = pd.DataFrame({{"weight": [{table}]}})
class Scaled:
    factor = {attribute}
    def __init__(self, weights): self.weights = weights
    def __call__(self, x): return self.factor * self.weights[0] * x
scaled = Scaled(np.array([{array}]))
@functools.cache
def helper(): return {helper}
def making(sign): return lambda x: sign * x
closed = making({closure})
def inner(df, bound):
    sign = {text} * bound * helper() * MODEL.coef_[0] * TABLE.weight[0]
    return closed(scaled(sign * df["size"])) * len(NAMES)
score = functools.partial(inner, bound={partial})
"""
IN_A_CELL = ["model", "table", "attribute", "array", "helper", "closure", "text", "partial"]
KERNELS = itertools.count()


def cell(*flipped, before=""):
    """As a notebook runs it: from a file whose name is new in each kernel, and which is on no disk."""
    text = before + CELL.format(**{place: -1 if place in flipped else 1 for place in IN_A_CELL})
    file, scope = f"/tmp/kernel_{os.getpid()}_{next(KERNELS)}/cell.py", {"__name__": "__notebook__"}
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    exec(compile(text, file, "exec"), scope)
    return scope


def cell_job(*flipped, **more):
    return Job(options=OPTIONS, measure="none", keep_by=cell(*flipped, **more)["score"])


@pytest.mark.slow
def test_a_cell_is_known_by_all_that_it_reaches():
    usual = cell_job()
    assert identity(cell_job(before="# A comment.\nunrelated = 5\n")) == identity(usual)
    for place in IN_A_CELL:
        edited = cell_job(place)
        assert search(edited) != search(usual), place
        assert not set(identity(edited)) & set(identity(usual)), place


@pytest.mark.slow
def test_a_cell_is_the_same_in_another_process_and_folder(tmp_path):
    script = f"import {Path(__file__).stem} as here; print(*here.identity(here.cell_job()))"
    path = os.pathsep.join([str(Path(__file__).parent), str(Path(__file__).parents[3])])
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": path}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert tuple(printed.split()) == identity(cell_job())


@pytest.mark.slow
def test_a_job_follows_the_users_changes_of_its_function_but_not_the_functions_own(db):
    calls, signs = [], [1]

    def score(df):
        calls.append(len(df))
        return signs[0] * df["size"]

    job = Job(options=OPTIONS, measure="none", keep_by=score)
    rows = [run(pigeons(5), job, db).row, run(pigeons(5), Job(options=OPTIONS, measure="none", keep_by=score), db).row]
    signs[0] = -1
    rows.append(run(pigeons(5), job, db).row)
    for name in ("search_hash", "solver_hash", "job_key"):
        assert rows[0][name] == rows[1][name] != rows[2][name]
    assert query("SELECT DISTINCT solver FROM run_groups", db).size == 2


def test_a_function_is_known_by_the_code_that_runs_when_its_file_has_moved_on(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    file = tmp_path / "imported_rule.py"
    file.write_text("def score(df):\n    return df['size']\n")
    module = importlib.import_module("imported_rule")
    file.write_text("def score(df):\n    return -df['size']\n")
    stale = identity(Job(keep_by=module.score))
    assert identity(Job(keep_by=importlib.reload(module).score)) != stale
    del sys.modules["imported_rule"]


def test_a_solver_whose_file_was_edited_and_reloaded_is_refused(monkeypatch):
    name = "solver.heuristics.keeping.cleaning"
    monkeypatch.setattr(sources.imports, "reloaded", set())
    sources.imports.find_spec(name)
    assert Job().solver == "glucose4"
    monkeypatch.setattr(sources, "_read", lambda path: sources.SourceFile("other", b"GOOD_BEST_GLUE = 0"))
    assert importlib.machinery.PathFinder not in sys.meta_path[: sys.meta_path.index(sources.imports)]
    sources.imports.find_spec(name)
    with pytest.raises(OptionError, match=r"cleaning\.py was edited and reloaded"):
        Job().key(Path("f.cnf"), "")
