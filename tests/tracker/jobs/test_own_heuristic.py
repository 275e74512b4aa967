"""A user's heuristic in jobs, sweeps and the database."""

import json
import pickle
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import tracker
from examples.sticky import RandomPartners, StickyPartners
from queries import query
from solver import Heuristic, InputError, OptionError, Solver
from tests.support.formulas import pigeons, write
from tests.support.heuristics import Everything
from tests.support.paths import DOCS, PROJECT
from tests.support.stepping import measure
from tracker import Job
from tracker.sweeps.grid import grid
from tracker.sweeps.plan import find_inputs, plan

MANUAL = (DOCS / "heuristics.md").read_text()
MINE = """
from pathlib import Path
from solver import Heuristic, PerVariable
import helpers

class Mine(Heuristic):
    wanted: PerVariable
    period: int = 3

    def start(self, formula):
        self.wanted[int(Path("data.txt").read_text())] = 1

    def polarity(self, search, variable):
        return self.wanted[variable] > 0 or helpers.divides(self.period, variable)
"""


@pytest.fixture
def php(track, tmp_path):
    Path("mine.py").write_text(MINE)
    Path("helpers.py").write_text("def divides(a, b):\n    return b % a == 0\n")
    Path("data.txt").write_text("29")
    return write(pigeons(5), tmp_path)


def solvers():
    return query("SELECT solver FROM run_groups ORDER BY run_id")["solver"].tolist()


@pytest.mark.slow
def test_the_manuals_examples_and_commands(track, tmp_path):
    Path("mine.py").write_text("\n\n".join(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)))
    write(formula := pigeons(6), tmp_path / "demo").rename("demo/multiplier.cnf")
    for block in re.findall(r"```sh\n(.*?)```", MANUAL.partition("## Speed")[0], re.DOTALL):
        for line in block.splitlines():
            track(*shlex.split(line)[1:], *["--jobs", 1] * ("sweep" in line))
    assert query("SELECT search_hash FROM runs", "try.duckdb")["search_hash"].value_counts().tolist() == [2]
    raced = {row["solver"] for row in track.rows("race", "--baseline", "glucose4")}
    assert raced == {f"glucose4 weight={weight} heuristic=ShortClauses" for weight in (0.5, 2.0)}

    def solved(name):
        solver = Job(heuristic=f"mine.py:{name}").new_solver(formula)
        return solver, solver.solve()

    assert solved("GlueBumping")[1].search_hash == Solver(formula, "glucose4+gb").solve().search_hash
    solver, result = solved("Geometric")
    restarts = solver.state.found.restarts_heuristic
    assert 200 * (1.5**restarts - 1) <= result.conflicts < 200 * (1.5 ** (restarts + 1) - 1) + 50
    # Each pigeon's variable is negative in six clauses, and positive in one.
    assert solved("Majority")[1].search_hash == Solver(formula, options={"polarity": "false"}).solve().search_hash


@pytest.mark.slow
def test_an_edit_or_another_start_is_another_solver(track, php):
    def compared():
        """Like a sweep, it makes only the runs that are missing."""
        before = len(solvers()) if Path("track.duckdb").exists() else 0
        track("compare", php, "--seeds", "1,2", "--heuristic", "mine.py:Mine", "--set", "period=2")
        return len(solvers()) - before

    assert [compared(), compared()] == [2, 0]
    Path("data.txt").write_text("27")
    assert [compared(), compared()] == [2, 0]
    name = "glucose4 period=2 heuristic=Mine"
    assert solvers()[::2] == [f"{name} (earlier start 1)", name]
    Path("helpers.py").write_text("def divides(a, b):\n    return b % a == 1\n")
    assert compared() == 2
    assert len(set(solvers())) == 3
    assert all(re.match(f"{name} #[0-9a-f]{{4}}", solver) for solver in solvers())


def test_a_stored_run_is_repeated_without_its_files(track, php):
    first = json.loads(track("run", php, "--heuristic", "mine.py:Mine AS m", "--set", "period=2", "--json").out)
    assert json.loads(track(*shlex.split(first["command"])[1:], "--json").out)["job_key"] == first["job_key"]
    for file in ("mine.py", "helpers.py", "data.txt"):
        Path(file).unlink()
    again = json.loads(track("run", php, "--heuristic", "run:1", "--json").out)
    assert [name for name in ("search_hash", "job_key", "solver") if again[name] != first[name]] == []
    assert first["search_hash"] in track("solve", php, "--heuristic", "run:3", code=20).out
    assert "has no run 9" in track("run", php, "--heuristic", "run:9", code=2).err


def test_a_class_is_stored_and_serves_a_second_pass(db):
    job = Job(options={"weight": 2}, heuristic=Everything, partners=2, measure="all")
    first = tracker.run(formula := pigeons(5), job, db).row
    assert (first["charged_effort"], first["warnings"]) == (1000, None)
    assert len(query("FROM sticky_partners", db))
    result = Job(heuristic=tracker.stored_heuristic(1, db)).new_solver(formula).solve()
    assert (result.search_hash, result.effort) == (first["search_hash"], first["effort"])


def test_a_class_is_known_by_its_code_and_the_values_that_it_reads():
    def made(limit):
        class Late(Heuristic):
            MANUAL: int  # a field, whatever the global of that name holds

            def restart(self, search):
                return search.conflicts > limit + self.MANUAL

        return Job(heuristic=Late)

    jobs = [made(10), made(10), made(20)]
    keys = [job.key(Path("a.cnf"), "") for job in jobs]
    hashes = [measure(pigeons(5), job)[0].search_hash for job in jobs]
    assert keys[0] == keys[1] != keys[2]
    assert jobs[0].own.code.source.startswith("from solver import Heuristic\nlimit = 10\n\nclass Late")
    assert hashes[0] == hashes[1] != hashes[2]


@pytest.mark.slow
def test_a_new_process_knows_the_class_takes_its_pickle_and_compiles_nothing():
    script = """
import logging, pathlib, pickle, sys, tracker, tests.support.heuristics
logging.basicConfig(level="INFO")
print(tracker.Job(heuristic=tests.support.heuristics.Everything).key(pathlib.Path("-"), ""))
job, formula = pickle.load(sys.stdin.buffer)
print(job.new_solver(formula).solve().search_hash)
"""
    job, formula = Job(heuristic=Everything), pigeons(5)
    expected = [job.key(Path("-"), ""), job.new_solver(formula).solve().search_hash]
    command, sent = [sys.executable, "-c", script], pickle.dumps((job, formula))
    done = subprocess.run(command, input=sent, cwd=PROJECT, capture_output=True)
    assert (done.stdout.decode().split(), done.stderr) == (expected, b"")


def test_a_sweep_sets_a_field_where_there_is_one_and_starts_once(php, capsys):
    Path("mine.py").write_text(MINE.replace("formula):", "formula):\n        print('starting')"))
    given = {"seeds": [1, 2], "heuristic": ["preset", "mine.py:Mine", Everything]}
    tasks = plan(find_inputs(php), grid(Job(), options={"period": [2, 3]}, **given))
    names = ["glucose4", "glucose4 period=2 heuristic=Mine", "glucose4 heuristic=Mine", "glucose4 heuristic=Everything"]
    assert [task.job.solver for task in tasks] == names * 2
    assert capsys.readouterr().err.count("starting") == 2
    with pytest.raises(OptionError, match="Did you mean 'period'"):
        grid(Job(), options={"periode": [2]}, **given)


def test_a_start_that_fails_ends_a_sweep_only_if_it_never_works(php):
    jobs, small = grid(Job(heuristic="mine.py:Mine")), [pigeons(2), pigeons(3)]  # they lack variable 29
    failures = [task.failure for task in plan(find_inputs([*small, pigeons(5)]), jobs)]
    assert [failure and "mine.py, line 11" in failure for failure in failures] == [True, True, None]
    with pytest.raises(InputError, match="29 is out of range"):
        plan(find_inputs(small), jobs)


def test_a_failure_is_stored_with_its_reason_and_rows(track, php):
    Path("bad.py").write_text(
        "from solver import Heuristic\nclass Bad(Heuristic):\n    def restart(self, search):\n"
        "        print('asked')\n        return search.level_of(20 - search.conflicts) > 99\n"
    )
    outcome = track("run", php, "--heuristic", "bad.py:Bad", "--measure", "all", code=1)
    assert (outcome.out, "asked" in outcome.err) == ("", True)
    (row,) = track.rows("query", "SELECT *, (SELECT count(*) FROM clauses) AS rows FROM runs")
    assert (row["status"], row["rows"]) == ("FAILED", row["learnt_clauses"])
    assert re.search(r"bad\.py, line 5: .* is out of range", row["reason"])


def test_a_signal_stops_a_compiled_method_that_never_returns():
    class Stuck(Heuristic):
        def restart(self, search):
            while search.conflicts:
                pass
            return False

    def send():
        while signal.getsignal(signal.SIGTERM) is usual:
            time.sleep(0.01)
        time.sleep(0.1)
        signal.raise_signal(signal.SIGTERM)

    usual, solver = signal.getsignal(signal.SIGTERM), Solver(pigeons(5), heuristic=Stuck)
    threading.Thread(target=send, daemon=True).start()
    result = solver.solve(time_limit=30)
    assert (result.signal, result.status) == (signal.SIGTERM, "INTERRUPTED")
    assert "was still running" in result.cut_short


@pytest.mark.slow
def test_the_sticky_example_and_its_control():
    formula, options = pigeons(6), {"first_effort": 2e6}
    sticky, control = (Solver(formula, options=options, heuristic=kind) for kind in (StickyPartners, RandomPartners))
    tables = [[solver.heuristic.partners[v].tolist() for v in range(1, 43)] for solver in (sticky, control)]
    assert tables[0] != tables[1]
    assert list(map(len, tables[0])) == list(map(len, tables[1]))
    assert max(map(len, tables[0])) == 3
    assert sticky.state.own.charged == control.state.own.charged >= 4e6
    results = [solver.solve() for solver in (sticky, control, Solver(formula))]
    assert {result.status for result in results} == {"UNSAT"}
    assert len({result.search_hash for result in results}) == 3
