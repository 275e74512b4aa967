"""A user's heuristic makes the search that it should, under every preset."""

from dataclasses import replace

import numpy as np
import pytest

from examples.bumping import GlueBumping
from solver import PRESETS, Formula, Heuristic, OptionError, Solver
from solver.core.scores import CEILING
from tests.support.formulas import EAGER, gated, pigeons
from tests.support.heuristics import Everything
from tests.support.oracles import check_answer
from tests.support.stepping import Twin, assert_same_state, measure
from tracker import Job

each_preset = pytest.mark.parametrize("preset", PRESETS)


def search(preset, options, heuristic=None, **more):
    solver = Solver(gated(3, 150), preset, EAGER | options, seed=1, shuffle=2, heuristic=heuristic, **more)
    return replace(solver.solve(600), seconds=0)


class Constant(Heuristic):
    answer: bool

    def restart(self, search):
        return self.answer

    def polarity(self, search, variable):
        return True


@pytest.mark.slow
@each_preset
def test_glue_bumping_is_the_built_in_one(preset):
    assert search(preset, {}, GlueBumping) == search(preset + "+gb", {}) != search(preset, {})


def test_it_is_so_across_a_rescaling_of_the_scores():
    options = {"var_decay": 0.5, "var_decay_max": 0.5}  # the ceiling is reached every 333 conflicts
    own, built_in = (
        Solver(pigeons(8), options=options, heuristic=GlueBumping),
        Solver(pigeons(8), "glucose4+gb", options),
    )
    assert own.solve(5000).search_hash == built_in.solve(5000).search_hash


@each_preset
def test_constant_answers_are_the_built_in_options(preset):
    options = {"restarts": "none", "stable_restarts": "none", "speed_restarts": False, "polarity": "true"}
    assert search(preset, {}, Constant) == search(preset, options)


@each_preset
def test_restarting_always_stalls_nothing(preset):
    solver = Solver(pigeons(4), preset, EAGER | {"answer": True, "preprocess": False}, heuristic=Constant)
    result = solver.solve(20_000)
    assert result.status == "UNSAT"
    assert 0 < solver.state.found.restarts_heuristic <= result.conflicts


@pytest.mark.slow
@each_preset
def test_plain_python_makes_the_same_search(preset):
    assert search(preset, {}, Everything) == search(preset, {}, Everything, plain_python=True) != search(preset, {})


@pytest.mark.slow
@each_preset
def test_answers_proofs_and_measures(preset, tmp_path):
    for number, formula in enumerate([gated(0), gated(1), gated(2, 90), pigeons(5)]):
        options = EAGER | {"preprocess": number % 2 == 0}
        job = Job(preset, options, number, number, measure="all", propagation_rate=0.1, heuristic=Everything)
        plain = job.new_solver(formula, tmp_path / "proof").solve()
        check_answer(formula, plain, tmp_path / "proof")
        assert replace(measure(formula, job)[0], seconds=0) == replace(plain, seconds=0)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["maple-cbt", "kissat4"])
def test_probes_leave_no_trace(preset):
    formula, job = pigeons(5), Job(preset, EAGER, measure="usefulness", heuristic=Everything)
    twin = Twin(formula, job)
    measure(formula, job, lambda s: (twin.follow(s), assert_same_state(s, twin.solver.state)))


def test_what_the_methods_see_is_in_the_inputs_numbers():
    formula, events = pigeons(5), []

    class Watcher(Heuristic):
        def learnt(self, search, clause):
            literals = clause.literals.tolist()
            assert {search.value(literal) for literal in literals} == {-1}
            assert len({search.level_of(abs(literal)) for literal in literals}) == clause.glue
            assert search.level_of(abs(literals[0])) == search.level
            events.append(literals)

        def unassigned(self, search, variable):
            assert search.level_of(variable) > 0

        def polarity(self, search, variable):
            assert (search.level_of(variable), search.value(variable)) == (-1, 0)
            return variable % 2 == 0

    job = Job(shuffle=3, measure="literals", heuristic=Watcher, plain_python=True)
    result, tables = measure(formula, job)
    assert result.status == "UNSAT", result.failure
    assert events == tables["literals"].groupby("idx")["literal"].agg(list).tolist()
    free = Solver(Formula.from_clauses([], 6), shuffle=3, heuristic=Watcher, plain_python=True)
    assert free.solve().model == [-1, 2, -3, 4, -5, 6]


@pytest.mark.parametrize("branching", ["vsids", "lrb", "vmtf"])
@pytest.mark.parametrize("is_assigned", [False, True])
def test_a_large_bump_decides_what_comes_next(branching, is_assigned):
    """Under LRB it must outlast the variable's reward, and under VMTF the cursor must find a free variable."""
    bumped, decided = [], []

    class Favourite(Heuristic):
        def restart(self, search):
            if search.conflicts >= 20 and not bumped and search.level > 1:
                levels = {v: search.level_of(v) for v in range(1, search.variables + 1)}
                bumped.append(next(v for v, level in levels.items() if level and (level > 0) == is_assigned))
                search.bump(bumped[0], 1e6 * search.increment)
                return True
            return False

        def polarity(self, search, variable):
            decided.extend([variable] * len(bumped))
            return False

    Solver(pigeons(7), options={"branching": branching}, heuristic=Favourite, plain_python=True).solve(60)
    assert decided[0] == bumped[0]


def test_scores_keep_their_unit_within_a_call():
    class Huge(Heuristic):
        def learnt(self, search, clause):
            unit = search.increment
            search.bump(1, 2 * CEILING)
            assert search.increment == unit

    solver = Solver(pigeons(5), heuristic=Huge, plain_python=True)
    assert solver.solve(3).failure is None
    assert solver.state.scores.values.array.max() < CEILING


@pytest.mark.parametrize("plain", [False, True])
def test_snapshots_restore_the_fields_in_any_solver(plain):
    formula = pigeons(6)
    solver = Solver(formula, "kissat4", EAGER, shuffle=1, heuristic=Everything)
    solver.solve(100)
    snapshot, heat = solver.snapshot(), np.array(solver.heuristic.heat)
    expected = solver.solve(300).search_hash
    assert not np.array_equal(solver.heuristic.heat, heat)
    for other in (solver, Solver(formula, options={"weight": 9}, heuristic=Everything, plain_python=plain)):
        other.restore(snapshot)
        assert np.array_equal(other.heuristic.heat, heat)
        assert other.solve(300).search_hash == expected
    for other in (Solver(formula), Solver(formula, heuristic=GlueBumping)):
        with pytest.raises(OptionError, match="heuristic"):
            other.restore(snapshot)
    with pytest.raises(OptionError, match="heuristic"):
        solver.restore(Solver(formula).snapshot())


def test_charged_effort_counts_toward_the_limit():
    class Costly(Heuristic):
        def start(self, formula):
            self.charge(1e6)

    plain, charged = Solver(pigeons(7)), Solver(pigeons(7), heuristic=Costly)
    first, second = plain.solve(max_effort=2e6), charged.solve(max_effort=3e6)
    assert (second.conflicts, second.effort) == (first.conflicts, first.effort + 10**6)
