"""The figures of `trend`, `glue-or-size` and `curve`: against outside oracles, each other, and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t
from sklearn.linear_model import PoissonRegressor

from analysis import rank
from queries import DatabaseError, query
from queries.errors import UsageError
from queries.statistics.slopes import fit_slope
from tests.support.answers import told
from tests.support.curved_worlds import curved, flat, per_doubling
from tests.support.formulas import EAGER, pigeons
from tests.support.worlds import store
from tracker import Job, run

MIXED = per_doubling(0.5, 2)


def ask(db, name, runs="all", **params):
    return query(name, db, runs=runs, params={"solvers": "apart"} | params)


def regression(rows, terms):
    """The slopes of the terms, by scikit-learn."""
    design = np.column_stack([*terms, pd.get_dummies(rows.cleanno)])
    rate = rows.props / rows.alive
    fit = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12, fit_intercept=False)
    return fit.fit(design, rate / rate.mean(), sample_weight=rows.alive).coef_[: len(terms)]


@pytest.mark.slow
def test_a_trend_is_poisson_regression_in_each_run_and_then_a_mean_of_instances(db):
    for seed, holes in enumerate([6, 6, 7]):
        run(pigeons(holes), Job(options=EAGER, measure="usefulness", seed=seed + 1, max_conflicts=900), db)
    rows = query("FROM clause_rounds WHERE NOT newborn AND alive > 0", db)
    for params, terms in (({}, ["glue"]), ({"x": "size", "fixed": "glue"}, ["size", "glue"])):
        slopes = [regression(own, np.log2(own[terms].to_numpy(float).T))[0] for _, own in rows.groupby("run_id")]
        expected = np.exp((np.mean(slopes[:2]) + slopes[2]) / 2)
        assert ask(db, "trend", **params).factor[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_the_quick_jackknife_is_close_to_fitting_again():
    rows = curved(MIXED, rounds=8)["data"].assign(part=lambda rows: rows.idx % 32)
    x = np.log2(rows.glue.to_numpy())
    found = fit_slope(x[None], *(rows[name].to_numpy() for name in ("props", "alive", "cleanno", "part")))
    margins = []
    for unit in (rows.part, rows.cleanno):
        moves = np.array([regression(rows[unit != n], [x[unit != n]])[0] - found.value for n in unit.unique()])
        margins.append(t.ppf(0.975, len(moves) - 1) * np.sqrt((moves**2).sum() * (len(moves) - 1) / len(moves)))
    assert t.ppf(0.975, found.freedom) * found.stderr == pytest.approx(max(margins), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("instances", "taste"), [(1, 0), (6, 0.2)])
def test_the_intervals_of_trend_and_lead_cover_the_truth(db, instances, taste):
    store(db, curved(*[flat] * instances, trials=120, clauses=400, rounds=6, taste=taste))
    trends, leads = ask(db, "trend"), ask(db, "glue-or-size")
    assert set(trends.resampled) == {"clauses" if instances == 1 else "families"}
    assert 0.91 <= ((trends.low < 1) & (trends.high > 1)).mean() <= 0.99
    assert ((leads.low < 0) & (leads.high > 0)).mean() >= 0.91
    assert (leads.high - leads.low).median() < 1.5 * (2 * 1.96 * leads.lead.std())


@pytest.mark.slow
def test_rounds_that_differ_widen_one_runs_interval(db):
    """In each round all clauses share a taste for glue, which no group of clauses can show."""
    world, random = curved(flat, trials=100, clauses=400, rounds=9), np.random.RandomState(0)
    data = world["data"]
    taste = random.normal(0, 0.4, (100, 9))[data.run_id, data.cleanno]
    store(db, world | {"data": data.assign(props=random.poisson(20 * (data.glue / 6) ** taste))})
    trends = ask(db, "trend")
    assert ((trends.low < 1) & (trends.high > 1)).mean() >= 0.88


def test_a_fixed_term_takes_away_what_is_only_borrowed(db):
    world = curved(*[per_doubling(of_glue=0.5)] * 5)
    world["data"] = world["data"].assign(size=lambda rows: rows["size"] * rows["glue"])
    store(db, world)
    assert ask(db, "trend", x="size").high[0] < 0.7
    assert ask(db, "trend", x="size", fixed="glue").factor[0] == pytest.approx(1, abs=0.05)
    assert ask(db, "trend", x="glue", fixed="size").factor[0] == pytest.approx(0.5, abs=0.03)


@pytest.mark.slow
def test_a_large_instance_a_second_seed_and_the_order_of_runs_change_nothing(db):
    world = curved(MIXED, per_doubling(0.8, 0.5), flat)
    runs, data = world["runs"], world["data"]
    larger = data.assign(props=data.props * np.where(data.run_id == 0, 1000, 1))
    store(db, world, {"runs": runs.assign(seed=1), "data": larger})
    for name, value in (("trend", "factor"), ("glue-or-size", "lead")):
        expected = ask(db, name, [1, 2, 3])[value][0]
        for others in ([4, 5, 6], [3, 1, 2], [1, 2, 3, 4]):
            assert ask(db, name, others)[value][0] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "spare_rate"), [("glucose4", 0), ("kissat4", 0), ("glucose4", 0.5)])
def test_the_shares_of_glue_or_size_are_those_of_rank(db, preset, spare_rate):
    for holes in (7, 8):
        job = Job(preset, EAGER | {"spare_rate": spare_rate}, measure="usefulness", max_conflicts=1500)
        run(pigeons(holes), job, db)
    duel = ask(db, "glue-or-size", keep=40, sample="spared" if spare_rate else "all").iloc[0]
    ranks = rank(db, features=["size + 0"], keep=[40]).set_index("feature")
    assert [duel.by_glue, duel.by_size, duel.by_longest] == pytest.approx(ranks.share[["glue", "size", "size + 0"]])
    over_glue = ranks.loc["size", ["lead", "lead_high", "lead_low"]]
    assert [duel.lead, duel.low, duel.high] == pytest.approx(-over_glue.to_numpy(float))


def test_ties_are_kept_in_part_and_a_quarter_can_be_of_the_cost_or_of_each_stratum(db):
    world = curved(flat, clauses=4, rounds=2)
    clauses = {"glue": [2, 2, 5, 9], "size": [30, 10, 4, 20], "props": [6, 2, 1, 1], "cost": [6, 6, 1, 3]}
    store(db, world | {"data": world["data"].assign(**{name: values * 2 for name, values in clauses.items()})})

    def shares(**params):
        return list(ask(db, "glue-or-size", **params).loc[0, ["by_glue", "by_size", "by_longest", "lead"]])

    assert shares() == pytest.approx([0.4, 0.1, 0.6, 0.3])
    assert shares(equal="cost") == pytest.approx([0.8 / 3, 0.2, 0.4, 0.8 / 3 - 0.2])
    assert shares(keep=50, fixed="glue < 3") == pytest.approx([0.5, 0.3, 0.7, 0.2])
    with pytest.raises(UsageError, match="at most 100%"):
        shares(keep=101)


@pytest.mark.slow
def test_a_lead_that_comes_from_recounting_goes_at_birth_and_at_equal_recent_use(db):
    """A clause's worth is its own. Use lowers its glue to 2, and nothing else tells clauses apart."""
    world = curved(*[flat] * 8, rounds=2, clauses=3000)
    data = world["data"]
    was_used = data.groupby(["run_id", "idx"]).used.transform("first") > 1
    births = data.query("cleanno == 0")[["run_id", "idx"]].assign(birth_glue=data.query("cleanno == 0").glue)
    start = data.glue.mask(was_used & (data.cleanno > 0), 2)
    store(db, world | {"data": data.assign(start_glue=start, glue=data.glue.mask(was_used, 2)), "clauses": births})
    assert ask(db, "glue-or-size").low[0] > 0.05
    assert abs(ask(db, "glue-or-size", at="birth").lead[0]) < 0.015
    assert abs(ask(db, "glue-or-size", fixed="recent_use").lead[0]) < 0.015


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "params"), [("by-glue", {}), ("by-size", {"x": "size"}), ("use-by-size", {"x": "size", "y": "used"})]
)
def test_the_named_curves_are_cases_of_curve(db, name, params):
    store(db, curved(*[MIXED] * 5))
    named, general = ask(db, name, bands=True), ask(db, "curve", bands=True, **params)
    pd.testing.assert_frame_equal(named.set_axis(general.columns, axis=1), general)
    assert general.columns[0] == "x"


@pytest.mark.slow
def test_an_expression_with_many_values_is_pooled_and_keeps_its_trend(db):
    store(db, curved(*[MIXED] * 5))
    x = "size / glue + idx / 1e9"
    pooled = ask(db, "curve", x=x)
    assert 8 <= len(pooled) <= 14 and pooled.relative.is_monotonic_increasing
    assert pooled.clauses.sum() == ask(db, "by-glue").clauses.sum()
    assert ask(db, "trend", x=x).loc[0, ["factor", "per"]].tolist() == [pytest.approx(2, rel=0.03), "doubling"]


def test_an_x_that_can_be_0_or_less_has_its_trend_per_standard_deviation(db):
    store(db, world := curved(MIXED))
    deviation = np.log2(world["data"].glue).std(ddof=0)
    found = ask(db, "trend", x="log2(glue) - 3").iloc[0]
    assert found.per == "standard deviation"
    assert found.factor == pytest.approx(ask(db, "trend").factor[0] ** deviation)


@pytest.mark.slow
def test_an_expression_reads_stored_features_and_tells_what_it_leaves_out(db):
    world = curved(MIXED)
    born = world["data"].query("cleanno == 0")
    features = [born.assign(name=name, value=born.glue) for name in ("Mine", "size")]
    store(db, world | {"clause_features": pd.concat(features)[["run_id", "idx", "name", "value"]]})
    for x in ("mine", "feature_size", "2 * MINE"):
        assert ask(db, "trend", x=x).factor[0] == pytest.approx(ask(db, "trend").factor[0])
    assert "has no value there" in told(ask(db, "trend", x="nullif(glue, 2)"))
    assert "hindsight" in told(ask(db, "curve", x="used")) and "hindsight" not in told(ask(db, "curve", x="recent_use"))
    assert "do not differ" in told(ask(db, "trend", x="7"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ("glew", "glue"),
        (" ", "empty"),
        ("glue +", "syntax|pars"),
        ("NULL", "NULL for every clause"),
        ("1) AS x FROM runs; DROP TABLE data; --", "."),
        ("(SELECT max(glue) FROM data)", "."),
    ],
)
def test_a_bad_expression_is_refused_with_its_cause(db, x, cause):
    store(db, curved(flat, clauses=50))
    for name in ("curve", "trend"):
        with pytest.raises((DatabaseError, UsageError), match=f"(?i){cause}"):
            ask(db, name, x=x)
    assert len(ask(db, "by-glue"))
