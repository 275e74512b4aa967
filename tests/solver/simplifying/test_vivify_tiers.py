import numpy as np
import pytest

from solver import Formula, Solver
from solver.core.clauses import is_deleted, literals
from solver.heuristics.keeping.cleaning import start_schedule
from solver.heuristics.keeping.learnts import add_learnt
from solver.search import step
from solver.simplifying.vivify_schedule import ORIGINALS, is_waiting, next_tier, schedule_pass
from solver.state import NOWHERE, Event
from tests.support.formulas import EAGER, pigeons
from tests.support.stepping import measure
from tracker import Job


def with_learnts(originals, learnts):
    s = Solver(Formula.from_clauses(originals, 12), "kissat4").state
    start_schedule(s)
    schedule_pass(s)
    for clause in learnts:
        s.analysis.learnt.load([2 * abs(number) - 2 + (number < 0) for number in clause])
        s.analysis.glue = len(clause)
        add_learnt(s)
    return s


def after_trying(s, clause):
    """Its literals are falsified from the lowest variable up."""
    v = s.tier_vivification
    v.rank.load(np.arange(2 * s.variables))
    v.candidates.load([clause])
    v.due, v.left = 0, 1000
    step(s)
    if s.event == Event.SHORTENED:
        step(s)
    assert len(s.trail) == s.ticks == s.stats.propagations == 0
    return None if is_deleted(s, clause) else {(-1 if lit & 1 else 1) * (lit // 2 + 1) for lit in literals(s, clause)}


@pytest.mark.parametrize(
    ("others", "learnt", "original"),
    [
        ([[1, 2, 9], [1, 2, -9]], {1, 2}, {1, 2}),
        ([[1, -3]], {1, 2, 4}, {1, 2, 4}),
        ([[2, 9], [-9, 4]], {2, 4}, {2, 4}),
        ([[1, 2, 4]], None, None),
        ([[1, 2, 3, 9], [-9, 4]], None, None),
        ([[1, 2, 3, 4, 9], [1, 2, 3, 4, -9]], {1, 2, 3, 4}, None),
        ([[1, -4, 9], [2, -4, -9]], {1, 2, 3}, {1, 2, 3}),
        ([[1, 2, 9]], {1, 2, 3, 4}, {1, 2, 3, 4}),
    ],
    ids=["conflict", "false", "true", "subsumed", "implied", "last conflicts", "instantiated", "nothing"],
)
def test_verdicts(others, learnt, original):
    s = with_learnts(others, [[1, 2, 3, 4]])
    assert after_trying(s, s.learnts.clause[0]) == learnt
    s = with_learnts([[1, 2, 3, 4], *others], [])
    assert after_trying(s, s.originals[0]) == original


def test_an_original_clause_never_goes_on_the_word_of_a_learnt_one():
    s = with_learnts([[1, 2, 3, 4], [-9, 4]], [[1, 2, 3, 9]])
    assert after_trying(s, s.originals[0]) == {1, 2, 3, 4}
    s = with_learnts([[1, 2, 3, 4]], [[1, 2, 4]])
    assert after_trying(s, s.originals[0]) == {1, 2, 4}


def test_causes_are_recounted():
    s = with_learnts([[1, -5], [1, -6], [1, -7]], [[1, 2, 3], [5, 6, 7, 2, 3]])
    assert after_trying(s, s.learnts.clause[0]) is None
    assert s.learnts.glue[1] == 2


def test_waiting_clauses_come_first_and_then_those_of_the_most_frequent_literals():
    s = with_learnts([[1, 2, 3], [5, 4, 6], [5, 4, 7], [5, 8, 9]], [])
    v, (a, b, c, d) = s.tier_vivification, s.originals

    def order():
        while v.tier != ORIGINALS:
            next_tier(s)
        return list(v.candidates)

    assert order() == [b, c, d, a]
    v.tried = v.successes = 2
    next_tier(s)
    assert v.tier == NOWHERE
    assert order() == [d, a, b, c]
    assert is_waiting(s, v.candidates.array).tolist() == [True, True, False, False]


def test_a_pass_keeps_to_its_share_of_the_ticks():
    passes = []

    def note(s):
        v = s.tier_vivification
        if s.event == Event.TIER_DUE and v.tier == NOWHERE:
            passes.append((s.ticks, v.budget, v.left))

    options = EAGER | {"vivify_min_ticks": 0, "vivify_effort": 0.05}
    measure(pigeons(9), Job("kissat4", options, max_conflicts=1500, measure="none"), note)
    ticks, budgets, left = np.transpose(passes)
    assert len(passes) > 4
    assert budgets[1:].tolist() == (0.05 * np.diff([0, *ticks[:-1]])).astype(int).tolist()
    assert -500 < left.min() < 0  # the last clause may overdraw
