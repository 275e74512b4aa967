"""An edited search is another solver, and an unedited one keeps its name, its key and its searches."""

from pathlib import Path

import pytest

from solver import PRESETS, sources
from solver.sources import SourceFile, imports, read_sources, solver_sources
from tests.support.formulas import pigeons
from tests.support.released import PINNED, hashes_of
from tracker import Job, run
from tracker.jobs import search_code
from tracker.jobs.search_code import OF_RULES
from tracker.sweeps import worker
from tracker.user_code.syntax import meaning_hash

RESTART = "solver/heuristics/restarting/restart.py"


@pytest.mark.parametrize("solver", PINNED)
def test_a_released_solver_keeps_its_searches(solver):
    assert hashes_of(solver, ["usual", "eager"]).items() <= PINNED[solver].items()


def test_the_record_is_of_this_code(monkeypatch):
    monkeypatch.delenv("GLUETRACK_RELEASED_CODE")
    assert list(read_sources(OF_RULES)) == sorted(OF_RULES), "a file has moved: mend OF_RULES"
    assert search_code.search_code(True).edited == (), "if the released searches stand, run `make vouch`"
    assert set(PRESETS) <= set(PINNED)


def test_an_unedited_job_keeps_the_key_of_earlier_releases():
    jobs = Job(), Job("minisat", {"restarts": "none"}, 3, max_conflicts=10, time_limit=5, keep_by="-size", partners=2)
    assert [job.key(Path("/set/f.cnf"), "abc") for job in jobs] == [
        "c6c138f0be7f07437419af33d2b4febe",
        "c66d4dbacc1be6ca57653cb1ff2d195c",
    ]


def edit(monkeypatch, name, change):
    text = change(solver_sources().get(name, SourceFile("", b"")).text)
    monkeypatch.setitem(imports.sources, name, SourceFile("other", text))
    monkeypatch.setitem(sources._first_reading(("solver/**/*.py",)), name, SourceFile("other", text))


def identity(job):
    return job.solver, job.key(Path("f.cnf"), ""), job.code.digest


def test_an_edit_that_acts_late_makes_another_solver(monkeypatch, db):
    old = run(pigeons(3), db=db).row
    edit(monkeypatch, RESTART, lambda text: text + b"\nGIVE_UP_AFTER = 10**9\n")
    new = run(pigeons(3), db=db).row
    assert (old["solver"], new["solver"]) == ("glucose4", f"glucose4 (edited {new['search_code'][:6]})")
    assert old["job_key"] != new["job_key"] and old["search_code"] != new["search_code"]
    assert RESTART in new["warnings"]
    edit(monkeypatch, RESTART, lambda text: text.replace(b"10**9", b"10**8"))
    assert Job().solver not in (old["solver"], new["solver"])


def test_only_what_can_change_a_jobs_search_counts(monkeypatch):
    plain, ruled = jobs = Job(), Job(keep_by="-size")
    before = list(map(identity, jobs))
    edit(monkeypatch, RESTART, lambda text: b"# Mine.\n" + text.replace(b'"""', b'"""Reworded. ', 1) + b"\n\n")
    edit(monkeypatch, "solver/errors.py", lambda text: text + b"MORE = 1")
    assert list(map(identity, jobs)) == before
    monkeypatch.setitem(imports.sources, "analysis/rules/columns.py", SourceFile("other", b"COLUMNS = ()"))
    assert identity(plain) == before[0]
    assert "(edited " in ruled.solver
    edit(monkeypatch, "solver/heuristics/mine.py", lambda _: b"def mine(): return 1")
    assert plain.code.edited == ("solver/heuristics/mine.py",)


def test_a_meaning_is_the_same_in_any_layout_and_under_any_python():
    code = b"class A(B):\n  def f(self, x=None, *, y):\n    return {**x, 0: f'{x!r:>{y}} a{y:.2f}' 'b', u'c': (1, [])}"
    spaced = code.replace(b"    return", b'    """Says more."""\n    return').replace(b"(1, [])", b"(\n1,[ ],\n)")
    assert meaning_hash(code) == meaning_hash(spaced) == "f068088a3fbb84fb"
    others = [(b"1,", b"1.0,"), (b"None", b"0"), (b"[]", b"()"), (b"!r", b""), (b", *,", b","), (b" a{", b"a{")]
    assert len({meaning_hash(code.replace(*pair)) for pair in [*others, (b"", b"")]}) == len(others) + 1


@pytest.mark.parametrize("name", ["solver/heuristics/keeping/worth.py", "analysis/rules/columns.py"])
def test_a_workers_fingerprint_covers(name, monkeypatch):
    before, usual = worker.fingerprint.__wrapped__(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: usual(path) + b"1" * path.as_posix().endswith(name))
    monkeypatch.setattr(worker, "solver_sources", lambda: read_sources(["solver/**/*.py"]))
    assert worker.fingerprint.__wrapped__() != before
