import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from analysis import rank
from analysis.rules.candidates import list_candidates, merits_of
from analysis.rules.columns import COLUMNS, FEATURES
from analysis.rules.ranking import all_shares, summarise
from analysis.rules.rounds import Transition, transitions
from analysis.rules.scoring import Scorer
from analysis.rules.tally import Tally
from queries import DatabaseError
from queries.figures.request import CLAUSE_PARTS
from queries.reader import open_reader
from queries.statistics.cutoffs import kept_fractions, kept_fractions_by_stratum
from queries.storage.database import writing
from tests.support.made_up import add

N, ROUNDS = 1500, 12


def planted(db, seed=0, alter=None, spare_rate=0.0, scale=1, stub=False, **row):
    """Low glue this round makes savings in the next. Everything else is noise."""
    r = np.random.RandomState(seed)
    glue = r.randint(2, 30, (ROUNDS, N))
    props = r.poisson(3, (ROUNDS, N)) + 200 * (np.roll(glue, 1, axis=0) < 4)
    noise = {name: r.randint(30, 60, ROUNDS * N) for name in ("size", "used", "activity")}
    if alter:
        props[alter:], glue[alter:] = np.random.RandomState(9).poisson(50, props[alter:].shape), 2
    props *= scale
    if stub:  # a last round of a few conflicts, in which one poor clause saved a little
        props[-1] = np.arange(N) == np.argmax(glue[-2])
    idx = np.tile(np.arange(N), ROUNDS)
    data = {"cleanno": np.repeat(np.arange(ROUNDS), N), "idx": idx, "glue": glue.ravel(), "props": props.ravel()}
    tables = {
        "data": data | noise | {"spared": (idx < N * spare_rate)},
        "clauses": {"idx": range(N), "born": range(N), "birth_glue": r.randint(2, 30, N)},
        "cleanings": {"cleanno": range(ROUNDS), "conflicts": N + np.arange(ROUNDS)},
    }
    return add(db, tables, options=json.dumps({"spare_rate": spare_rate}), **row)


def test_ties_are_shared_out():
    merit, saving, everyone = np.array([3, 2, 2, 2, 1.0]), np.array([10, 9, 0, 0, 5.0]), np.arange(5)
    assert kept_fractions(merit, [0.1, 0.2, 0.4, 1], everyone) @ saving == pytest.approx([5, 10, 13, 24])
    assert kept_fractions_by_stratum(merit, np.array([0, 0, 1, 1, 1]), [0.5], everyone) @ saving == pytest.approx(
        [10 + 0]
    )


def kept_by_counting(merit, stratum, share, clause):
    rivals = merit[stratum == stratum[clause]]
    room = share * len(rivals) - np.sum(rivals > merit[clause])
    return min(max(room / np.sum(rivals == merit[clause]), 0), 1)


@pytest.mark.parametrize("seed", range(20))
def test_the_cuts_keep_what_counting_each_clauses_rivals_does(seed):
    random, keep = np.random.RandomState(seed), [0.01, 0.25, 0.5, 1]
    count = random.randint(1, 40)
    merit = random.choice([-np.inf, *-random.randint(0, 10**6, seed)], count)
    stratum, asked = random.randint(0, 4, count), random.choice(count, 10)
    for found, strata in (
        (kept_fractions(merit, keep, asked), np.zeros(count)),
        (kept_fractions_by_stratum(merit, stratum, keep, asked), stratum),
    ):
        expected = [[kept_by_counting(merit, strata, share, clause) for clause in asked] for share in keep]
        assert found == pytest.approx(np.array(expected))


def test_our_features_mean_the_same_in_python_as_in_sql():
    random = np.random.RandomState(0)
    known = {name: np.ma.masked_equal(random.randint(0, 9, 50), 0) for name in COLUMNS}
    with Scorer() as scorer:
        listed = list_candidates(scorer, [], [f"({feature.merit})" for feature in FEATURES.values()])
        merits = merits_of(Transition(known, {"part": np.zeros(50)}), scorer, listed)
    for name, feature in FEATURES.items():
        np.testing.assert_array_equal(merits[name], merits[f"({feature.merit})"])


def test_the_order_in_which_rows_are_stored_does_not_matter(db):
    planted(db)
    in_order = rank(db)
    with writing(db) as connection:
        for table in ("data", "clauses"):
            connection.exec_driver_sql(f"CREATE TEMP TABLE mixed AS FROM {table} ORDER BY hash(idx)")
            connection.exec_driver_sql(f"DELETE FROM {table}; INSERT INTO {table} FROM mixed; DROP TABLE mixed")
    pd.testing.assert_frame_equal(rank(db), in_order)


@pytest.mark.slow
def test_a_planted_predictor_wins_and_noise_is_at_chance(db):
    planted(db)
    table = rank(db, features=["glue < 4", "hash(idx, cleanno)"]).query("keep == 0.25").set_index("feature")
    winners = ["perfect", "glue", "glue < 4", "glue_then_larger", "glue_at_fixed_size"]
    assert set(table.index[:5]) == set(winners)
    assert (table.low[winners] > 0.8).all()
    assert table.share.drop(winners).to_numpy() == pytest.approx(0.25, abs=0.04)
    assert table.share["random"] == pytest.approx(0.25)
    assert (set(table.n), set(table.resampled)) == ({CLAUSE_PARTS}, {"clauses"})
    for seed in range(1, 5):
        planted(db, seed, instance=f"other{seed}", family="one")
    assert set(rank(db).resampled) == {"instances"}


@pytest.mark.slow
@pytest.mark.parametrize("instances", [1, 12])
def test_intervals_cover_chance_when_a_feature_predicts_nothing(instances):
    """A clause keeps its feature and its worth for life, so its rounds are far from independent."""
    r, rows, idx = np.random.RandomState(1), [], np.arange(600)
    for instance in range(instances):
        tally = Tally([0.25])
        for trial in range(300 if instances == 1 else 150):
            merit, worth = r.rand(len(idx)), r.gamma(0.7, 10, len(idx))
            for cleanno in range(3 if instances == 1 else 1):
                tally.add(cleanno, idx % CLAUSE_PARTS, r.poisson(worth), {str(trial): merit})
        rows += tally.shares(SimpleNamespace(run_id=instance, formula=str(instance), family=None))
    table = summarise(pd.DataFrame(rows))
    assert 0.9 <= ((table.low < 0.25) & (table.high > 0.25)).mean() <= 0.99


@pytest.mark.slow
def test_a_stub_of_a_round_a_repeat_a_large_instance_and_the_order_change_nothing(db):
    def shares(*runs):
        return rank(db, runs=runs).set_index(["feature", "keep"]).share.sort_index()

    a, b = planted(db, search_hash="a"), planted(db, 1, instance="b")
    again, large = planted(db, search_hash="a"), planted(db, 1, instance="b", scale=100)
    for runs in ((b, a), (a, again, b), (a, large)):
        assert list(shares(*runs)) == pytest.approx(list(shares(a, b)))
    assert f"same search: run {again}" in "".join(rank(db, runs=[a, again]).attrs["warnings"])
    assert list(shares(planted(db, stub=True))) == pytest.approx(list(shares(a)), abs=0.01)


def test_a_run_with_nothing_to_rank_is_named(db):
    planted(db)
    short = add(db, {"data": {"cleanno": [0], "idx": [0], "props": [5]}}, instance="short")
    warnings = "".join(rank(db, features=["cost"]).attrs["warnings"])
    assert f"with savings: run {short}" in warnings and "always NULL: cost" in warnings


def test_keep_takes_shares_and_percentages(track, db):
    planted(db)
    assert {row["keep"] for row in track.rows("rank", "--db", db, "--keep", "0.25,12.5,0.5%,1-2")} == {
        *(0.25, 0.125, 0.005, 0.01, 0.02)
    }
    assert set(rank(db, keep=[25, 0.5, 1]).keep) == {0.25, 0.5, 1}
    assert "at most 100%" in track("rank", "--db", db, "--keep", "150", code=2).err
    assert "not 'half'" in track("rank", "--db", db, "--keep", "half", code=2).err


def test_later_rounds_do_not_reach_back(db, monkeypatch):
    with_runs = planted(db), planted(db, alter=6)
    monkeypatch.setattr("analysis.rules.rounds.BATCH_ROWS", 4 * N)
    with open_reader(db) as reader:
        first, second = (
            [pd.DataFrame(each.known) for each in transitions(reader.raw, run, ["past_saving", "glue"], "props", False)]
            for run in with_runs
        )
    assert [a.equals(b) for a, b in zip(first, second, strict=True)] == [True] * 6 + [False] * 5


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["next_saving", "lead(props) OVER (ORDER BY cleanno)", "died", "deleted"])
def test_a_feature_cannot_see_the_future(db, feature):
    planted(db)
    with pytest.raises(DatabaseError):
        rank(db, features=[feature])


def test_the_spared_sample_is_used_where_it_exists(db):
    without, sampled = planted(db), planted(db, spare_rate=0.2)
    with open_reader(db) as reader:
        all_shares(reader, without)
        assert "No spared sample" in reader.warnings.pop()
        shares = all_shares(reader, sampled, ["idx < 300"])
        assert not reader.warnings
        assert set(all_shares(reader, None).run_id) == {sampled}
    constant = shares.query("feature == 'idx < 300'")
    assert list(constant.share) == pytest.approx(list(constant.keep))
