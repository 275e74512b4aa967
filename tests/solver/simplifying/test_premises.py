import numpy as np
import pytest

from solver import Formula, Solver
from solver.compiling.structs import Ints, vector_of
from solver.core.backtrack import backtrack
from solver.core.minimise import minimise_by_premises
from solver.core.propagate import propagate
from solver.core.trail import open_level
from solver.simplifying.equivalences import representative
from solver.simplifying.premises import note_premises
from solver.simplifying.strengthen import apply_removals, shrink_antecedents
from solver.state import NO_CLAUSE, NO_LITERAL
from tests.support.formulas import EAGER, gated, random_clauses
from tests.support.naive.search import Copy
from tests.support.oracles import check_answer, satisfiable
from tests.support.stepping import measure
from tracker import Job


def inner(number):
    return 2 * (abs(number) - 1) + (number < 0)


def outer(literal):
    return (-1 if literal & 1 else 1) * (int(literal >> 1) + 1)


def after(clauses, *branches):
    """The state after deciding each branch's literals in turn."""
    s = Solver(Formula.from_clauses(clauses), options={"premises": True}).state
    for branch in branches:
        backtrack(s, 0)
        decide_all(s, branch)
    return s


def decide_all(s, numbers):
    for number in numbers:
        start = len(s.trail)
        open_level(s, inner(number))
        assert propagate(s, None, NO_CLAUSE) == NO_CLAUSE
        note_premises(s, start, True)


def premises(s):
    return {(outer(cause), outer(literal)) for literal, cause in enumerate(s.premises.premise) if cause != literal}


def found(s):
    return {name: count for name, count in s.found.dump().items() if count and name != "premises_found"}


def test_the_papers_example():
    x, y, z, v, w, u = range(1, 7)
    s = after([[-x, y], [-x, z], [-y, -z, v], [-v, -w, u]], [w, x])
    assert s.values[inner(u)] == 1
    assert premises(s) == {(x, y), (x, z), (x, v)}


@pytest.mark.parametrize(
    ("known", "rule", "unit"),
    [
        ({-2: 1}, "units_false_literal", -1),
        ({2: 3, -2: 3}, "units_false_literal", -3),
        ({2: -1}, "units_necessary_assignment", 2),
        ({2: 3, 1: -3}, "units_binary_clause", 2),
        ({2: 3, 3: -1}, "units_binary_clause", 2),
    ],
)
def test_rules_that_find_units(known, rule, unit):
    """Some premises are known from earlier, and then deciding 1 implies 2."""
    s = after([[-1, 2], [3, 4]])
    for literal, cause in known.items():
        s.premises.premise[inner(literal)] = inner(cause)
    decide_all(s, [1])
    assert (list(map(outer, s.premises.units)), found(s)) == ([unit], {rule: 1})


def test_equivalence():
    s = after([[-1, -2], [1, 2]], [1], [-1])
    assert outer(representative(s, inner(2))) == -1
    assert found(s) == {"equivalences": 1}


def test_self_subsumption_in_propagation():
    s = after([[-1, 2], [-1, -2, 3]], [1])
    backtrack(s, 0)
    apply_removals(s)
    assert sorted(map(outer, Copy(s).literals(s.originals[1]))) == [-1, 3]
    assert found(s) == {"literals_removed_in_propagation": 1}


def test_self_subsumption_in_analysis_and_of_a_new_clause():
    s = after([[1, 2, 3], [4, 5]])
    s.premises.premise[inner(2)] = inner(1)
    decide_all(s, [-3, -1])
    s.conflict_level = 2
    s.analysis.involved.load([1])
    shrink_antecedents(s)
    backtrack(s, 0)
    apply_removals(s)
    assert sorted(map(outer, Copy(s).literals(s.originals[0]))) == [2, 3]
    s = after([[-1, 2], [3, 4]], [1])
    for spared, left in ((NO_LITERAL, [2, 3]), (inner(1), [1, 2, 3])):
        lits = vector_of(Ints, [inner(1), inner(2), inner(3)])
        minimise_by_premises(s, s.analysis, lits, spared)
        assert list(map(outer, lits)) == left


@pytest.mark.parametrize(
    ("clauses", "technique"),
    [
        ([[-1, 2], [-1, 3], [-2, -3, 4], [-2, -3, -4]], "units_false_literal"),
        ([[1, 2], [-1, 3], [-3, 2], [-2, 4, 5]], "units_necessary_assignment"),
        ([[1, -2], [-1, 2], [2, 3, 4]], "variables_substituted"),
        ([[1, 2, 3], [1, 2, 3, 4]], "preprocessing_clauses_subsumed"),
        ([[1, 2, 3], [1, 2, -3, 4]], "preprocessing_literals_removed"),
        ([[1, 2, 3], [-1, 4, 5]], "variables_eliminated"),
    ],
)
def test_preprocessing_rules(clauses, technique):
    formula = Formula.from_clauses(clauses)
    solver = Solver(formula, "minisat", {"preprocess": True})
    check_answer(formula, solver.solve())
    assert technique in found(solver.state)


@pytest.mark.slow
def test_everything_derived_is_implied():
    totals = {}
    for seed in (*range(30), 543):  # binary clause probing seldom finds a unit in a satisfiable formula
        clauses = random_clauses(seed, 120, 3.0, (2, 3, 3, 3, 3)) if seed % 2 else list(gated(seed, 80))
        if not satisfiable(clauses):
            continue
        formula, implications = Formula.from_clauses(clauses), set()
        job = Job("glueminisat", EAGER | {"preprocess": seed % 3 == 0}, measure="usefulness")

        def gather(s, implications=implications):
            if s.event and s.stats.conflicts % 4 == 0:
                implications.update(premises(s))
                implications.update((-outer(u), outer(u)) for u in np.flatnonzero(s.premises.unit_found.array))
                implications.update((outer(x), outer(y)) for x, y in enumerate(s.premises.representative) if x != y)

        result, tables = measure(formula, job, gather)
        check_answer(formula, result)
        assert not any(satisfiable(clauses, [cause, -effect]) for cause, effect in implications)
        for name, count in tables["techniques"].itertuples(index=False):
            totals[name] = totals.get(name, 0) + count
    expected = [name for name in totals if name.startswith(("units_", "literals_", "variables_", "equiv", "premises"))]
    assert [name for name in expected if not totals[name]] == []


@pytest.mark.slow
def test_proofs_check_with_every_technique_on(tmp_path):
    options = EAGER | {"vivify": True, "chrono": True, "tiers": True}
    for seed in range(40):
        formula = gated(seed) if seed % 4 else Formula.from_clauses(random_clauses(seed, 100, 3.3, (2, 3, 3, 3, 3)))
        solver = Solver(formula, "glueminisat", options | {"preprocess": seed % 3 == 0}, proof=tmp_path / "proof")
        check_answer(formula, solver.solve(), tmp_path / "proof")
