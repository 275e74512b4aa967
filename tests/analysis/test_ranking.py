import json

import numpy as np
import pytest

from analysis import rank
from analysis.ranking import all_shares, kept_savings
from queries import DatabaseError
from queries.reader import open_reader
from tests.made_up import add

N, ROUNDS = 1500, 12


def planted(db, seed=0, alter=None, spare_rate=0.0, **row):
    """Low glue this round makes savings in the next. Everything else is noise."""
    r = np.random.RandomState(seed)
    glue = r.randint(2, 30, (ROUNDS, N))
    props = r.poisson(3, (ROUNDS, N)) + 200 * (np.roll(glue, 1, axis=0) < 4)
    noise = {name: r.randint(30, 60, ROUNDS * N) for name in ("size", "used", "activity")}
    if alter:
        props[alter:], glue[alter:] = np.random.RandomState(9).poisson(50, props[alter:].shape), 2
    idx = np.tile(np.arange(N), ROUNDS)
    data = {"cleanno": np.repeat(np.arange(ROUNDS), N), "idx": idx, "glue": glue.ravel(), "props": props.ravel()}
    tables = {
        "data": data | noise | {"spared": (idx < N * spare_rate)},
        "clauses": {"idx": range(N), "born": range(N), "birth_glue": r.randint(2, 30, N)},
        "cleanings": {"cleanno": range(ROUNDS), "conflicts": N + np.arange(ROUNDS)},
    }
    return add(db, tables, options=json.dumps({"spare_rate": spare_rate}), **row)


def test_ties_are_shared_out():
    merit, saving = np.array([3, 2, 2, 2, 1.0]), np.array([10, 9, 0, 0, 5.0])
    assert kept_savings(merit, saving, np.zeros(5), [0.1, 0.2, 0.4, 1]) == pytest.approx([5, 10, 13, 24])
    assert kept_savings(merit, saving, np.array([0, 0, 1, 1, 1]), [0.5]) == pytest.approx([10 + 0])


def test_a_planted_predictor_wins_and_noise_is_at_chance(db):
    planted(db)
    table = rank(db, features=["glue < 4", "hash(idx, cleanno)"]).query("keep == 0.25").set_index("feature")
    winners = ["perfect", "glue", "glue < 4", "glue_then_larger", "glue_at_fixed_size"]
    assert set(table.index[:5]) == set(winners)
    assert (table.low[winners] > 0.8).all()
    assert table.share.drop(winners).to_numpy() == pytest.approx(0.25, abs=0.04)
    assert table.share["random"] == pytest.approx(0.25)
    assert (set(table.n), set(table.resampled)) == ({ROUNDS - 1}, {"rounds"})
    planted(db, 1, instance="other")
    assert set(rank(db).resampled) == {"instances"}


def test_later_rounds_do_not_reach_back(db):
    with_runs = planted(db), planted(db, alter=6)
    with open_reader(db) as reader:
        first, second = (all_shares(reader, run, ["past_used"]).drop(columns="run_id") for run in with_runs)
    assert first.query("cleanno < 5").equals(second.query("cleanno < 5"))
    assert not first.query("cleanno == 5").equals(second.query("cleanno == 5"))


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
