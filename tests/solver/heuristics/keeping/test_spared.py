"""The spared sample must leave the policy as it is for the other clauses."""

import numpy as np
import pytest

from solver import Solver
from solver.heuristics.keeping.cleaning import clean
from solver.state import NO_CLAUSE, REPRIEVED, SPARED
from tests.support.formulas import pigeons
from tests.support.stepping import measure
from tracker import Job

OFTEN = {"schedule": "interval", "clean_interval": 500, "clean_step": 0, "clean_postpone": 0}


@pytest.mark.parametrize("options", [{}, {"cleaning": "random"}, {"tiers": True}, {"clean_postpone": 100}])
def test_a_cleaning_treats_the_others_as_if_nothing_had_been_spared(options):
    solver = Solver(pigeons(9), options=OFTEN | {"spare_rate": 0.3} | options)
    solver.solve(3300)
    s, snapshot = solver.state, solver.snapshot()
    spared, reprieved = s.learnts.flags.array & SPARED != 0, s.learnts.flags.array & REPRIEVED != 0
    assert reprieved.sum() == s.cleaning.reprieved > 100
    clean(s)
    gone, due = s.learnts.clause.array == NO_CLAUSE, s.cleaning.due
    solver.restore(snapshot)
    s.learnts.clause.array[reprieved] = NO_CLAUSE
    s.learnts.flags.array[:] &= ~SPARED
    clean(s)
    assert np.array_equal(gone, (s.learnts.clause.array == NO_CLAUSE) & ~spared)
    assert s.cleaning.due == due


@pytest.mark.parametrize("rate", [0, 0.2, 0.6])
def test_half_of_the_others_go_in_every_round(rate):
    options = OFTEN | {"spare_rate": rate, "protect_glue": 0}
    data = measure(pigeons(10), Job(options=options, max_conflicts=6100, measure="usefulness"))[1]["data"]
    shares = data[~data.spared].groupby("cleanno").deleted.mean()[:-1]
    assert shares.to_numpy() == pytest.approx(0.5, abs=0.06)
    assert not data.deleted[data.spared].any()


def test_minisat_cleans_as_often_whatever_is_spared():
    def rounds(rate):
        solver = Solver(pigeons(9), "minisat", {"spare_rate": rate})
        solver.solve(5000)
        return solver.state.cleaning.cleanno

    assert rounds(0.5) == pytest.approx(rounds(0), rel=0.1)
