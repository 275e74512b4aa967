import json
import re
from functools import partial

import numpy as np
import pytest

import tracker
from analysis import learn, rank, training_rows
from analysis.rules.learning import prepared
from queries import DatabaseError, UsageError
from queries.reader import open_reader
from tests.support.formulas import pigeons
from tests.support.made_up import add

pytestmark = pytest.mark.slow

N, ROUNDS = 600, 5
TRUTH = {"glue": -1.0, "size": -0.5}


def world(db, seed, use=None, spared=1.0, survivors=None, scale=1, taken=slice(None), effort=None, **row):
    """By default a clause's uses go as 1 / glue and its cost as the root of its size. Its past tells nothing."""
    r = np.random.RandomState(seed)
    glue, size, luck = r.randint(2, 40, N), r.randint(3, 200, N), r.gamma(4, 1 / 4, N)
    rate = luck * (use(glue, size) if use else 100 / glue)
    sample = r.rand(N) < spared
    present = np.ones((ROUNDS, N), bool)
    if survivors:
        present[1:] = sample | survivors(glue, luck)
    columns = {"glue": glue, "size": size, "idx": np.arange(N), "spared": sample, "alive": 1000}
    columns |= {"cleanno": np.arange(ROUNDS)[:, None], "used": r.poisson(rate, (ROUNDS, N)) * scale}
    columns |= {"cost": r.poisson(20 * np.sqrt(size), (ROUNDS, N)) * scale}
    columns |= {name: r.rand(ROUNDS, N) for name in ("implied_rate", "use_rate", "cost_rate", "activity")}
    if effort:
        columns["effort_cost"] = r.poisson(effort(size), (ROUNDS, N))
    followed = np.zeros(N, bool)
    followed[taken] = True
    tables = {
        "data": {name: np.broadcast_to(x, (ROUNDS, N))[present & followed] for name, x in columns.items()},
        "clauses": {"idx": range(N), "born": r.randint(0, 1000, N), "birth_glue": glue},
        "cleanings": {"cleanno": range(ROUNDS), "conflicts": 1000 * np.arange(1, ROUNDS + 1)},
    }
    row = {"instance": f"f{seed}", "family": f"family{seed}", "search_hash": str(seed)} | row
    return add(db, tables, options=json.dumps({"spare_rate": spared}), **row)


def weights(table):
    terms = re.findall(r'([+-]) ([\d.]+) \* \w+\((?:coalesce\()?"?(\w+)', table.attrs["rule"])
    return {name: float(sign + weight) for sign, weight, name in terms}


def assert_near(found, truth, tolerance):
    for name in found.keys() | truth.keys():
        assert found.get(name, 0) == pytest.approx(truth.get(name, 0), abs=tolerance), name


def test_planted_exponents_come_back_and_noise_gets_none(db):
    for seed in range(3):
        world(db, seed)
    table = learn(db)
    # The knees flatten each logarithm's low end, which steepens its weight.
    assert_near(weights(table), {"glue": -1.3, "size": -0.65}, 0.1)
    kept = table.query("keep == 0.25").set_index("feature")
    assert set(kept.held_out) == {"families"}
    assert (kept.share / kept.cost_share).idxmax() == "learnt"
    assert kept.share[["random", "activity", "size"]].to_numpy() == pytest.approx(0.25, abs=0.04)


def test_the_cost_is_effort_unless_a_run_lacks_it(db):
    priced = [world(db, seed, effort=lambda size: 5 * size) for seed in range(2)]
    assert_near(weights(learn(db, runs=priced)), {"glue": -1.3, "size": -1.3}, 0.15)
    table = learn(db, runs=[*priced, older := world(db, 2)])
    assert_near(weights(table), {"glue": -1.3, "size": -0.65}, 0.1)
    assert f"bogoprops, since effort was not stored with run {older}." in " ".join(table.attrs["warnings"])


def test_a_lean_rule_drops_weak_terms_and_reads_no_ledger(db):
    for seed in range(2):
        world(db, seed, effort=lambda size: 1000 * size**0.06)
    assert set(weights(learn(db, runs="all"))) >= {"glue", "size"}
    assert set(weights(learn(db, runs="all", lean=True))) == {"glue"}


def test_the_survivors_of_a_policy_do_not_bend_the_fit(db):
    """Of the clauses of high glue only the lucky survive, so among survivors high glue looks good."""
    for seed in range(3):
        world(db, seed, lambda glue, size: 5, 0.4, lambda glue, luck: (glue < 15) | (luck > 1.4))
    assert_near(weights(learn(db)), {"size": -0.65}, 0.1)
    assert set(training_rows(db).groupby("run_id").idx.nunique()) <= set(range(N // 3, N // 2))


def test_a_family_is_judged_by_a_fit_that_did_not_see_it(db):
    """In two families glue works in opposite ways, so each one's lesson must fail on the other."""
    world(db, 0, lambda glue, size: 100 / glue)
    world(db, 1, lambda glue, size: glue)
    assert learn(db).query("keep == 0.5 and feature == 'learnt'").share.item() < 0.35


def test_order_repeats_scale_and_a_sample_of_clauses_leave_the_rule_alone(db):
    a, b = world(db, 0), world(db, 1, lambda glue, size: 300 / size)
    again, large = world(db, 0), world(db, 1, lambda glue, size: 300 / size, scale=100, search_hash="large")
    thinned = world(db, 0, taken=slice(None, None, 2), search_hash="thin", clause_rate=0.5)
    rule = weights(learn(db, runs=[a, b]))
    for runs, tolerance in (([b, a, again], 0), ([a, large], 0.011), ([thinned, b], 0.1)):
        assert_near(weights(learn(db, runs=runs)), rule, tolerance)


def test_data_that_do_not_suffice_get_the_command_that_would(db):
    censored = world(db, 0, spared=0)
    with pytest.raises(DatabaseError, match=r"policy that deleted them.*spare_rate"):
        learn(db)
    with pytest.raises(DatabaseError, match=r"too few.*track sweep"):
        learn(db, runs=world(db, 1, spared=0.02))
    fair = world(db, 2)
    with pytest.raises(DatabaseError, match="--measure proof"):
        learn(db, runs=fair, counter="core")
    with pytest.raises(UsageError, match="Unknown counter"):
        learn(db, counter="use")
    table = learn(db, runs=[censored, fair])
    assert set(table.held_out) == {"clauses"}
    assert re.search(f"spared sample: run {censored}.*one family", " ".join(table.attrs["warnings"]))


def span(clause):
    return max(clause.levels) - min(clause.levels) - 5


def test_a_learnt_rule_solves(track, db, tmp_path):
    options = {"spare_rate": 0.3, "clean_interval": 300}
    tracker.run(pigeons(7), tracker.Job(options=options, measure="work", features=[span]), db)
    file = tmp_path / "mine.sql"
    result = track("learn", "-o", file, "--feature", "size - glue", "--db", db)
    assert file.read_text() in result.out
    assert "implied_rate" in weights(learn(db))
    assert not {"implied_rate", "cost_rate"} & set(weights(learn(db, lean=True)))
    track("learn", "-o", db, "--db", db, code=2)
    job = tracker.Job(options={"clean_interval": 300}, keep_by=file, features=[span], measure="none")
    assert (job.solver.endswith("keep=mine"), tracker.run(pigeons(7), job, db).status) == (True, "UNSAT")


def test_learn_names_the_best_settings_once_its_rule_has_run_with_several(track, db, tmp_path):
    world(db, 0)
    file = tmp_path / "mine.sql"
    command = "learn", "--lean", "-o", file, "--run", "all", "--db", db
    assert "To fit its settings too" in track(*command).out
    rule = tracker.Job(keep_by=file).rule.text
    for family in "ab":
        for share, effort in ((0.3, 500), (0.7, 900)):
            names = {"instance": family, "family": family, "search_hash": f"{family}{share}", "preset": "glucose4"}
            names |= {"solver": f"mine {share}", "settings": f"clean_fraction={share}", "keep_by": rule}
            add(db, {}, **names, status="UNSAT", effort=effort)
    assert "2 unsatisfiable instances: --preset glucose4 --set clean_fraction=0.3" in track(*command).out


def test_a_sample_of_clauses_ranks_and_learns_like_all_of_them(db):
    job = {"options": {"spare_rate": 0.5, "clean_interval": 500}, "measure": "usefulness,work", "max_conflicts": 12_000}
    runs = [tracker.run(pigeons(9), tracker.Job(**job, clause_rate=rate), db).run_id for rate in (1, 0.3)]
    for judge in (partial(rank, counter="used"), learn):
        full, part = (judge(db, runs=run).set_index(["feature", "keep"]).sort_index() for run in runs)
        assert ((part.low - 0.01 <= full.share) & (full.share <= part.high + 0.01)).mean() > 0.85
        assert (part.share - full.share).abs().mean() < 0.03


def test_a_lean_rule_is_fitted_on_a_sample_as_young_as_a_solvers_own_clauses(db):
    """At the end of round n these clauses are n + 1/2 rounds old, on average."""
    world(db, 0)
    with open_reader(db) as reader:
        usual, young = (prepared(reader, None, (), "used", lean)[0].groupby("cleanno").size() for lean in (False, True))
    assert list(usual) == [N] * (ROUNDS - 1)
    assert list(young / N) == pytest.approx([1, np.log(2), np.log(3 / 2), np.log(4 / 3)], abs=0.05)
