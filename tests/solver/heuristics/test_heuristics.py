"""Each update rule against values worked out on paper. Kernels run here as plain Python."""

import numpy as np
import pytest

from solver import Formula, Solver
from solver.core.scores import rescale, score, set_score
from solver.core.trail import assign, open_level
from solver.heuristic_state import Heuristic
from solver.heuristics import dist
from solver.heuristics.cleaning import clean, start_schedule
from solver.heuristics.dist import bump_dist
from solver.heuristics.glue_variables import count_learnt
from solver.heuristics.learnts import add_learnt, recount
from solver.heuristics.luby import next_luby_interval
from solver.heuristics.restart import observe_conflict, record, take_restart
from solver.heuristics.retreat import retreat
from solver.heuristics.tiers import CORE, LOCAL, TIER2, demote
from solver.search import Budget, search, step
from solver.state import KEPT_FOR_GOOD, NO_CLAUSE, PROTECTED, RECOUNTED, Event
from tests.formulas import EAGER, gated, pigeons, random_formula
from tests.naive.search import Copy
from tests.stepping import measure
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
    assert scores(s, Heuristic.VSIDS) == [0, 1, 1, 1, 0, 1, 0]
    assert s.scores.vsids_increment == 1 / 0.8


def test_extra_bump_needs_a_learnt_reason_of_lower_glue():
    s = at_first_lesson()
    lesson, s.analysis.glue = s.analysis.learnt.dump(), 1
    s.analysis.learnt.load([4, 7])
    s.reason[2] = add_learnt(s)
    s.analysis.learnt.load(lesson)
    s.analysis.glue = 2
    step(s)
    assert scores(s, Heuristic.VSIDS) == [0, 1, 2, 1, 0, 1, 0]


def test_vsids_decay_rises_to_its_cap():
    solver = Solver(pigeons(9), options={"var_decay_interval": 100})
    solver.solve(350)
    assert solver.state.scores.vsids_decay == pytest.approx(0.83)
    solver.solve(2000)
    assert solver.state.scores.vsids_decay == 0.95


def test_lrb_rewards_participation_and_the_reason_side_and_decays_the_unassigned():
    s = at_first_lesson(branching="lrb")
    set_score(s, Heuristic.LRB, 0, 0.5)
    s.lrb.score_when_assigned[3] = 0.25
    step(s)
    retreat(s, 0)
    a = 0.4 - 1e-6  # every reward is 1 conflict in 1; 5 and 7 get theirs as reasons
    expected = [0.5 * 0.95, a, a, a + (1 - a) * 0.25, a, a, a]
    assert np.array(scores(s, Heuristic.LRB)) / s.lrb.inflation == pytest.approx(expected)


def test_dist_scores_the_longest_distance():
    s = at_first_lesson(dist=True)
    bump_dist(s)
    # 2 and 3 are in the conflict; 4 is a step behind, and so is 6 by its longer path. Each level stops at its UIP.
    assert scores(s, Heuristic.DIST) == pytest.approx([0, 1, 1, 2 / 0.6, 0, 2 / 0.6, 0])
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
    set_score(s, Heuristic.DIST, b - 1, 1e99)
    monkeypatch.setattr(dist, "rescale", lambda *arguments: passes.append(rescale(*arguments)))
    bump_dist(s)
    assert len(passes) == dist.RESCALES_TO_ZERO
    assert score(s, Heuristic.DIST, b - 1) == 0
    assert score(s, Heuristic.DIST, 0) == pytest.approx(score(s, Heuristic.DIST, 1) / 0.6, rel=1e-3)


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
    assert scores(s, Heuristic.VSIDS)[3::2] == after_backjump
    retreat(s, 0)
    assert scores(s, Heuristic.VSIDS)[3::2] == after_restart
    assert list(s.glue.level) == [0, 0, 0, 1, 0, 1, 0]


@pytest.mark.parametrize(("mode", "expected"), [("once", 2 * (0.4 + 0.6 * 0.25)), ("immediate", 0.4 + 0.6 * 0.5)])
def test_glue_bumping_under_lrb(mode, expected):
    s = at_first_lesson("maple-lrb", glue_bump=mode, lrb_step_fall=0)
    s.lrb.score_when_assigned[3] = 0.25
    step(s)
    assert score(s, Heuristic.LRB, 3) / s.lrb.inflation == pytest.approx(expected)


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


def blank(preset="glucose4", **options):
    s = Solver(Formula.from_clauses([], 40), preset, options).state
    start_schedule(s)
    return s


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


def add(s, size, glue, activity=1.0):
    s.analysis.learnt.load(2 * np.arange(size))
    s.analysis.glue = glue
    clause = add_learnt(s)
    s.learnts.activity[len(s.learnts.idx) - 1] = activity
    return clause


@pytest.mark.parametrize(
    ("options", "dropped"),
    [
        ({}, [2, 3, 5]),
        ({"cleaning_ties": "shorter"}, [2, 4, 5]),
        ({"cleaning": "size"}, [2, 3]),  # the longest of all has glue 2
        ({"cleaning": "activity"}, [3, 5]),
        ({"cleaning": "none"}, []),
        ({"clean_fraction": 1}, [2, 3, 4, 5]),
        ({"spare_rate": 1}, []),
    ],
)
def test_cleaning_order(options, dropped):
    s = blank(**options)
    for size, glue, activity in [(2, 2, 0), (30, 2, 1), (20, 9, 9), (10, 5, 2), (6, 5, 8), (7, 7, 3)]:
        add(s, size, glue, activity)
    clean(s)
    assert np.flatnonzero(s.learnts.clause.array == NO_CLAUSE).tolist() == dropped


def test_cleaning_spares_reasons_and_protected_clauses_once():
    s = blank(clean_fraction=1)
    assign(s, 0, add(s, 9, 9), 0)
    add(s, 9, 9)
    s.learnts.flags[1] = PROTECTED
    clean(s)
    assert s.cleaning.live == 2
    clean(s)
    assert list(s.learnts.clause.array != NO_CLAUSE) == [True, False]


@pytest.mark.parametrize(
    ("preset", "options", "expected"),
    [
        ("glucose4", {"clean_postpone": 0}, [2000, 4600, 7800, 11_600]),
        ("glucose1", {}, [5000, 11_000]),
        ("glueminisat", {}, [5000, 15_000]),
        ("maple-lrb", {}, [15_000]),
    ],
)
def test_cleaning_schedules(preset, options, expected):
    _, tables = measure(pigeons(11), Job(preset, options, max_conflicts=expected[-1] + 100, measure="none"))
    late = tables["cleanings"].conflicts.to_numpy()[:-1] - expected  # a cleaning waits for a pause in the conflicts
    assert late.min() >= 0
    assert late.max() < 20


def test_minisat_limit_grows():
    solver = Solver(pigeons(9), "minisat")
    solver.solve(500)  # past 100, 250 and 475
    assert solver.state.cleaning.limit == pytest.approx(pigeons(9).clauses / 3 * 1.1**3)


def falsify(s, levels):
    for variable, level in enumerate(levels):
        assign(s, 2 * variable + 1, NO_CLAUSE, level)
    open_level(s, 78)


@pytest.mark.parametrize(
    ("preset", "levels", "glue", "flags"),
    [
        ("glucose4", [1, 2, 3, 4, 4], 5, 0),
        ("glucose4", [1, 2, 3, 3, 3], 3, PROTECTED),
        ("glucose4", [0, 3, 3, 3, 3], 2, PROTECTED),
        ("glueminisat", [1, 2, 3, 3, 3], 5, 0),
        ("glueminisat", [0, 2, 3, 3, 3], 4, 0),
        ("glueminisat", [0, 3, 3, 3, 3], 3, KEPT_FOR_GOOD),
        ("maple-lrb", [1, 2, 3, 4, 4], 5, 0),  # the original stores 4 at birth
        ("maple-lrb", [0, 1, 2, 3, 3], 3, PROTECTED | RECOUNTED),
    ],
)
def test_recounts(preset, levels, glue, flags):
    s = blank(preset)
    clause = add(s, 5, 5)
    falsify(s, levels)
    recount(s, clause)
    assert (s.learnts.glue[0], s.learnts.flags[0]) == (glue, flags)
    assert s.restart.glues.total == (glue if preset == "glueminisat" and glue < 5 else 0)


def test_tiers():
    s = blank("maple-lrb")
    for glue in (4, 5, 7, 8):
        add(s, 8, glue)
    assert list(s.learnts.tier) == [CORE, TIER2, TIER2, LOCAL]
    s.stats.conflicts, s.learnts.last_used[1] = 30_001, 1
    demote(s)
    assert list(s.learnts.tier) == [CORE, TIER2, LOCAL, LOCAL]


def test_recounts_promote_at_3_and_6():
    s, tiers = blank("maple-lrb"), []
    clause = add(s, 10, 10)
    for count in (7, 6, 4, 3):
        s.level.array[:10] = np.minimum(np.arange(10), count)  # level 0 is among them
        recount(s, clause)
        tiers.append((s.learnts.glue[0], s.learnts.tier[0]))
    assert tiers == [(7, LOCAL), (6, TIER2), (4, TIER2), (3, CORE)]


def test_a_vivified_clause_keeps_its_idx():
    options = {"vivify": True, "vivify_interval": 1}
    s = Solver(Formula.from_clauses([[1, 5], [2, -5]]), options=options).state
    start_schedule(s)
    s.stats.learnt_clauses = s.stats.conflicts = 1
    add(s, 4, 4)  # (1 2 3 4), where not 1 implies 2
    step(s)
    step(s)
    assert Copy(s).literals(s.learnts.clause[0]) == [0, 2]
    assert (s.learnts.idx[0], s.learnts.size[0], s.learnts.glue[0], s.stats.propagations) == (0, 2, 2, 0)


@pytest.mark.parametrize("seed", range(3))
def test_trail_invariants_under_chronological_backtracking(seed):
    disordered = []

    def check(s):
        if s.event != Event.NONE or s.noted < len(s.trail) - 1:
            return
        copy = Copy(s)
        assert len(copy.true) == len(copy.trail) == np.count_nonzero(s.values.array) // 2
        decisions = [copy.trail[at] >> 1 for at in s.level_starts]
        assert [copy.level[v] for v in decisions] == list(range(1, len(decisions) + 1))
        earlier = set()
        for literal in copy.trail:
            if (reason := copy.reason[literal >> 1]) >= 0:
                assert {other ^ 1 for other in copy.literals(reason) if other != literal} <= earlier
                assert copy.level[literal >> 1] == max(copy.level[v] for v in copy.causes(literal >> 1))
            earlier.add(literal)
        if s.level_starts.size and s.head == s.level_starts[len(decisions) - 1]:  # just decided: nothing was missed
            before = copy.true - {copy.trail[-1]}
            for clause in (*s.originals, *(c for c in s.learnts.clause if c != NO_CLAUSE)):
                lits = copy.literals(clause)
                assert before.intersection(lits) or sum(literal ^ 1 not in before for literal in lits) > 1
        levels = [copy.level[literal >> 1] for literal in copy.trail]
        disordered.append(levels != sorted(levels))

    measure(gated(seed, 90), Job("maple-cbt", EAGER | {"vivify": False}, max_conflicts=150, measure="none"), check)
    assert sum(disordered) > 10
