"""A job compiles its heuristic when it is first used, and not when it is made."""

import time
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import tracker
from solver import Heuristic, OptionError, Solver
from solver.plugins import program
from tests.support.formulas import pigeons, write
from tracker import Job
from tracker.jobs.frozen_arrays import LARGEST_COPY
from tracker.sweeps import sweeping

UNCOMPILABLE = """
from pathlib import Path
from solver import Heuristic

class Bad(Heuristic):
    def start(self, formula):
        Path("started").touch()

    def restart(self, search):
        return search.conflitcs > 5
"""
MISTAKE = r"bad\.py, line 10: .*conflitcs"


@pytest.fixture
def php(track, tmp_path, monkeypatch):
    Path("bad.py").write_text(UNCOMPILABLE)
    monkeypatch.setattr(sweeping, "connect", lambda *_: pytest.fail("The sweep started its cluster."))
    return write(pigeons(3), tmp_path)


def files_here():
    return sorted(path.name for path in Path().iterdir())


def test_a_job_takes_its_files_when_it_is_made_and_compiles_nothing(php, monkeypatch):
    monkeypatch.setattr(program, "compiled_callbacks", lambda _: pytest.fail("The job compiled its heuristic."))
    job = Job(heuristic="bad.py:Bad")
    Path("bad.py").write_text("class Bad(")
    assert job.solver == "glucose4 heuristic=Bad"
    assert job.row(php)["heuristic"].endswith(UNCOMPILABLE)
    with pytest.raises(OptionError, match=r"Cannot load bad\.py, line 1"):
        Job(heuristic="bad.py:Bad")
    with pytest.raises(OptionError, match=r"gone\.py: cannot read it"):
        Job(heuristic="gone.py:Bad")


USES = {
    "run": lambda job, file: tracker.run(file, job),
    "sweep": lambda job, file: tracker.sweep(file, job),
    "one of a sweep's": lambda job, file: tracker.sweep(file, heuristic=["preset", job.heuristic]),
    "new_solver": lambda job, file: job.new_solver(pigeons(3), "proof"),
    "started_on": lambda job, file: job.started_on(pigeons(3)),
}


@pytest.mark.parametrize("use", USES)
def test_a_mistake_shows_before_start_and_leaves_no_file(php, use):
    job = Job(heuristic="bad.py:Bad")
    with pytest.raises(OptionError, match=MISTAKE):
        USES[use](job, php)
    assert files_here() == ["bad.py", php.name]


@pytest.mark.parametrize("command", [["run"], ["solve"], ["sweep"], ["compare", "--seeds", "1,2"]])
def test_a_command_names_the_mistake_and_leaves_no_file(track, php, command):
    outcome = track(*command, php, "--heuristic", "bad.py:Bad", code=2)
    assert "bad.py, line 10" in outcome.err
    assert outcome.out == ""
    assert files_here() == ["bad.py", php.name]


def test_a_repeat_skips_a_run_whose_heuristic_no_longer_compiles(php, monkeypatch):
    Path("good.py").write_text(UNCOMPILABLE.replace("conflitcs", "conflicts"))
    tracker.run(php, Job(heuristic="good.py:Bad", measure="none"))

    def refuse(declaration):
        raise OptionError("It does not compile.")

    monkeypatch.setattr(program, "compiled_callbacks", refuse)
    (reason,) = tracker.repeat(trust_code=True)["reason"]
    assert reason == "It cannot be made here. It does not compile."


def test_compiling_is_not_timed(db, monkeypatch):
    class Eager(Heuristic):
        def restart(self, search):
            return search.conflicts % 17 == 3

    clock = time.perf_counter
    load_or_compile = program._load_or_compile
    delays = []

    def as_if_for_an_hour(*arguments):
        delays.append(3600)
        return load_or_compile(*arguments)

    monkeypatch.setattr(time, "perf_counter", lambda: clock() + sum(delays))
    monkeypatch.setattr(program, "_load_or_compile", as_if_for_an_hour)
    row = tracker.run(pigeons(4), Job(heuristic=Eager, measure="none", time_limit=1000), db).row
    assert delays == [3600]
    assert row["status"] == "UNSAT"
    assert row["solve_seconds"] < 1000


@pytest.mark.slow
def test_a_new_solver_has_the_globals_of_when_the_job_was_made_and_a_run_has_the_latest(db):
    number = 1
    array = np.arange(6)[::2]
    pair = (np.array([1]), 0)
    settings = ModuleType("settings")
    settings.array = np.array([1])

    class Periodic(Heuristic):
        CONSTANT = np.array([1])

        def restart(self, search):
            return search.conflicts % (number + array[1] + pair[0][0] + settings.array[0] + self.CONSTANT[0]) == 0

    formula = pigeons(5)
    job = Job(heuristic=Periodic, measure="none")
    number = 2
    for changed in (array, pair[0], settings.array, Periodic.CONSTANT):
        changed += 1
    as_made = job.new_solver(formula).solve().search_hash
    as_run = tracker.run(formula, job, db).row["search_hash"]

    class Fixed(Heuristic):
        period: int

        def restart(self, search):
            return search.conflicts % self.period == 0

    def search_with(period):
        return Solver(formula, options={"period": period}, heuristic=Fixed).solve().search_hash

    assert as_made == search_with(6)
    assert as_run == search_with(11)
    assert as_made != as_run


def test_a_new_solver_refuses_an_array_that_was_too_large_to_copy_and_has_changed():
    table = np.full(LARGEST_COPY, 5)

    class Periodic(Heuristic):
        def restart(self, search):
            return search.conflicts % table[0] == 0

    job = Job(heuristic=Periodic)
    table[0] = 6
    with pytest.raises(OptionError, match="other values than when the job was made"):
        job.new_solver(pigeons(3))
