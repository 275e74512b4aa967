"""Preprocessing can be stopped anywhere, and goes on as if it had not been."""

import signal

import pytest

from solver import Solver
from solver.simplifying import preprocess
from solver.solver import Observer
from solver.state import Stage
from tests.support.formulas import gated
from tests.support.oracles import check_answer
from tests.support.stepping import measure
from tracker import Job


class Interrupter(Observer):
    def paused(self, s):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("options", [{}, {"preprocess_probing": 900, "preprocess_elimination": 9000}])
@pytest.mark.parametrize("seed", range(4))
def test_a_signal_stops_every_stage_and_changes_nothing(tmp_path, monkeypatch, seed, options):
    formula, stages = gated(seed), []
    whole = Solver(formula, "glueminisat", options, proof=tmp_path / "whole").solve()
    monkeypatch.setattr(preprocess, "SLICE_WORK", 200)
    solver = Solver(formula, "glueminisat", options, proof=tmp_path / "sliced")
    while preprocess.is_preprocessing(solver.state):
        result = solver.solve(observer=Interrupter())
        assert (result.status, result.signal, result.decisions) == ("INTERRUPTED", signal.SIGINT, 0)
        stages.append(solver.state.preprocessing.stage)
    assert min(stages.count(Stage.PROBING), stages.count(Stage.ELIMINATING)) > 2
    result = solver.solve()
    check_answer(formula, result, tmp_path / "sliced")
    assert (result.search_hash, result.bogoprops) == (whole.search_hash, whole.bogoprops)
    assert (tmp_path / "sliced").read_text() == (tmp_path / "whole").read_text()


def test_a_snapshot_holds_half_done_preprocessing(monkeypatch):
    monkeypatch.setattr(preprocess, "SLICE_WORK", 200)
    solver, other = Solver(gated(1), "glueminisat"), Solver(gated(1))
    while solver.state.found.variables_eliminated == 0:
        assert solver.solve(observer=Interrupter()).signal
    assert solver.state.preprocessing.stage == Stage.ELIMINATING
    other.restore(solver.snapshot())
    assert other.solve().search_hash == solver.solve().search_hash


def test_the_time_limit_holds_and_a_conflict_limit_lets_preprocessing_finish():
    solver = Solver(gated(1), "glueminisat")
    assert solver.solve(time_limit=0).status == "UNKNOWN"
    assert solver.state.found.variables_eliminated == 0
    _, tables = measure(gated(1), Job("glueminisat", max_conflicts=0))
    assert (tables["variables"].removed == "eliminated").any()
