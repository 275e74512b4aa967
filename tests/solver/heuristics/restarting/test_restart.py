"""The restart rules against values worked out on paper. Kernels run here as plain Python."""

import pytest

from solver.heuristics.restarting.luby import next_luby_interval
from solver.heuristics.restarting.restart import observe_conflict, record, take_restart
from tests.support.states import blank


def test_luby_sequence():
    s, values = blank(), []
    for _ in range(15):
        values.append(s.restart.luby_value)
        next_luby_interval(s)
    assert values == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


@pytest.mark.parametrize(
    ("glue", "decisions", "propagations", "expected"),
    [
        (12, 100, 500, None),  # 12 * 0.8 is under the mean of 10
        (13, 100, 500, "restarts_glue"),
        (10, 105, 500, None),  # 2.1 * 0.95 is under the mean of 2
        (10, 106, 500, "restarts_speed"),
        (13, 100, 1000, "restarts_glue"),  # 20 is not over twice the mean of 10
        (13, 100, 1001, "restarts_blocked_by_propagations"),
    ],
)
def test_restart_rules(glue, decisions, propagations, expected):
    s = blank("glueminisat")
    s.stats.load({"conflicts": 1000, "decisions": 2000, "propagations": 10_000})
    s.restart.load({"conflicts": 950, "decisions": 2000 - decisions, "propagations": 10_000 - propagations})
    s.restart.glue_sum, s.restart.glue_count = 10_000, 1000
    for _ in range(50):
        record(s.restart.glues, glue)
    assert take_restart(s) == (expected in ("restarts_glue", "restarts_speed"))
    assert [name for name, count in s.found.dump().items() if count] == ([expected] if expected else [])


@pytest.mark.parametrize(("trail", "blocked"), [(14, 0), (15, 1)])
def test_a_long_trail_blocks(trail, blocked):
    s = blank()
    s.stats.conflicts, s.trail.size = 10_001, trail
    for _ in range(5000):
        record(s.restart.trails, 10)
        record(s.restart.glues, 5)
    observe_conflict(s)
    assert (s.found.restarts_blocked_by_trail, s.restart.glues.count) == (blocked, 1 if blocked else 50)
