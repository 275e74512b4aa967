"""Named queries against figures worked out on paper."""

import numpy as np
import pytest
from scipy.stats import spearmanr

from queries import query
from tests.support.made_up import add, add_counts, data


def values(frame, *columns):
    return pytest.approx(frame[list(columns)].to_numpy(float), rel=1e-5, nan_ok=True)


@pytest.mark.slow
def test_means_per_clause(db):
    rows = {
        "props": [10, 0, 2, 3, 99],
        "decisions": [1, 1, 1, 0, 9],
        "glue": [2, 2, 2, 7, 1],
        "cleanno": [0, 0, 1, 1, 1],
    }
    add(db, data(**rows))
    columns = ("glue", "clauses", "mean", "per_conflict_lived", "relative")
    # Round 1 sets the three glues against each other, as 99 : 2 : 3, and each gets a third of its saving as a weight.
    # Round 0 has glue 2 alone, which gets all of its saving.
    usual = np.average([99, 2, 3], weights=[104 / 3, 104 / 3 + 10, 104 / 3])
    expected = [[1, 1, 99, 9.9, 99 / usual], [2, 3, 4, 0.4, 2 / usual], [7, 1, 3, 0.3, 3 / usual]]
    assert values(query("by-glue", db), *columns) == np.array(expected)
    assert list(query("by-glue", db, params={"cleaning": 0})["mean"]) == [5]
    assert list(query("by-glue", db, params={"per": "conflict"})["mean"]) == [9.9, 0.4, 0.3]
    assert list(query("by-size", db, params={"counter": "decisions"})["mean"]) == [2.4]
    assert list(query("by-glue", db, params={"bands": True}).glue) == [1, 2, 6]
    assert list(query("top-clauses", db).idx) == [4, 0, 3, 2]


def test_a_large_instance_does_not_drown_the_rest(db):
    add(db, data(props=[3, 1] * 20, glue=[2, 3] * 20), instance="small")
    for _ in range(2):
        add(db, data(props=[0] * 50 + [1000] * 50, glue=[2] * 50 + [3] * 50), instance="large")
    assert list(query("by-glue", db, runs="all").relative) == pytest.approx([(1.5 + 0) / 2, (0.5 + 2) / 2])
    assert query("by-glue", db).attrs["runs"] == [3]


def test_concentration(db):
    add(db, data(props=[60, 20, 20] + [0] * 7))
    shares = query("concentration", db).set_index("top_share").saving_share
    assert list(shares[[0.05, 0.1, 0.2, 0.5]]) == pytest.approx([0.3, 0.6, 0.8, 1])


def test_agreement_is_spearmans(db):
    props, used, uses = np.random.RandomState(0).poisson([[1], [2], [1]], (3, 200))
    used += props
    add(db, data(props=props, used=used) | {"proof_use": {"idx": range(200), "core_uses": uses}})
    expected = [spearmanr(a, b).statistic for a, b in ((props, used), (props, uses), (used, uses))]
    assert values(
        query("agreement", db, params={"discount": "nothing"}), "saving_use", "saving_proof", "use_proof"
    ) == np.array([expected])


def test_the_papers_stickiness_figures(db):
    add_counts(db, {1: 80, 2: 85, 3: 100, 4: 100, 5: 100}, {(1, 2): 15, (3, 4): 90, (4, 5): 100})
    assert list(query("stickiest", db).stick.round(2)) == [1, 0.82, 0.1]
    assert list(query("partners", db, params={"var": 4}).partner) == [5, 3]
    assert list(query("sticky-groups", db, params={"threshold": 0.8}).members) == ["3,4,5"]
    assert list(query("sticky-groups", db, params={"threshold": 0.1}).members) == ["3,4,5", "1,2"]
    assert values(query("stickiness-distribution", db), "up_to", "pairs") == np.array(
        [[0, 7], [0.1, 1], [0.9, 1], [1, 1]]
    )
    assert set(query("stickiest", db).coverage) == {"all (5 of 5)"}


@pytest.fixture
def contest(db):
    """Two seeds each under a limit of 10; None is a timeout."""
    times = {
        "s": {"sat": (1, 3), "unsat": (4, 4), "hard": (None, None), "mixed": (None, 8)},
        "s+gb": {"sat": (2, 2), "unsat": (None, None), "hard": (5, 7), "mixed": (None, None)},
    }
    for solver, results in times.items():
        for instance, seconds in results.items():
            for seed, time in enumerate(seconds):
                status = "UNKNOWN" if time is None else "UNSAT" if instance == "unsat" else "SAT"
                glue = {"conflicts": 50, "decisions": 100 if solver == "s" else 200, "glue_decisions": 1}
                run = {"instance": instance, "family": instance[0], "solver": solver, "preset": solver, "settings": ""}
                run |= {"seed": seed, "shuffle": 0, "time_limit": 10, "measures": "none"}
                add(db, status=status, solve_seconds=time or 10.1, **run, **glue)
    add(db, **run, status="INTERRUPTED", solve_seconds=1)
    return db


@pytest.mark.slow
def test_competition_tables(contest):
    par2 = query("par2", contest)
    # s: 2 + 4 + 20 + 14, with seed totals of 45 and 35. s+gb: 2 + 20 + 6 + 20, with 47 and 49.
    expected = [[1.5, 1, 2.5, 40, 50**0.5], [2, 0, 2, 48, 2**0.5]]
    assert values(par2, "sat", "unsat", "solved", "par2", "par2_sd") == np.array(expected)
    assert par2.attrs["warnings"] == []
    exclusive = query("exclusive", contest)
    assert list(exclusive.solved_by) == ["s", "s+gb"]
    assert values(exclusive, "instances", "baseline_glr", "solver_glr") == np.array([[1, 0.5, 0.25]] * 2)
    cactus = query("cactus", contest).query("solver == 's'")
    expected = [[1, 0.5, 0, 1], [3, 1, 1, 1], [4, 2, 2, 2], [8, 2.5, 2, 3]]
    assert values(cactus, "seconds", "solved", "low", "high") == np.array(expected)
    assert list(query("solved-difference", contest).difference) == [-0.5, 0.5, 0, -1, -0.5, 0, -0.5]
    assert list(query("by-family", contest).query("family == 'm'").par2) == [14, 20]
    assert list(query("solver-scatter", contest, params={"baseline": "s+gb"}).solver_seconds) == [20, 14, 2, 4]


def test_work_in_place_of_seconds(db):
    for solver, instance, status, conflicts in (
        ("a", "f", "SAT", 10),
        ("b", "f", "SAT", 30),
        ("a", "g", "UNKNOWN", 50),
        ("b", "g", "UNSAT", 40),
    ):
        add(db, solver=solver, instance=instance, status=status, conflicts=conflicts, solve_seconds=1)
    by = {"by": "conflicts"}
    assert values(query("cactus", db, params=by), "work", "solved") == np.array([[10, 1], [30, 1], [40, 2]])
    scatter = query("solver-scatter", db, params=by)
    assert values(scatter, "baseline_work", "solver_work", "baseline_solved") == np.array([[10, 30, 1], [100, 40, 0]])


@pytest.mark.slow
def test_unlike_runs_are_not_mixed_silently(contest):
    add(contest, instance="sat", status="UNSAT", solve_seconds=1, time_limit=60, measures="usefulness")
    add(contest, instance="sat", solver="t", status="SAT", solve_seconds=11, time_limit=10, measures="none")
    par2 = query("par2", contest)
    assert values(par2, "time_limit", "par2") == np.array([[10, 20], [10, 40], [10, 48], [60, 1]])
    for cause in ("CONTRADICTION", "different time limits", "measured different things", "same instances"):
        assert any(cause in warning for warning in par2.attrs["warnings"])


def test_glue_tables(db):
    counts = {"conflicts": 50, "decisions": 100, "variables": 20, "glue_variables": 5, "learnt_clauses": 50}
    counts |= {"glue_decisions": 60, "glue_conflicts": 42, "glue_learnt": 42, "glue_lbd_sum": 126, "glue_clauses": 10}
    counts |= {
        "nonglue_decisions": 40,
        "nonglue_conflicts": 8,
        "nonglue_learnt": 8,
        "nonglue_lbd_sum": 40,
        "glue_sum": 166,
    }
    rounds = {name: [count, 3 * count] for name, count in counts.items() if name != "variables"}
    add(db, {"cleanings": rounds | {"cleanno": [0, 1], "glue_conflicts": [42, 54]}}, status="SAT", **counts)
    assert values(query("glue-efficiency", db), "glue_lr", "nonglue_lr", "glue_albd", "nonglue_albd") == np.array(
        [[0.7, 0.2, 3, 5]]
    )
    assert values(query("glue-bias", db), "gf", "glue_share") == np.array([[0.25, 0.6]])
    assert values(query("glue-rates", db), "glr", "albd", "g2l") == np.array([[0.5, 3.32, 0.2]])
    assert values(query("glue-over-time", db), "conflicts", "glue_lr", "gf") == np.array(
        [[50, 0.7, 0.25], [150, 0.1, 0.75]]
    )
