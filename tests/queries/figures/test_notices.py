"""Nothing leaves a figure, or joins another, in silence."""

import pytest

from analysis import plot
from queries import DatabaseError, query
from queries.storage.database import writing
from tests.support.answers import told
from tests.support.made_up import add, data


def test_a_filter_is_told_and_changes_no_share(db):
    add(db, data(props=[60, 30, 10, 7], glue=[1, 2, 3, 1], size=[2, 5, 5, 1]))
    whole, filtered = (query("top-clauses", db, params=params) for params in ({}, {"min_glue": 2}))
    assert (list(whole.idx), told(whole)) == ([0, 1, 2], "")
    assert list(filtered.share) == list(whole.share[1:]) == [30 / 107, 10 / 107]
    assert "glue below 2" in told(filtered)


def test_a_cell_that_an_instance_barely_fills(db):
    add(db, data(props=[1] * 40 + [500], glue=[2] * 40 + [9]), instance="f")
    add(db, data(props=[1] * 40, glue=[2, 9] * 20), instance="g")
    found = query("by-glue", db, runs="all")
    assert found[["glue", "mean", "instances", "left_out"]].to_numpy().tolist() == [[2, 1, 2, 0], [9, 1, 1, 1]]
    assert "fewer than 20 rows" in told(found)


def test_a_dump_knows_only_the_end(db):
    add(db, data(props=[1, 2]), source="dump")
    assert "is a dump" in told(query("by-glue", db))
    assert not told(query("by-glue", db, params={"at": "end", "rounds": "all"}))


def test_a_repeat_is_one_that_adds_nothing_to_the_figure(db):
    born = {"clauses": {"idx": [0, 1], "born": [1, 2], "birth_size": [3, 3], "birth_glue": [2, 2]}}
    same = {"search_hash": "x", "seed": 1, "status": "UNSAT", "conflicts": 9}
    add(db, data(props=[1, 3]) | born, measures="usefulness,stickiness", **same)
    add(db, born | {"proof_use": {"idx": [0, 1], "in_core": [True, False]}}, measures="proof", **same)
    add(db, data(props=[1, 3]), measures="usefulness", **same)
    add(db, data(props=[0, 0]), **same | {"search_hash": "start of x", "status": "UNKNOWN", "conflicts": 4})
    savings = query("by-glue", db, runs="all")
    assert (list(savings["clauses"]), list(savings["mean"])) == ([2], [2])
    assert "same search: run 3,4" in told(savings)
    for name in ("proof-by-glue", "life-by-size"):
        assert list(query(name, db, runs="all").share_in_core) == [0.5]


@pytest.mark.slow
def test_solvers_of_one_name_are_told_apart(db):
    for version in ("0.1.0", "0.2.0"):
        add(db, solver="glueminisat", version=version, options='{"strict_glue": true, "spare_rate": 0.0}')
    add(db, solver="glucose4", version="0.1.0", options='{"strict_glue": false, "tiers": false, "spare_rate": 0.0}')
    add(db, solver="spared", version="0.1.0", options='{"spare_rate": 0.05}')
    for text in ("-size", "used", "-size"):
        add(db, solver="keep=rule", keep_by=text)
    *names, first, second, third = query("runs", db).solver
    assert names == ["glueminisat (0.1.0)", "glueminisat", "glucose4", "spared (0.1.0)"]
    assert first == third != second == query("runs", db, runs=6).solver[0]
    assert query("SELECT DISTINCT solver FROM runs", db).solver.size == 4


@pytest.mark.slow
def test_gbd_gives_families_and_answers(db):
    for n in range(5):
        run = {"instance": f"f{n}", "family": "all", "gbd_hash": str(n), "status": "SAT", "solve_seconds": 1}
        add(db, data(props=[n] * 20), **run)
    assert list(query("by-glue", db, runs="all").resampled) == ["instances"]
    with writing(db) as connection:
        connection.exec_driver_sql(
            "INSERT INTO gbd SELECT n, 'kind ' || n, if(n = 3, 'UNSAT', NULL) FROM range(5) t(n)"
        )
    assert list(query("by-glue", db, runs="all").resampled) == ["families"]
    families = query("by-family", db)
    assert list(families.family) == [f"kind {n}" for n in range(5)]
    assert "f3 is SAT in run 4, but known to be UNSAT" in told(families)


def test_copies_are_named_and_unreadable_files_stay_apart(db):
    for family in "ab":
        add(db, family=family, status="SAT", solve_seconds=1, time_limit=9, seed=0)
        add(db, family=family, instance="bad.cnf", instance_hash=None, status="FAILED", time_limit=9, seed=0)
    assert list(query("par2", db).instances) == [3]
    families = query("by-family", db)
    assert list(families.instances) == [2, 2]
    assert "a/f.cnf = b/f.cnf" in told(families)


def test_savings_by_mode(db):
    rounds = {"cleanno": [0, 1], "conflicts": [10, 20], "mode": ["focused", "stable"]}
    add(db, data(props=[2, 8], cleanno=[0, 1]) | {"cleanings": rounds})
    add(db, data(props=[99]))
    found = query("by-glue", db, runs="all", params={"mode": "stable", "rounds": "all"})
    assert list(found["mean"]) == [8]
    assert "lack of rounds in stable mode: 1 of the runs" in told(found)


def test_a_run_without_savings_or_glue(db):
    rows = {"cleanno": [0, 0], "idx": [0, 1], "size": [3, 4], "used": [5, 1], "alive": [9, 9]}
    born = {"idx": [0, 1], "born": [1, 2], "died": [4, 9], "birth_size": [3, 4]}
    core = {"idx": [0, 1], "in_core": [True, False], "core_uses": [2, 0]}
    add(db, {"data": rows, "clauses": born, "proof_use": core}, source="proof")
    assert list(query("use-by-size", db)["mean"]) == [5, 1]
    assert query("life-by-size", db)[["lifetime", "share_in_core"]].to_numpy().tolist() == [[3, 1], [7, 0]]
    agreement = query("agreement", db)
    assert agreement.use_proof[0] == pytest.approx(1)
    assert agreement.saving_use.isna().all()
    assert "no savings" in told(agreement)
    for name in ("by-glue", "by-size", "concentration", "top-clauses", "proof-by-glue"):
        with pytest.raises(DatabaseError, match="no glue and no savings"):
            query(name, db)


@pytest.mark.slow
def test_a_cell_of_one_instance_among_many_has_no_interval_and_is_not_drawn(db):
    for n in range(6):
        glues = [2, 3, 4] * 40 + [9] * 40 * (n == 0)
        add(
            db,
            data(props=[1 + (k + n) % 7 + 100 * (g == 9) for k, g in enumerate(glues)], glue=glues),
            instance=f"f{n}",
        )
    assert list(query("by-glue", db, runs="all").resampled.fillna("")) == ["families"] * 3 + [""]
    assert list(plot("glue-vs-size", db=db, runs="all").axes[0].lines[0].get_xdata()) == [2, 3, 4]
