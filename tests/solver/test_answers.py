import csv
import os
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import Formula, InputError, OptionError, Solver, read_dimacs
from tests.support.formulas import ALL_PRESETS, EAGER, gated, needs_shared, pigeons, random_formula, write
from tests.support.oracles import brute_force, check_answer, check_proof
from tests.support.paths import SHARED
from tests.support.stepping import assert_same_state

literals = st.integers(-7, 7).filter(bool)


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.lists(st.lists(literals, min_size=1, max_size=4), max_size=40), st.sampled_from(ALL_PRESETS), st.integers(0, 2)
)
def test_tiny_formulas_agree_with_brute_force(tmp_path, clauses, preset, seed):
    formula = Formula.from_clauses(clauses, 7)
    result = Solver(formula, preset, EAGER, seed=seed, shuffle=seed, proof=tmp_path / "proof").solve()
    assert (result.status == "SAT") == brute_force(clauses, 7)
    check_answer(formula, result, tmp_path / "proof")


@pytest.mark.parametrize("preset", ALL_PRESETS)
@pytest.mark.parametrize("options", [{}, EAGER], ids=["published", "eager"])
def test_answers_and_proofs(tmp_path, preset, options):
    statuses = set()
    for seed, formula in enumerate([pigeons(5), *map(random_formula, range(4)), *map(gated, range(4))]):
        result = Solver(formula, preset, options, shuffle=seed % 2, proof=tmp_path / "proof").solve()
        check_answer(formula, result, tmp_path / "proof")
        statuses.add(result.status)
    assert statuses == {"SAT", "UNSAT"}


@pytest.mark.slow
@needs_shared
def test_public_instances():
    with (SHARED / "instances/index.tsv").open() as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["file"].startswith("small/")]
    assert rows
    for row in rows:
        formula = read_dimacs(SHARED / "instances" / row["file"])
        options = {"dist_conflicts": 2000}  # Dist's scores freeze under LRB, which is very slow on some of these
        assert {Solver(formula, preset, options).solve().status for preset in ALL_PRESETS} == {row["status"]}, row[
            "file"
        ]


def test_the_checker_rejects_a_wrong_proof():
    with pytest.raises(AssertionError):
        check_proof(pigeons(4), "1 0\n0\n")


def test_a_wrong_model_is_never_reported():
    solver = Solver(Formula.from_clauses([[1], [2]]))
    solver.formula = Formula.from_clauses([[1], [-2]])
    with pytest.raises(AssertionError, match="does not satisfy"):
        solver.solve()


@pytest.mark.slow
@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_restoring_repeats_the_search(preset):
    formula = pigeons(6)
    solver, other = Solver(formula, preset, EAGER), Solver(formula, seed=9)
    assert solver.solve(max_conflicts=100).conflicts == 100
    snapshot = solver.snapshot()
    first = solver.solve()
    solver.restore(snapshot)
    other.restore(snapshot)
    assert_same_state(solver.state, other.state)
    hashes = {first.search_hash, solver.solve().search_hash, other.solve().search_hash}
    assert hashes == {Solver(formula, preset, EAGER).solve().search_hash}


def test_restoring_is_refused_where_it_would_be_wrong(tmp_path):
    with pytest.raises(OptionError, match="another formula"):
        Solver(pigeons(3)).restore(Solver(pigeons(4)).snapshot())
    with Solver(pigeons(3), proof=tmp_path / "proof") as solver, pytest.raises(OptionError, match="proof"):
        solver.restore(solver.snapshot())


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_every_seed_changes_the_search_and_repeats(preset):
    hashes = [Solver(random_formula(1), preset, seed=seed).solve().search_hash for seed in (0, 1, 2, 1)]
    assert len(set(hashes)) == 3
    assert hashes[1] == hashes[3]


def test_limits():
    assert Solver(pigeons(12)).solve(time_limit=0.05).status == "UNKNOWN"
    assert Solver(pigeons(5)).solve(max_conflicts=0).decisions == 0


def test_clause_memory_is_reclaimed():
    solver = Solver(
        pigeons(10), options={"schedule": "interval", "clean_interval": 200, "clean_step": 0, "clean_postpone": 0}
    )
    solver.solve(20_000)
    s = solver.state
    assert s.cleaning.live < 2000
    assert len(s.arena) <= s.first_learnt + sum(s.learnts.size.array + 3)


def test_formulas_are_checked_before_a_kernel_sees_them():
    with pytest.raises(InputError, match="not a literal"):
        Formula.from_clauses([[1, 0]])
    with pytest.raises(InputError, match="variables"):
        Formula(1, pigeons(3).literals)


@pytest.mark.slow
def test_plain_python_makes_the_same_search(tmp_path):
    script = (
        "import sys; from solver import *; from tracker import Job; from tests.support.stepping import measure\n"
        f"for p in {ALL_PRESETS}:\n"
        f"    job = Job(p, {EAGER}, 1, max_conflicts=70, measure='all', sticky_vars=8)\n"
        "    r, t = measure(read_dimacs(sys.argv[1]), job)\n"
        "    print(r.search_hash, r.bogoprops, t['data'].bogoprops.sum(), t['sticky_pairs'].n_xy.sum())"
    )
    command = [sys.executable, "-c", script, write(gated(1), tmp_path)]
    root = os.path.commonpath([__file__, sys.modules["solver"].__file__])
    outputs = [subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": off}, cwd=root) for off in "01"]
    assert outputs[0] == outputs[1]
    assert outputs[0].count(b"\n") == len(ALL_PRESETS)
