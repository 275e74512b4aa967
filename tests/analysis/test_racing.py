import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import plot, race
from analysis.racing import standings
from analysis.reports.verdicts import race_verdict
from queries import UsageError
from queries.statistics.races import duel
from queries.statistics.testing import holm, instances_needed
from tests.support.formulas import EAGER, pigeons
from tests.support.races import LIMITED, field, store
from tracker import Job, run


def test_a_planted_gain_is_found_and_agrees_with_a_paired_t_test(db):
    store(db, rows := field())
    (row,) = race(db, baseline="base").itertuples()
    means = pd.DataFrame(rows).astype({3: int}).groupby([0, 1])[3].mean()
    oracle = stats.ttest_rel(np.log(means["new"]), np.log(means["base"]))
    assert (row.p, row.low, row.high) == pytest.approx((oracle.pvalue, *np.exp(oracle.confidence_interval())))
    assert row.low < 0.7 < row.high < 0.8
    assert (row.wins, row.losses, row.instances, row.unsolved, row.resampled) == (8, 0, 8, 0, "instances")
    assert race(db, baseline="new").ratio[0] == pytest.approx(1 / row.ratio)


@pytest.mark.slow
def test_order_repeats_and_one_large_instance_change_nothing(tmp_path):
    rows = [(*row[:3], int(row[3])) for row in field()]
    large = [(*row[:3], row[3] * (100 if row[1] == 0 else 1)) for row in rows]
    cut_short = [("new", 3, 1, 5, {"status": "INTERRUPTED"})]
    tables = []
    for name, variant in enumerate((rows, rows[::-1], cut_short + rows + rows[:3], large)):
        store(tmp_path / str(name), variant)
        tables.append(race(tmp_path / str(name), baseline="base"))
        pd.testing.assert_frame_equal(tables[-1], tables[0])
    assert "same search: run 1,34-36" in " ".join(tables[2].attrs["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(("families", "each", "seeds"), [(6, 3, 1), (1, 8, 1), (1, 2, 5)])
def test_intervals_cover_when_the_solvers_are_alike(families, each, seeds):
    """Families favour one side or the other by chance, so their instances are not independent."""
    r, rows = np.random.RandomState(2), []
    for trial in range(100):
        for family, lean in enumerate(r.normal(0, 0.3 * (families > 1), families)):
            for instance in range(each):
                names = {"solver": trial, "baseline": "b", "family": str(family), "formula": f"{family}/{instance}"}
                sides = [pd.DataFrame({"spent": r.lognormal(mean, 0.3, seeds), "solved": True}) for mean in (lean, 0)]
                sides = [side.assign(conflicts=1, cost=side.spent) for side in sides]
                rows.append(names | {"answer": "UNSAT"} | duel(*sides))
    table = standings(pd.DataFrame(rows))
    assert 0.9 <= ((table.low < 1) & (table.high > 1)).mean() <= 0.99
    assert table.p.min() > 0.05


@pytest.mark.slow
def test_a_solver_does_not_beat_itself_on_other_seeds(db):
    for name, seeds in (("a", range(1, 7)), ("b", range(7, 13))):
        for seed in seeds:
            run(pigeons(6), Job(options=EAGER, keep_by=f"activity AS {name}", seed=seed, measure="none"), db)
    (row,) = race(db).itertuples()
    assert row.low < 1 < row.high and row.p > 0.05 and row.resampled == "runs"


def test_holms_correction():
    assert list(holm(pd.Series([0.04, 0.01, np.nan, 0.03])).fillna(-1)) == pytest.approx([0.06, 0.03, -1, 0.06])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "new", "ratio", "wins", "losses"),
    [
        ([(100,)], [(1, LIMITED)], np.nan, 0, 0),
        ([(100,)], [(100, LIMITED)], 1, 0, 1),
        ([(100,)], [(300, LIMITED)], 3, 0, 1),
        ([(100,)], [(0, {"status": "FAILED"})], np.nan, 0, 0),
        ([(100,)] * 3, [(1,), (1,), (1, LIMITED)], np.nan, 0, 0),
        ([(100,)] * 3, [(50,), (50,), (500, LIMITED)], 2, 0, 1),
        ([(100,), (900, LIMITED)], [(50,), (200,)], 0.25, 1, 0),
        ([(100,), (300, LIMITED)], [(20,), (900, LIMITED)], 0.8, 1, 0),
        ([(100, LIMITED)], [(1, LIMITED)], np.nan, 0, 0),
        ([(100, LIMITED)], [(50, {"max_conflicts": 10})], 0.5, 1, 0),
        ([(100, LIMITED)], [(500,)], np.nan, 0, 0),
        ([(100, {"status": "INTERRUPTED"})], [(500,)], np.nan, 0, 0),
    ],
)
def test_a_stopped_run_loses_only_if_it_spent_as_much(base, new, ratio, wins, losses, db):
    store(db, [(name, 0, seed, *r) for name, runs in (("base", base), ("new", new)) for seed, r in enumerate(runs)])
    table = race(db)
    assert list(table.loc[0, ["ratio", "wins", "losses", "unsolved", "undecided"]]) == pytest.approx(
        [ratio, wins, losses, 1, int(np.isnan(ratio))], nan_ok=True
    )
    assert "unsolved" in table.attrs["warnings"][0]
    assert plot("race", db=db).axes[0].get_xlabel().startswith("Bogoprops against base")


def test_effort_is_the_default_and_splits_into_conflicts_and_their_cost(db):
    base, new = {"conflicts": 100, "effort": 1000}, {"conflicts": 120, "effort": 600}
    store(db, [("base", 0, 0, 5, base), ("new", 0, 0, 50, new), ("old", 0, 0, 10, {"conflicts": 100})])
    table = race(db, runs=[1, 2])
    assert list(table.loc[0, ["ratio", "conflicts_ratio", "cost_ratio"]]) == pytest.approx([0.6, 1.2, 0.5])
    mixed = race(db)
    assert (table.attrs["by"], mixed.attrs["by"], list(mixed.ratio)) == ("effort", "bogoprops", pytest.approx([2, 10]))
    assert "Run 3 was stored without effort" in " ".join(mixed.attrs["warnings"])


def test_the_command_filters_by_answer_and_names_what_it_leaves_out(track, db):
    sat = [(solver, "s", 1, work, {"status": "SAT"}) for solver, work in (("base", 10), ("new", 30))]
    store(db, [*field(), *sat, ("new", "alone", 1, 5)])
    assert [row["ratio"] for row in track.rows("race", "--db", db, "--status", "sat")] == pytest.approx([3])
    assert "1 instance that only it" in track("race", "--db", db, "--status", "unsat").err
    assert "Choose from: base, new" in track("race", "--db", db, "--baseline", "old", code=2).err
    with pytest.raises(UsageError, match="conflicts"):
        race(db, by="conflict")


def test_more_seeds_on_one_side_are_no_handicap(db):
    """Both sides draw from one skewed law, as in a sweep that is half done."""
    r = np.random.RandomState(0)
    draws = {(i, s): 1e4 * r.lognormal(0, 1.5) for i in range(8) for s in (1, 2, 3)}
    store(db, [("base", *key, x) for key, x in draws.items()] + [("new", i, 2, draws[i, 2]) for i in range(8)])
    table = race(db, baseline="base")
    assert table.ratio[0] == pytest.approx(1)
    assert "8 instances one side has more seeds" in " ".join(table.attrs["warnings"])


@pytest.mark.slow
def test_opposite_effects_on_satisfiable_and_unsatisfiable_instances_are_told_apart(db, track):
    slower = [(solver, f"s{i}", seed, work, {"status": "SAT"}) for solver, i, seed, work in field(1, factor=1 / 0.7)]
    store(db, field() + slower)
    table = race(db, baseline="base")
    row = table.iloc[0]
    assert row.low < 1 < row.high and row.unsat_high < 0.8 and row.sat_low > 1.25
    for kind in ("sat", "unsat"):
        alone = race(db, baseline="base", status=kind).loc[0, ["ratio", "low", "high", "instances"]]
        assert list(row[[f"{kind}_{name}" for name in alone.index]]) == pytest.approx(list(alone))
    said = race_verdict(table)
    assert "no difference" not in said and "on 8 unsatisfiable instances, and 1." in said
    summary = track("race", "--db", db, "--baseline", "base", "--format", "summary").out
    assert all(name in summary for name in ("all 16", "8 UNSAT", "8 SAT"))
    assert said == " ".join(plot("race", db=db, params={"baseline": "base"}).get_suptitle().split())


def test_no_difference_comes_with_what_is_ruled_out_and_what_a_test_would_take(db):
    store(db, field(factor=1))
    table = race(db, baseline="base")
    said = race_verdict(table)
    assert f"no difference is shown. The interval rules out a gain of more than {1 - table.low[0]:.0%}" in said
    assert f"To show a gain of 5% would take about {table.needed[0]:.0f} instances" in said


def test_the_instances_needed_show_the_gain_four_times_out_of_five():
    r = np.random.RandomState(0)
    count = instances_needed(pd.Series(r.normal(0, 0.2, 100_000)), 0.05)
    races = r.normal(np.log(0.95), 0.2, (2000, count))
    assert (stats.ttest_1samp(races, 0, axis=1).pvalue < 0.05).mean() == pytest.approx(0.8, abs=0.03)
