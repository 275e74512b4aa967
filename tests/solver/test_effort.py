import numpy as np
import pytest

from solver import Formula, Solver
from solver import effort as weights
from solver.effort import effort, note_size
from solver.search import Budget, search
from solver.solver import Observer
from solver.state import Event
from tests.support.formulas import ALL_PRESETS, EAGER, gated, pigeons
from tests.support.stepping import Tables, measure, solver_for
from tracker import Job
from tracker.recording.history import search_counts
from tracker.recording.recorder import Recorder


def test_counts_worked_out_on_paper():
    # Deciding 4 visits (-4 3), and the long clause, whose watch moves to -1. 3 visits (-3 2). 2 visits the long
    # clause again, which implies -1.
    solver = Solver(Formula.from_clauses([[-4, 3], [-3, 2], [-4, -2, -1]]), options={"polarity": "true"})
    assert solver.solve().status == "SAT"
    counts = {name: count for name, count in solver.state.counts.dump().items() if count}
    assert counts == {"literals_propagated": 4, "watches_visited": 4, "watches_moved": 1}


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_effort_weighs_the_stored_counts_and_measuring_adds_none(preset):
    job = Job(preset, EAGER, seed=2, max_conflicts=300, measure="all", propagation_rate=0.2)
    plain = solver_for(gated(4, 110), job)
    plain.solve(job.max_conflicts)
    rounds = measure(gated(4, 110), job)[1]["cleanings"]
    counts = search_counts(plain.state)
    assert rounds.iloc[-1][list(counts)].to_dict() == counts
    names = ["conflicts", *plain.state.counts.fields]
    expected = sum(getattr(weights, name.upper()) * rounds[name] for name in names)
    assert list(rounds.effort) == pytest.approx(list(expected), abs=1)
    assert rounds.effort.is_monotonic_increasing


def test_every_count_is_raised_by_some_preset():
    raised = set()
    for preset in ("glueminisat", "kissat4"):
        solver = Solver(gated(4, 110), preset, EAGER)
        solver.solve(300)
        raised |= {name for name, count in solver.state.counts.dump().items() if count}
    assert set(solver.state.counts.fields) - raised == {"cache_strain"}


def test_vivification_counts():
    solver = Solver(pigeons(6), "kissat4", EAGER)
    solver.solve(400)
    s = solver.state
    assert s.counts.literals_propagated - s.stats.propagations == s.found.propagations_outside_search > 0


def test_strain_follows_the_doublings_of_memory():
    solver = Solver(pigeons(6))
    s = solver.state
    assert s.strain == 0
    s.arena.resize(8 * weights.CACHE_BYTES // s.arena.array.itemsize)
    note_size(s)
    solver.solve(10)
    assert s.counts.cache_strain == 3 * weights.STRAIN_PER_DOUBLING * s.counts.literals_propagated > 0


@pytest.mark.parametrize("preset", ["glucose4", "kissat4"])
def test_a_budget_of_effort_pauses_at_the_first_step_beyond_it_under_any_measures(preset):
    def started():
        solver = Solver(pigeons(7), preset)
        solver.solve(1)
        budget = Budget()
        budget.conflicts = budget.steps = budget.bogoprops = 10**9
        return solver, budget

    limit = 500_000
    twin, budget = started()
    budget.single_step = True
    while twin.state.event != Event.NONE or effort(twin.state) < limit:
        search(twin.state, budget)
    for measures in (None, "all"):
        solver, budget = started()
        job = Job(preset, measure="usefulness,propagation", propagation_rate=1)
        observer = Recorder(solver, job, Tables().add) if measures else Observer()
        budget.effort = limit
        observer.search(solver.state, budget)
        assert search_counts(solver.state) == search_counts(twin.state)


def test_the_clauses_costs_are_their_part_of_the_effort_on_watches():
    data, rounds = map(measure(pigeons(7), Job(options=EAGER, measure="work"))[1].get, ("data", "cleanings"))
    on_watches = weights.WATCHES_VISITED * rounds.watches_visited + weights.WATCHES_MOVED * rounds.watches_moved
    assert (data.effort_cost >= 0).all()
    assert (data.groupby("cleanno").effort_cost.sum() < np.diff(on_watches, prepend=0)).all()
    assert data.effort_cost.sum() > on_watches.iloc[-1] / 4
