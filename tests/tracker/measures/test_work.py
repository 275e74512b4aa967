import numpy as np
import pandas as pd
import pytest

from solver import Formula, Solver
from solver.effort import WATCHES_MOVED, WATCHES_VISITED
from solver.heuristics.keeping.learnts import add_learnt
from solver.heuristics.keeping.standing import work
from solver.state import Event
from tests.support.formulas import ALL_PRESETS, EAGER, gated, pigeons
from tests.support.stepping import Tables, measure
from tracker import Job
from tracker.recording.recorder import Recorder


def test_a_ledger_worked_out_on_paper():
    # Deciding 4 visits the input's (-4 3) (1), which implies 3. It then opens the learnt (-4 -2 -3) (1 + 5),
    # which implies -2. That visits the input's (2 1) (1).
    solver = Solver(Formula.from_clauses([[-4, 3], [2, 1]]), options={"polarity": "true"})
    s = solver.state
    recorder = Recorder(solver, Job(measure="work"), list)
    s.analysis.learnt.load([7, 3, 5])
    s.analysis.glue, s.stats.learnt_clauses = 3, 1
    add_learnt(s)
    assert solver.solve(observer=recorder).status == "SAT"
    assert (work(s)["implied"][0], work(s)["cost"][0], recorder.summary()["input_cost"]) == (1, 6, 2)


def test_a_clauses_effort_worked_out_on_paper():
    # Deciding 4 visits the learnt (-4 -2 -1) and moves its watch. Then come 3 and 2, which visits it again.
    solver = Solver(Formula.from_clauses([[-4, 3], [-3, 2]]), options={"polarity": "true"})
    s = solver.state
    recorder = Recorder(solver, Job(measure="work"), list)
    s.analysis.learnt.load([7, 3, 1])
    s.analysis.glue, s.stats.learnt_clauses = 3, 1
    add_learnt(s)
    solver.solve(observer=recorder)
    assert work(s)["effort_cost"][0] == pytest.approx(2 * WATCHES_VISITED + WATCHES_MOVED)


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_costs_add_up_to_the_runs_and_every_implication_is_counted(preset):
    job = Job(preset, EAGER, max_conflicts=400, measure="work,usefulness,propagation", propagation_rate=1)
    solver, tables = Solver(gated(4, 110), preset, EAGER), Tables()
    recorder = Recorder(solver, job, tables.add)
    result = solver.solve(400, observer=recorder)
    tables.add(recorder.remaining_rows(final=True))
    data, events = (tables.frames()[name] for name in ("data", "propagation_savings"))
    assert 0 < data.cost.sum() == result.bogoprops - recorder.summary()["input_cost"]
    implied = data.set_index(["cleanno", "idx"]).implied
    assert implied[implied > 0].to_dict() == events.groupby(["cleanno", "idx"]).size().to_dict()


def test_rates_and_idle_follow_their_definitions():
    last_use = {}

    def watch(s):
        if s.event == Event.LEARNT:
            last_use.update({s.learnts.idx[s.arena[clause]]: s.stats.conflicts for clause in s.analysis.resolved})

    result, tables = measure(pigeons(7), Job(options=EAGER, max_conflicts=400, measure="work"), watch)
    data, born = tables["data"], tables["clauses"].set_index("idx").born
    for idx, life in data.groupby("idx"):
        weights = 0.5 ** np.arange(len(life))[::-1]
        rates = weights @ life[["used", "implied", "cost", "effort_cost"]].to_numpy() / max(weights @ life.alive, 1)
        stored = life[["use_rate", "implied_rate", "cost_rate", "effort_rate"]].iloc[-1]
        assert list(stored) == pytest.approx(rates, rel=1e-6)
        if not life.deleted.any():
            assert life.idle.iloc[-1] == result.conflicts - last_use.get(idx, born[idx])


@pytest.mark.parametrize("preset", ["glucose4", "maple-cbt"])
def test_a_sampled_clauses_rows_are_those_of_a_full_run(preset):
    def span(clause):
        return clause.levels[0] - clause.levels[-1]

    job = {"preset": preset, "options": EAGER, "measure": "all", "propagation_rate": 0.2, "features": [span]}
    (result, full), (same, part) = (measure(pigeons(6), Job(**job, clause_rate=rate)) for rate in (1, 0.25))
    assert result.search_hash == same.search_hash
    chosen = set(part["clauses"].idx)
    assert len(chosen) / len(full["clauses"]) == pytest.approx(0.25, abs=0.05)
    del full["age_savings"], full["variable_profile"]  # sums over the clauses
    assert part["age_savings"].props.sum() == part["data"].props.sum() > 0
    for table, frame in full.items():
        expected = frame[frame.idx.isin(chosen)].reset_index(drop=True) if "idx" in frame else frame
        pd.testing.assert_frame_equal(part[table], expected, check_dtype=False)


def test_probes_shrink_with_the_clause_rate():
    def probing(rate):
        job = Job(measure="usefulness", clause_rate=rate)
        solver = Solver(pigeons(7))
        solver.solve(observer=Recorder(solver, job, list))
        return solver.state.journal.spent

    assert probing(0.2) / probing(1) == pytest.approx(0.2, abs=0.08)
