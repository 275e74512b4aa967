"""Branching scores and Glue Bumping against values worked out on paper. Kernels run here as plain Python."""

import numpy as np
import pytest

from solver import Formula, Solver
from solver.core.scores import rescale, score, set_score
from solver.heuristic_state import Ordering
from solver.heuristics.deciding import dist
from solver.heuristics.deciding.dist import bump_dist
from solver.heuristics.deciding.glue_variables import count_learnt
from solver.heuristics.keeping.cleaning import start_schedule
from solver.heuristics.keeping.learnts import add_learnt
from solver.heuristics.retreat import retreat
from solver.search import Budget, search, step
from solver.state import Event
from tests.support.formulas import EAGER, pigeons, random_formula
from tests.support.stepping import measure
from tracker import Job

# With ties to the highest variable and polarity true: decide 7, so 6; decide 5, so 4, then 3 and 2, and a conflict.
# The clause learnt is (-4 -6). Variable 1 is never assigned.
CLAUSES = [[-7, 6], [-5, 4], [-4, 3], [-4, -6, 2], [-3, -2, -6]]


def at_first_lesson(preset="glucose4", **options):
    solver = Solver(Formula.from_clauses(CLAUSES), preset, {"polarity": "true"} | options)
    start_schedule(solver.state)
    while solver.state.event != Event.LEARNT:
        step(solver.state)
    return solver.state


def scores(s, heuristic):
    return [score(s, heuristic, variable) for variable in range(7)]


def test_first_uip_and_vsids():
    s = at_first_lesson()
    assert (list(s.analysis.learnt), s.analysis.glue, s.analysis.jump_level) == ([7, 11], 2, 1)
    step(s)
    assert scores(s, Ordering.VSIDS) == [0, 1, 1, 1, 0, 1, 0]
    assert s.scores.vsids_increment == 1 / 0.8


def test_extra_bump_needs_a_learnt_reason_of_lower_glue():
    s = at_first_lesson()
    lesson, s.analysis.glue = s.analysis.learnt.dump(), 1
    s.analysis.learnt.load([4, 7])
    s.reason[2] = add_learnt(s)
    s.analysis.learnt.load(lesson)
    s.analysis.glue = 2
    step(s)
    assert scores(s, Ordering.VSIDS) == [0, 1, 2, 1, 0, 1, 0]


def test_vsids_decay_rises_to_its_cap():
    solver = Solver(pigeons(9), options={"var_decay_interval": 100})
    solver.solve(350)
    assert solver.state.scores.vsids_decay == pytest.approx(0.83)
    solver.solve(2000)
    assert solver.state.scores.vsids_decay == 0.95


def test_lrb_rewards_participation_and_the_reason_side_and_decays_the_unassigned():
    s = at_first_lesson(branching="lrb")
    set_score(s, Ordering.LRB, 0, 0.5)
    s.lrb.score_when_assigned[3] = 0.25
    step(s)
    retreat(s, 0)
    a = 0.4 - 1e-6  # every reward is 1 conflict in 1; 5 and 7 get theirs as reasons
    expected = [0.5 * 0.95, a, a, a + (1 - a) * 0.25, a, a, a]
    assert np.array(scores(s, Ordering.LRB)) / s.lrb.inflation == pytest.approx(expected)


def test_dist_scores_the_longest_distance():
    s = at_first_lesson(dist=True)
    bump_dist(s)
    # 2 and 3 are in the conflict; 4 is a step behind, and so is 6 by its longer path. Each level stops at its UIP.
    assert scores(s, Ordering.DIST) == pytest.approx([0, 1, 1, 2 / 0.6, 0, 2 / 0.6, 0])
    assert s.scores.dist_increment == pytest.approx(1 / 0.6)


def test_dist_passes_over_all_scores_a_few_times_however_long_the_chain(monkeypatch):
    n, passes = 6000, []
    a, b, c = n + 3, n + 2, n + 1
    chain = [[a, 1], *([-i, i + 1] for i in range(1, n)), [a, -n, b, c], [a, -n, b, -c]]
    s = Solver(Formula.from_clauses(chain), options={"dist": True}).state
    start_schedule(s)
    budget = Budget()
    budget.single_step = True
    while s.event != Event.LEARNT:
        search(s, budget)
    set_score(s, Ordering.DIST, b - 1, 1e99)
    monkeypatch.setattr(dist, "rescale", lambda *arguments: passes.append(rescale(*arguments)))
    bump_dist.__wrapped__(s)
    assert len(passes) == dist.RESCALES_TO_ZERO
    assert score(s, Ordering.DIST, b - 1) == 0
    assert score(s, Ordering.DIST, 0) == pytest.approx(score(s, Ordering.DIST, 1) / 0.6, rel=1e-3)


def test_mixed_branching_goes_through_its_phases():
    phases = []
    job = Job("maple-lcm-dist", EAGER, max_conflicts=600, measure="none")
    measure(pigeons(8), job, lambda s: phases.append((s.scores.live.name, s.scores.learning_rates)))
    assert list(dict.fromkeys(phases)) == [("DIST", False), ("DIST", True), ("LRB", True), ("VSIDS", False)]


@pytest.mark.parametrize(
    ("options", "after_backjump", "after_restart"),
    [
        # Variables 4 and 6 have score 1 and glue level 1, with one glue clause of two literals.
        ({"glue_bump": "off"}, [1, 1], [1, 1]),
        ({"glue_bump": "once"}, [2, 1], [2, 2]),
        ({"glue_bump": "always"}, [2, 1], [4, 2]),
        ({"glue_bump": "immediate"}, [2, 2], [2, 2]),
        ({"glue_bump": "once", "glue_bump_divisor": "literals"}, [1.5, 1], [1.5, 1.5]),
    ],
)
def test_glue_bumping(options, after_backjump, after_restart):
    s = at_first_lesson(**options)
    step(s)
    assert scores(s, Ordering.VSIDS)[3::2] == after_backjump
    retreat(s, 0)
    assert scores(s, Ordering.VSIDS)[3::2] == after_restart
    assert list(s.glue.level) == [0, 0, 0, 1, 0, 1, 0]


@pytest.mark.parametrize(("mode", "expected"), [("once", 2 * (0.4 + 0.6 * 0.25)), ("immediate", 0.4 + 0.6 * 0.5)])
def test_glue_bumping_under_lrb(mode, expected):
    s = at_first_lesson("maple-lrb", glue_bump=mode, lrb_step_fall=0)
    s.lrb.score_when_assigned[3] = 0.25
    step(s)
    assert score(s, Ordering.LRB, 3) / s.lrb.inflation == pytest.approx(expected)


def test_only_glue_2_makes_glue_variables():
    s = at_first_lesson()
    s.analysis.glue = 3
    count_learnt(s)
    assert (s.stats.glue_variables, s.stats.glue_clauses, s.stats.nonglue_lbd_sum) == (0, 0, 3)


def test_glue_statistics_equal_a_recount():
    glue_variables, kinds, lessons = set(), [], []

    def recount_them(s):
        if s.stats.decisions > len(kinds):
            kinds.append(s.trail[len(s.trail) - 1] >> 1 in glue_variables)
        if s.event == Event.LEARNT:
            lessons.append((kinds[-1], s.analysis.glue))
            glue_variables.update(literal >> 1 for literal in s.analysis.learnt if s.analysis.glue == 2)

    _, tables = measure(random_formula(3, 100), Job(measure="none", max_conflicts=300), recount_them)
    last = tables["cleanings"].iloc[-1]
    assert 0 < last.glue_decisions == sum(kinds) == last.decisions - last.nonglue_decisions
    assert last.glue_learnt == sum(kind for kind, _ in lessons)
    assert last.glue_lbd_sum == sum(glue for kind, glue in lessons if kind)
    assert last.glue_conflicts + last.nonglue_conflicts == last.conflicts
    assert set(tables["variables"].variable - 1) == glue_variables
