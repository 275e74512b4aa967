"""Cleaning, recounts of glue and tiers against values worked out on paper. Kernels run here as plain Python."""

import numpy as np
import pytest

from solver import Solver
from solver.core.trail import assign, open_level
from solver.heuristics.keeping.cleaning import clean
from solver.heuristics.keeping.learnts import recount
from solver.heuristics.keeping.tiers import CORE, LOCAL, TIER2, demote
from solver.state import KEPT_FOR_GOOD, NO_CLAUSE, PROTECTED, RECOUNTED
from tests.support.formulas import pigeons
from tests.support.states import add, blank
from tests.support.stepping import measure
from tracker import Job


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
