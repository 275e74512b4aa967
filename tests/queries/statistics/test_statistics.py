"""Each figure on data whose truth is known: no effect, a planted effect, and changes that must not matter."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

from queries import named_queries, query
from queries.statistics.estimating import estimate
from tests.support.known_figures import EFFECT, FIGURES, Figure
from tests.support.worlds import LENGTH, ROUNDS, SHAPES, store, world

COUNTS = ("conflicts", "props", "used", "bogoprops", "cost")


each_figure = pytest.mark.parametrize("figure", FIGURES, ids=lambda figure: f"{figure.query} {figure.value}")


def changed(base, name, change):
    """A copy of a world under another solver's name, with each table passed through a function."""
    tables = {table: change(table, rows.copy()) for table, rows in base.items()}
    return tables | {"runs": tables["runs"].assign(solver=f"{name} 0")}


def repeated(table, rows):
    rows = rows.assign(search_hash=rows["run_id"].astype(str)) if table == "runs" else rows
    return pd.concat([rows, rows[rows["run_id"] == 0].assign(run_id=50)])


def larger(table, rows):
    first = rows[rows["run_id"] == 0]
    return (
        pd.concat([rows, *(first.assign(idx=first["idx"] + 1000 * n) for n in range(1, 100))])
        if "idx" in rows
        else rows
    )


def longer(table, rows):
    """Two conflicts of one more round, in which nothing happens."""
    if table not in ("data", "cleanings"):
        return rows
    last = rows[rows["cleanno"] == 0].assign(cleanno=ROUNDS)
    end = {"conflicts": LENGTH * ROUNDS + 2, "partial": True}
    return pd.concat([rows, last.assign(**end if table == "cleanings" else dict.fromkeys(COUNTS, 0) | {"alive": 2})])


CHANGES = {
    "same": lambda _, rows: rows,
    "repeated": repeated,
    "reordered": lambda _, rows: rows.assign(run_id=20 - rows["run_id"]),
    "larger": larger,
    "longer": longer,
    "padded": lambda table, rows: rows.assign(used_variables=1000, variables=4000) if table == "runs" else rows,
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The rows of a query over all worlds, with each world's name in the column `world`."""
    base = world("families", clauses=180)
    db = store(
        tmp_path_factory.mktemp("worlds") / "worlds.duckdb",
        *(world(unit, 150, clauses=360 if unit == "clauses" else 180, seed=n) for n, unit in enumerate(SHAPES)),
        world("families", name="planted", clauses=9000, effect=EFFECT, spread=0),
        *(changed(base, name, change) for name, change in CHANGES.items()),
    )

    @cache
    def rows(name):
        params = {"solvers": "apart"} if "solvers" in named_queries()[name].parameters else {}
        frame = query(name, db, runs="all", params=params)
        return frame.assign(world=frame["solver"].str.split().str[0])

    return rows


def covers(rows, truth, prefix=""):
    return ((rows[f"{prefix}low"] <= truth) & (truth <= rows[f"{prefix}high"])).mean()


@pytest.mark.slow
@each_figure
def test_intervals_cover_the_truth(results, figure):
    rows = results(figure.query).query(figure.cells)
    for unit in list(SHAPES)[: None if figure.over_clauses else -1]:
        trials = rows[rows["world"] == unit]
        assert set(trials["resampled"]) == {unit}
        assert 0.9 <= covers(trials, figure.null, figure.interval) <= 0.99, unit


@pytest.mark.slow
@each_figure
def test_a_planted_effect_is_recovered(results, figure):
    rows = results(figure.query).query(figure.cells).query("world == 'planted'")
    assert rows[figure.value].to_numpy() == pytest.approx(
        figure.planted, rel=0.06, abs=0.1 * (figure.null == 0) * np.ptp(figure.planted)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "figure", [*FIGURES, Figure("concentration", "saving_share", "", 0, 0)], ids=lambda f: f"{f.query} {f.value}"
)
def test_what_must_not_matter(results, figure):
    columns = [figure.value, f"{figure.interval}low", f"{figure.interval}high", "instances"]
    found = {
        name: rows[columns].to_numpy(float)
        for name, rows in results(figure.query).query("world in @CHANGES").groupby("world")
    }
    for name in CHANGES:
        assert found[name] == pytest.approx(found["same"], rel=2e-3 if name == "longer" else 1e-9, nan_ok=True), name


@pytest.mark.slow
def test_concentrations_interval_covers_its_mean(results):
    rows = results("concentration").query("world == 'families' and top_share in (0.01, 0.1, 0.5)")
    assert 0.9 <= covers(rows, rows.groupby("top_share")["saving_share"].transform("mean")) <= 0.99


@pytest.mark.slow
def test_glue_that_only_follows_use_predicts_nothing(db):
    store(db, world("instances", 60, clauses=240, spread=0, hindsight=True))
    at = {
        at: query("by-glue", db, runs="all", params={"solvers": "apart", "at": at}) for at in ("start", "birth", "end")
    }
    assert 0.9 <= covers(at["start"], 1, "relative_") <= 0.99
    assert 0.9 <= covers(at["birth"], 1, "relative_") <= 0.99
    assert (at["end"].query("glue == 2")["relative_low"] > 1).all()


@pytest.mark.slow
def test_agreement_is_not_made_by_conflicts_or_by_long_life(db):
    """Savings and uses as a reason are independent here, but for the clause's lifetime."""
    random = np.random.RandomState(0)
    tables = world("instances", 40, clauses=200)
    data = tables["data"].query("cleanno == 0")
    life = random.choice([100, 1000, 4000], len(data))
    hits, reasons = random.poisson(life / 500, (2, len(data)))
    null = data.assign(alive=life, conflicts=hits, props=5 * hits, used=hits + reasons)
    planted = null.assign(used=2 * hits).query("run_id == 0").assign(run_id=200)
    runs = pd.concat([tables["runs"], tables["runs"][:1].assign(run_id=200, solver="planted")])
    store(db, {"runs": runs, "data": pd.concat([null, planted])})
    found = query("agreement", db, runs="all").assign(family=None, formula=lambda rows: rows["instance"])
    assert found["saving_use"].iloc[-1] == pytest.approx(1)
    assert 0.9 <= covers(estimate(found[:-1], "saving_use", ["solver"]), 0) <= 0.99
    for discount in ("nothing", "conflicts"):
        assert query("agreement", db, runs=1, params={"discount": discount})["saving_use"][0] > 0.6


def test_over_like_units_the_interval_is_students():
    values = np.array([3, 1, 4, 1, 5, 9, 2.0])
    found = estimate(pd.DataFrame({"x": values, "formula": range(7), "family": None}), "x").iloc[0]
    expected = t.interval(0.95, 6, values.mean(), values.std(ddof=1) / 7**0.5)
    assert (found["low"], found["high"]) == pytest.approx(expected, abs=1e-3)
