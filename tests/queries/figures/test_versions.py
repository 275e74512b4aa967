"""Figures on code that was edited, and on a search that was stored more than once."""

import json

import pytest

import analysis
from analysis.plots.labels import label
from analysis.reports.verdicts import race_verdict
from analysis.rules.learning import prepared
from queries import query
from queries.errors import NoRowsError
from queries.figures.asking import ask_named
from queries.reader import open_reader
from tests.support.formulas import pigeons
from tests.support.made_up import add, add_counts
from tracker import Job, run

OPTIONS = {"clean_interval": 100, "clean_step": 0, "spare_rate": 0.3}


def contest(db, *efforts):
    """The preset, and then versions of one rule, on six instances."""
    for instance in range(6):
        common = {"instance": f"{instance}.cnf", "preset": "p", "seed": 0, "status": "UNSAT", "measures": "none"}
        for version, effort in enumerate([1000, *efforts]):
            own = {"solver": "p keep=mine", "keep_by": f"version {version}"} if version else {"solver": "p"}
            work = dict.fromkeys(["effort", "conflicts", "bogoprops"], effort + instance * version)
            add(db, **common, **own, **work, search_hash=f"{version}", solve_seconds=effort, time_limit=9999)


@pytest.mark.slow
def test_the_latest_version_comes_first_and_gets_the_verdict(db):
    contest(db, 100, 500, 2000)
    oldest, middle, latest = query("SELECT solver FROM run_groups WHERE run_id IN (2, 3, 4) ORDER BY run_id", db).solver
    raced = analysis.race(db)
    assert raced["solver"].tolist() == [latest, middle, oldest] and set(raced["baseline"]) == {"p"}
    assert race_verdict(raced).startswith(f"{latest} needs 2.0")
    assert any(f"The latest is {latest}" in text for text in raced.attrs["warnings"])
    assert query("par2", db)["solver"].tolist() == ["p", latest, middle, oldest]
    assert len({label(f"glucose4 clean_interval=100 schedule=sqrt {name}") for name in (oldest, middle, latest)}) == 3


def test_a_verdict_over_single_runs_is_on_the_latest_version_too(db):
    for rule in ("used AS mine", "-size AS mine"):
        run(pigeons(6), Job(options=OPTIONS, keep_by=rule, measure="quality"), db)
    earlier, latest = query("runs", db)["solver"]
    assert earlier < latest  # so the order of their names would pick the wrong one
    with open_reader(db) as reader:
        assert ask_named(reader, "quality", "all").verdict.startswith(f"Under {latest},")


def test_marks_that_would_be_equal_are_longer(db):
    for solver_hash in ("abcd0001", "abcd0002", "ef010003"):
        add(db, solver_hash=solver_hash)
    assert query("runs", db)["solver"].tolist() == ["s #abcd0001", "s #abcd0002", "s #ef01"]


def test_sim_tells_them_apart_too(db):
    for rule in ("-size", "used"):
        add_counts(db, {1: 5, 2: 5}, {(1, 2): 3}, keep_by=rule)
    (pair,) = analysis.compare([1, 2], db).itertuples()
    assert [pair.solver_a, pair.solver_b] == query("runs", db)["solver"].tolist() != ["s", "s"]


def test_two_searches_under_one_solver_and_seed_are_not_taken_for_one(db):
    common = {"seed": 0, "shuffle": 0, "status": "UNSAT", "conflicts": 5, "measures": "none"}
    add(db, solver="p", preset="p", effort=10, **common)
    for effort in (20, 40):
        add(db, effort=effort, search_hash=str(effort), **common)
    raced = analysis.race(db)
    assert raced["ratio"].tolist() == pytest.approx([4])
    assert any("made another search: run 2" in text for text in raced.attrs["warnings"])


def length(clause):
    return clause.size


def depth(clause):
    return max(clause.levels)


@pytest.fixture(scope="module")
def twice(tmp_path_factory):
    """One search, with each feature in a run of its own; and both in one run, as the truth."""
    folder = tmp_path_factory.mktemp("twice")
    run(pigeons(6), Job(options=OPTIONS, features=length, measure="usefulness,stickiness,quality"), folder / "apart")
    run(pigeons(6), Job(options=OPTIONS, features=depth, measure="usefulness,work"), folder / "apart")
    run(pigeons(6), Job(options=OPTIONS, features=[length, depth], measure="usefulness,work"), folder / "together")
    return folder / "apart", folder / "together"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "params"),
    [("by-feature", {}), ("by-feature", {"feature": "depth"}), ("curve", {"x": "length"}), ("trend", {"x": "depth"})],
)
def test_a_figure_takes_the_run_that_has_its_feature(twice, name, params):
    apart, together = (query(name, db, runs="all", params=params) for db in twice)
    assert len(apart) and apart.round(9).equals(together.round(9))


@pytest.mark.slow
def test_rank_and_learn_do_so_too(twice, monkeypatch):
    monkeypatch.setattr("analysis.rules.learning.LEAST_ROWS", 1)
    apart, together = (analysis.rank(db, runs="all", features=["depth / size"]) for db in twice)
    assert {"length", "depth", "depth / size", "implied_rate"} <= set(apart["feature"])
    assert apart.round(9).equals(together.round(9))
    assert not any("same search" in text for text in apart.attrs["warnings"])
    assert query("curve", twice[0], params={"x": "length"}).attrs["runs"] == [1]
    with pytest.raises(NoRowsError, match="has the feature 'length'"):
        query("curve", twice[0], runs="all", params={"x": "length + depth"})
    with open_reader(twice[0]) as reader:
        rows, _ = prepared(reader, "all", ["length"], "props")
    assert set(rows["run_id"]) == {1}


def test_an_edited_feature_is_not_pooled_with_what_it_was(db):
    data = {"cleanno": [0], "idx": [0], "size": [3], "glue": [2], "props": [5], "alive": [9]}
    for instance, digest, value in (("a", "old", 1.0), ("b", "old", 1.0), ("a", "new", 2.0)):
        tables = {"data": data, "clause_features": {"idx": [0], "name": ["f"], "value": [value]}}
        code = json.dumps([{"role": "feature", "name": "f", "digest": digest}])
        add(db, tables, instance=instance, seed=0, user_code=code, solver_hash="s")
    found = query("by-feature", db, runs="all", params={"rounds": "all"})
    assert found["value"].tolist() == [2] and "Run 1,2 has an earlier one" in found.attrs["warnings"][0]
    assert query("by-feature", db, runs=[1, 2], params={"rounds": "all"})["value"].tolist() == [1]
