import pytest

from solver import PRESETS
from solver.core.clauses import HEADER
from solver.core.invariants import check_invariants
from solver.core.watches import END
from solver.state import Event
from tests.support.formulas import EAGER, gated, pigeons
from tests.support.heuristics import Everything
from tests.support.stepping import measure
from tracker import Job


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "heuristic"),
    [*((preset, None) for preset in PRESETS), ("kissat4", Everything), ("maple-cbt", Everything)],
)
def test_they_hold_after_every_step(preset, heuristic):
    job = Job(preset, EAGER, seed=1, max_conflicts=120, measure="usefulness,propagation", heuristic=heuristic)
    assert measure(gated(3, 120), job, check_invariants)[0].conflicts > 60


def swap(array, i, j):
    array[[i, j]] = array[[j, i]]


def unpropagate(s):
    s.values.array[[s.trail[len(s.trail) - 1], s.trail.pop() ^ 1]] = 0
    s.head = len(s.trail)


@pytest.mark.parametrize(
    ("preset", "damage", "message"),
    [
        ("glucose4", lambda s: s.trail.pop(), "each true literal"),
        ("glucose4", lambda s: swap(s.trail.array, s.level_starts[0], s.level_starts[1]), "begins with its decision"),
        ("glucose4", lambda s: swap(s.arena.array, s.originals[0] + HEADER, s.originals[0] + HEADER + 2), "watch it"),
        ("glucose4", lambda s: s.watches.bounds.__setitem__(END, 10**6), "without overlap"),
        ("glucose4", unpropagate, "only satisfied clauses"),
        ("glucose4", lambda s: swap(s.heap.keys.array, 0, 1), "finds each variable"),
        ("glucose4", lambda s: s.scores.values.array.fill(5), "its variable's score"),
        ("kissat4", lambda s: setattr(s.queue, "cursor", s.queue.stamp.array.argmin()), "newer than the cursor"),
    ],
)
def test_damage_is_noticed(preset, damage, message):
    class Found(Exception):
        pass

    def stop_when_propagated(s):
        if s.event == Event.CLEANING_DUE and len(s.level_starts) > 1 and s.level_starts.array[-1] < len(s.trail) - 1:
            raise Found(s)

    with pytest.raises(Found) as found:
        measure(pigeons(7), Job(preset, EAGER | {"modes": "none"}, measure="none"), stop_when_propagated)
    (s,) = found.value.args
    check_invariants(s)
    damage(s)
    with pytest.raises(AssertionError, match=message):
        check_invariants(s)
