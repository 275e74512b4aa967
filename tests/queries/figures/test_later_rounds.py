"""Glue against size over later rounds: the view, the model behind `relative`, and the parameters that choose rounds."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t
from sklearn.linear_model import PoissonRegressor

from analysis import plot
from queries import DatabaseError, query
from tests.support.answers import figures, told, verdict
from tests.support.formulas import EAGER, pigeons
from tests.support.lives import lives
from tests.support.made_up import add
from tests.support.worlds import store
from tracker import Job, run


def by_glue(db, runs="all", **params):
    return query("by-glue", db, runs=runs, params={"solvers": "apart"} | params)


@pytest.mark.slow
def test_a_burst_among_newborns_does_not_bend_the_later_curve(db):
    store(db, lives(100, burst=30))
    later, every = by_glue(db), by_glue(db, rounds="all")
    assert 0.92 <= ((later.relative_low < 1) & (later.relative_high > 1)).mean() <= 0.98
    assert list(later.groupby("glue").relative.mean()) == pytest.approx([1] * 4, abs=0.04)
    assert (every.query("glue == 16").relative > 1.5).all()
    assert (by_glue(db, rounds="birth").clauses + later.clauses).equals(every.clauses)


@pytest.mark.slow
def test_a_planted_effect_of_glue_is_recovered_and_said(db):
    store(db, lives(effect=(4, 2, 1, 0.5), burst=30, families=40), lives(families=8, name="null", seed=1))
    found = by_glue(db, range(1, 41))
    assert list(found.relative / found.relative[2]) == pytest.approx([4, 2, 1, 0.5], rel=0.1)
    planted, size, null = (
        verdict(db, name, runs)
        for name, runs in (("by-glue", range(1, 41)), ("by-size", range(1, 41)), ("by-glue", range(41, 49)))
    )
    assert planted.startswith("Each doubling of glue") and figures(planted)[0] == pytest.approx(0.5, abs=0.03)
    assert "no difference is shown" in size
    assert figures(null)[1] < 1 < figures(null)[2]


def test_an_instance_with_only_poor_clauses_does_not_set_the_level(db):
    world = lives(effect=(40, 20, 1, 0.1))
    store(db, world | {"data": world["data"].query("run_id > 0 or glue == 16")})
    even, lopsided = by_glue(db, range(2, 7)), by_glue(db)
    assert list(lopsided.relative / even.relative) == pytest.approx([6 / 5] * 4, rel=0.01)


@pytest.mark.slow
def test_relative_is_poisson_regression_and_the_jackknife_refits_it(db):
    store(db, lives(effect=(4, 2, 1, 0.5)))
    found = by_glue(db)
    sql = "SELECT run_id, cleanno, glue, sum(props) AS y, sum(alive) AS lived FROM clause_rounds WHERE NOT newborn"
    cells = query(f"{sql} GROUP BY ALL", db).astype(float)
    y = cells.y / cells.groupby("run_id").y.transform("sum") / cells.lived
    design = pd.get_dummies(
        pd.DataFrame({"glue": cells.glue, "round": 10 * cells.run_id + cells.cleanno}, dtype=object)
    )
    fit = PoissonRegressor(alpha=1e-12, tol=1e-12, max_iter=10_000, fit_intercept=False)
    fit.fit(design, y / y.mean(), sample_weight=cells.lived)
    factors = np.exp(fit.coef_[:4])
    rounds = cells.assign(scaled=y * cells.lived).groupby(["run_id", "cleanno"])[["scaled", "lived"]].transform("sum")
    weights = (rounds.scaled * cells.lived / rounds.lived).groupby(cells.glue).sum()
    assert list(found.relative) == pytest.approx(factors / np.average(factors, weights=weights), rel=1e-4)
    refits = np.array([by_glue(db, [n for n in range(1, 7) if n != out]).relative for out in range(1, 7)])
    stderr = np.sqrt(5 / 6 * ((refits - found.relative.to_numpy()) ** 2).sum(axis=0))
    assert list(found.relative_high) == pytest.approx(
        found.relative * np.exp(t.ppf(0.975, 5) * stderr / found.relative), 1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["glucose4", "kissat4"])
def test_the_view_agrees_with_the_births(db, preset):
    run(pigeons(7), Job(preset, EAGER, measure="usefulness", max_conflicts=700), db)
    rows = query("FROM clause_rounds JOIN clauses USING (run_id, idx) ORDER BY idx, cleanno", db)
    ends = query("SELECT conflicts FROM cleanings ORDER BY cleanno", db).conflicts.to_numpy()
    began = np.append(0, ends)[rows.cleanno]
    assert list(rows.newborn) == list(rows.born > began) == list(~rows.idx.duplicated())
    assert list(rows.age) == list(np.maximum(began - rows.born, 0))
    assert list(rows.glue) == list(rows.groupby("idx").end_glue.shift().fillna(rows.birth_glue))
    assert len(rows) == query("SELECT count(*) FROM data WHERE start_size > 1", db).iloc[0, 0]
    last = by_glue(db, cleaning="last")
    pd.testing.assert_frame_equal(last, by_glue(db, cleaning=len(ends) - 2))
    assert len(last)


@pytest.mark.slow
def test_a_run_without_later_rounds_falls_back_and_says_so(db):
    run(pigeons(4), db=db)
    run(pigeons(6), Job(options=EAGER), db)
    short = by_glue(db, 1)
    assert short.equals(by_glue(db, 1, rounds="birth")) and short.attrs["params"]["rounds"] == "birth"
    assert "round of birth" in told(short)
    assert "round of birth" in told(by_glue(db, 2, cleaning=0))
    both = by_glue(db)
    assert both.relative.equals(by_glue(db, 2).relative)
    assert "lack of later rounds: run 1." in told(both)


def test_the_spared_sample_says_how_many_were_deleted_all_the_same(db):
    run(pigeons(7), Job("kissat4", EAGER | {"spare_rate": 0.5}, measure="usefulness", max_conflicts=1500), db)
    run(pigeons(6), Job("kissat4", EAGER, measure="usefulness"), db)
    sql = (
        "SELECT count(*) FILTER (NOT newborn), count(*) FILTER (deleted), count(*) FILTER (newborn) FROM clause_rounds"
    )
    later, lost, spared = query(f"{sql} WHERE spared", db).iloc[0]
    found = by_glue(db, sample="spared")
    assert found.clauses.sum() == later and lost > 0
    assert f"{lost:,} of the {spared:,} spared clauses" in told(found)
    assert "lack of a spared sample: run 2" in told(found)
    with pytest.raises(DatabaseError, match="spare_rate"):
        by_glue(db, 2, sample="spared")


@pytest.mark.slow
def test_by_age_finds_a_planted_burst_and_tells_older_runs(db):
    glue, age = (grid.ravel() for grid in np.meshgrid([2, 16], 2 ** np.arange(10)))
    rate, random = np.where((glue == 16) & (age < 16), 50, 1), np.random.RandomState(0)
    for n in range(6):
        rows = {"birth_glue": glue, "age": age, "part": 0 * age, "alive": 1000 * age}
        add(db, {"age_savings": rows | {"props": 10**n * random.poisson(1000 * age * rate)}}, instance=f"f{n}")
    found = query("by-age", db, runs="all").set_index(["glue", "age"]).relative
    assert list(found[zip(glue, age, strict=True)] / found[2, 512]) == pytest.approx(rate, rel=0.05)
    said = verdict(db, "by-age")
    assert said == " ".join(plot("by-age", db=db, runs="all").get_suptitle().split())
    assert said.startswith("At glue 16 to 31, a clause of age 2 to 3 saves 50 (") and "no difference" in said
    older = add(db, {"data": {"idx": [0], "props": [1]}})
    with pytest.raises(DatabaseError, match="stored before format 3"):
        query("by-age", db, runs=older)


def test_concentration_recovers_a_planted_share(db):
    """Exponential worths: the best share p holds p (1 - ln p) of the total. Equal worths: p."""
    random, size = np.random.RandomState(0), 20_000
    for name, props in (("even", np.full(size, 7)), ("skewed", random.exponential(1e4, size).astype(int))):
        rows = {"cleanno": np.zeros(size, int), "idx": range(size), "size": [5] * size, "glue": [2] * size}
        add(db, {"data": rows | {"props": props}}, solver=name)
    even, skewed = (query("concentration", db, runs=n).query("top_share >= 0.01") for n in (1, 2))
    assert list(even.saving_share) == pytest.approx(even.top_share)
    assert list(skewed.saving_share) == pytest.approx(skewed.top_share * (1 - np.log(skewed.top_share)), rel=0.04)


def test_concentration_by_chance_tells_luck_from_worth(db):
    random, size, rounds = np.random.RandomState(0), 3000, 8
    rows = {"cleanno": np.repeat(range(rounds), size), "idx": np.tile(range(size), rounds), "size": 5, "glue": 2}
    rows = {name: np.broadcast_to(column, size * rounds).copy() for name, column in rows.items()}
    lasting = np.tile(random.exponential(100, size), rounds)
    for name, worth in (("luck", random.permutation(lasting)), ("worth", lasting)):
        add(db, {"data": rows | {"props": worth.astype(int)}}, solver=name)
    luck, worth = (query("concentration", db, runs=n).query("top_share == 0.05").iloc[0] for n in (1, 2))
    assert [luck.by_chance, worth.by_chance] == pytest.approx([luck.saving_share] * 2, rel=0.03)
    assert worth.saving_share > 1.8 * worth.by_chance
