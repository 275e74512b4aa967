import numpy as np
import pytest

from solver import Formula, Solver
from solver.heuristic_state import Ordering
from solver.heuristics.restarting.restart import record, take_restart
from solver.state import Event
from tests.support.formulas import pigeons
from tests.support.stepping import measure
from tracker import Job


def test_maple_lrb_alternates_two_modes_with_scores_of_their_own():
    ends, resting = [], []

    def note(s):
        assert s.scores.live == Ordering.LRB
        if s.event == Event.MODE_OVER:
            ends.append((s.stats.conflicts, s.found.restarts_glue, s.scores.values.dump()))
            resting.append(s.mode.values.dump())

    options = {"mode_first": 300, "restart_window": 10, "restart_factor": 0.9, "clean_interval": 350}
    _, tables = measure(pigeons(9), Job("maple-lrb", options, max_conflicts=3000, measure="none"), note)
    conflicts, restarts, scores = zip(*ends, strict=True)
    lengths, restarts = np.diff([0, *conflicts]), np.diff([0, *restarts])
    assert lengths[0] >= 300
    assert lengths[1:7:2] == pytest.approx([103, 113, 124], abs=3)  # a switch waits for a pause in the conflicts
    assert all(lengths[2:7:2] >= [200, 220, 242])
    assert not restarts[1::2].any()
    assert restarts[::2].all()
    assert all(np.array_equal(left, kept) for left, kept in zip(scores, resting[1:], strict=False))
    assert not np.array_equal(scores[1], scores[0])
    assert set(tables["cleanings"]["mode"]) == {"focused", "stable"}


@pytest.mark.parametrize(("conflicts", "restarts"), [(9999, False), (10_000, True)])
def test_a_focused_phase_restarts_more_readily_once_it_is_used_up(conflicts, restarts):
    s = Solver(Formula.from_clauses([], 1), "maple-lrb").state
    s.stats.conflicts, s.restart.glue_sum, s.restart.glue_count = conflicts, 10, 1
    for _ in range(50):
        record(s.restart.glues, 12)
    assert take_restart(s) == restarts
