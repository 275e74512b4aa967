"""The twin of the column `saved` is in `test_probes_equal_naive_ones_and_leave_no_trace`."""

from collections import Counter

import pytest

from solver.state import Event
from tests.support.formulas import ALL_PRESETS, EAGER, gated
from tests.support.stepping import measure
from tracker import Job


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_decisions_and_learnt_clauses_equal_naive_counts(preset):
    decisions, learnt = Counter(), Counter()

    def count(s):
        if s.stats.decisions > decisions.total():
            decisions[(s.trail.array[-1] >> 1) + 1] += 1
        if s.event == Event.LEARNT:
            learnt.update((literal >> 1) + 1 for literal in s.analysis.learnt)

    result, tables = measure(gated(2, 110), Job(preset, EAGER, max_conflicts=150, measure="usefulness,profile"), count)
    profile = tables["variable_profile"].set_index("variable")
    assert Counter(profile.decisions.to_dict()) == decisions
    assert Counter(profile.learnt.to_dict()) == learnt
    assert profile.decisions.sum() == result.decisions
    assert profile.saved.sum() == pytest.approx(tables["data"].props.sum())
    assert profile.any(axis=1).all()


@pytest.mark.parametrize("settings", [{"shuffle": 3}, {"options": {"preprocess": True}}, {"clause_rate": 0.3}])
def test_the_rows_have_the_inputs_numbers_and_add_up(settings):
    result, tables = measure(gated(8, 100), Job(measure="usefulness,profile,literals", **settings))
    profile = tables["variable_profile"].set_index("variable")
    assert profile.decisions.sum() == result.decisions
    assert profile.saved.sum() == pytest.approx(tables["data"].props.sum())
    assert profile.saved.sum() > 0
    if "clause_rate" not in settings:
        assert Counter(profile.learnt.to_dict()) == Counter(tables["literals"].literal.abs())
