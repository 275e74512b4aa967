import random
from itertools import combinations

import numpy as np
import pytest

from analysis import compare
from queries import DatabaseError, query
from tests.support.formulas import gated, pigeons
from tests.support.made_up import add_counts
from tests.support.naive import levels as naive
from tracker import Job, run
from tracker.jobs.watched import parse_choice, watched_variables


def test_the_papers_uniform_example(db):
    for n, both in ((13, 6), (11, 2)):  # 0.3 and 0.1
        add_counts(db, dict.fromkeys(range(1, 6), n), dict.fromkeys(combinations(range(1, 6), 2), both))
    row = compare([1, 2], db, first=True).iloc[0]
    assert (row.sim, row.baseline, row.first_similarity) == pytest.approx((1 / 3, 1 / 3, 0.8))
    assert np.isnan(row.low)


@pytest.mark.slow
def test_sim_is_symmetric_bounded_and_the_same_in_the_query(db):
    r, watched, sticks = random.Random(0), set(range(1, 13)), []
    for _ in range(5):
        levels = [set(r.sample(sorted(watched), r.randint(1, 5))) for _ in range(r.randint(2, 30))]
        singles, pairs = naive.count(levels, watched)
        add_counts(db, {x: singles[x] for x in sorted(watched)}, pairs)
        sticks.append(naive.sticks(levels, watched))
    expected = [naive.sim(a, b) for a, b in combinations(sticks, 2)]
    forwards = compare(range(1, 6), db)
    backwards = compare(range(5, 0, -1), db).sort_values(["run_b", "run_a"])
    assert list(forwards.sim) == list(backwards.sim) == pytest.approx(expected)
    assert list(forwards.baseline) == list(backwards.baseline)
    assert query("sim", db)[["sim", "baseline"]].equals(forwards[["sim", "baseline"]])
    assert forwards.sim.between(0, 1).all()


@pytest.mark.slow
def test_the_query_pairs_only_runs_on_one_formula(db):
    for seed, holes in enumerate((4, 5, 3, 5, 4)):
        run(pigeons(holes), Job(seed=seed), db)
    pairs = query("sim", db)
    assert pairs[["run_a", "run_b"]].to_numpy().tolist() == [[1, 5], [2, 4]]
    assert list(pairs.sim) == pytest.approx([compare(runs, db).sim[0] for runs in ([1, 5], [2, 4])])
    assert query("sim", db, runs=[1, 2]).empty
    every = compare("all", db)
    assert every[["run_a", "run_b", "sim", "instance"]].equals(pairs[["run_a", "run_b", "sim", "instance"]])
    assert every[["solver_a", "seed_a", "seed_b"]].to_numpy().tolist() == [["glucose4", 0, 4], ["glucose4", 1, 3]]


def test_sim_is_null_without_pairs(track, db):
    for _ in range(2):
        add_counts(db, {1: 1, 2: 1}, {})
    assert np.isnan(compare([1, 2], db).sim[0])
    assert np.isnan(query("sim", db).sim[0])
    assert "too little data for the Sim" in track("compare", 1, 2, "--db", db).err


@pytest.mark.slow
def test_real_runs(track, db):
    for seed, options in ((1, {}), (2, {}), (0, {"preprocess": True})):
        run(gated(8, 150), Job(options=options, seed=seed, sticky_vars=200, max_conflicts=3000), db)
    row = compare(db=db, instance="gated-8.cnf").iloc[0]
    assert row.baseline < row.low < row.sim < row.high
    assert row.coverage.startswith("sample (200 of")
    assert "eliminated or substituted in one run only" in track("compare", 1, 3, "--db", db).err


@pytest.mark.slow
def test_unlike_runs_are_refused_unless_their_variables_are_named(db):
    for formula, job in (
        (pigeons(4), Job()),
        (pigeons(5), Job()),
        (pigeons(4), Job(sticky_vars="1-10")),
        (pigeons(4), Job(sticky_by="literal")),
        (pigeons(4), Job(measure="none")),
    ):
        run(formula, job, db)
    for other, cause in enumerate(("different formulas", "different variables", "by literal", "did not measure"), 2):
        with pytest.raises(DatabaseError, match=cause):
            compare([1, other], db)
    shared = compare([1, 2, 3], db, variables=range(1, 9))
    assert (shared.sim[1], shared.coverage[0]) == (1, "list (8 of 20)")
    with pytest.raises(DatabaseError, match="Run 3 did not watch variable 11"):
        compare([1, 3], db, variables=[1, 11])


def test_the_sample_depends_on_the_numbers_alone():
    small, large = (set(watched_variables(parse_choice(100), n)[0]) for n in (1000, 5000))
    assert len(small) == len(large) == 100
    assert {x for x in large if x <= 1000} <= small
    assert list(watched_variables(parse_choice(4), 1000)[0]) == [432, 595, 870, 895]  # stored runs rely on this


@pytest.mark.slow
def test_many_seeds_are_compared_within_sets_and_no_pair_of_solvers_is_lost(db):
    random, pairs = np.random.RandomState(0), [(x, y) for y in range(1, 9) for x in range(1, y)]
    for solver, seeds in (("many", 7), ("few", 2)):
        for seed in random.permutation(seeds).tolist():
            counts = dict(zip(pairs, random.randint(1, 100, len(pairs)), strict=True))
            add_counts(db, dict.fromkeys(range(1, 9), 100), counts, solver=solver, seed=seed)
    every, within = query("sim", db), query("sim", db, params={"set_size": 3})
    set_of_seed = [0, 0, 0, 1, 1, 2, 2].__getitem__
    expected = every[every.seed_a.map(set_of_seed) == every.seed_b.map(set_of_seed)].reset_index(drop=True)
    assert within.equals(expected)
    means = query("sim-by-solvers", db, params={"set_size": 3})
    assert list(zip(means.solver, means.other, strict=True)) == [("few", "few"), ("few", "many"), ("many", "many")]
    assert query("sim-by-solvers", db).equals(query("sim-by-solvers", db, params={"set_size": "all"}))
