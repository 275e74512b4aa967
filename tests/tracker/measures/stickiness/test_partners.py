"""--partners against counts by sets, and what happens when either pass is cut short."""

import os
import signal
import weakref
from dataclasses import replace

import numpy as np
import pytest

from queries import query
from queries.figures.groups import connected
from solver import Formula, OptionError, Solver
from solver import solver as solving
from solver.load import initial_state
from tests.support.formulas import ALL_PRESETS, EAGER, gated, pigeons, write
from tests.support.naive import levels as naive
from tracker import Job, run, running
from tracker.measures.stickiness import partner_rows

COUNTS = ["x", "y", "n_x", "n_y", "n_xy"]


def counts_by_sets(trace, by="variable"):
    levels = [list(map(int, line.split()[:-1])) for line in trace.read_text().splitlines()]
    return naive.count(levels, range(10**6), by)


def assert_exact(db, trace, by="variable"):
    singles, pairs = counts_by_sets(trace, by)
    stored = query("FROM sticky_partners", db)
    expected = [[x, y, singles[x], singles[y], pairs[min(x, y), max(x, y)]] for x, y in stored[["x", "y"]].to_numpy()]
    assert stored[COUNTS].to_numpy().tolist() == expected
    assert len(stored) > 20
    assert stored.n_xy.all()
    assert not stored.duplicated(["x", "y"]).any()
    assert stored.stick.equals(stored.n_xy / (stored.n_x + stored.n_y - stored.n_xy))
    for x, y, both, stick in query("SELECT x, y, n_xy, stick FROM sticky_links", db).itertuples(index=False):
        assert (both, stick) == (pairs[min(x, y), max(x, y)], both / (singles[x] + singles[y] - both))
    return stored, singles, pairs


def blocks(count, size):
    """Each block is a cycle of implications, which one decision assigns."""
    cycles = [[-(v + count * i), v + count * ((i + 1) % size)] for v in range(1, count + 1) for i in range(size)]
    return Formula.from_clauses(cycles)


@pytest.mark.parametrize(("number", "preset"), list(enumerate(ALL_PRESETS)))
def test_counts_are_exact_and_the_best_partner_is_found(db, tmp_path, number, preset):
    formula, by = gated(4, 110), ("variable", "literal")[number % 2]
    job = Job(preset, EAGER, seed=2, shuffle=number % 3, max_conflicts=400, measure="none", sticky_by=by, partners=3)
    row = run(formula, job, db, write_levels=tmp_path / "levels").row
    assert row["search_hash"] == Solver(formula, preset, EAGER, seed=2, shuffle=job.shuffle).solve(400).search_hash
    stored, singles, pairs = assert_exact(db, tmp_path / "levels", by)
    best = dict.fromkeys(singles, 0)
    for (x, y), both in pairs.items():
        for item in (x, y):
            best[item] = max(best[item], both / (singles[x] + singles[y] - both))
    found = stored.groupby("x").stick.max()
    assert np.mean([found.get(x, 0) >= best[x] - 0.02 for x in best if singles[x] >= 10]) > 0.95
    assert stored.groupby("x").size().max() == 3


@pytest.mark.slow
def test_across_blocks_of_levels_and_under_a_keep_rule(db, tmp_path):
    job = Job(options={"clean_interval": 200}, max_conflicts=2500, keep_by="props / size", partners=2)
    row = run(pigeons(8), job, db, write_levels=tmp_path / "levels").row
    assert row["levels"] > 2048
    assert_exact(db, tmp_path / "levels")
    run(pigeons(8), replace(job, partners=0), db)
    for table in ("data", "clauses", "sticky_pairs", "settling", "cleanings"):
        first, second = (query(f"SELECT * EXCLUDE run_id FROM {table} ORDER BY ALL", db, runs=n) for n in (1, 2))
        assert first.equals(second)


def test_thousands_that_always_stick_together_are_one_group(db):
    run(blocks(30, 2000), Job(measure="none", partners=2), db)
    assert query("SELECT count(*), min(stick) FROM sticky_partners", db).iloc[0].tolist() == [2 * 60_000, 1]
    groups = query("sticky-groups", db, params={"threshold": 1, "min_levels": 1})
    assert list(groups.members) == [",".join(map(str, range(v, 60_001, 30))) for v in range(1, 31)]


@pytest.mark.slow
def test_links_join_groups_that_one_partner_each_would_leave_apart(db, monkeypatch):
    monkeypatch.setattr(partner_rows, "LINK_CHUNK", 500)
    run(gated(4, 110), Job(sticky_vars="all"), db)
    run(gated(4, 110), Job(measure="none", partners=1), db)
    for threshold in (0.8, 0.6, 0.4):
        params = {"threshold": threshold, "min_levels": 1}
        true, found = (query("sticky-groups", db, runs=run_id, params=params) for run_id in (1, 2))
        assert list(found.members) == list(true.members)
    assert "may show as several" in found.attrs["notices"][0]
    alone = query(f"SELECT x, y FROM sticky_partners WHERE stick >= {threshold}", db)
    assert len(connected(alone.x, alone.y)) > 1.5 * len(true)


@pytest.mark.slow
def test_the_queries_see_beyond_the_sample(track, tmp_path):
    file = write(gated(4, 110), tmp_path)
    track("run", file, "--sticky-vars", "all")
    assert "stickiness, partners" in track("run", file, "--sticky-vars", 10, "--partners", 8).out
    track("run", file, "--measure", "none", "--partners", 8)

    def rows(run_id, *arguments):
        found = track.rows("query", *arguments, "--run", run_id)
        assert found[0]["coverage"].startswith("all" if run_id == 1 else "partners")
        return [{name: row[name] for name in row.keys() - {"run_id", "coverage"}} for row in found]

    for arguments in (
        ["stickiest"],
        ["sticky-groups", "--param", "threshold=0.6"],
        ["partners", "--param", "var=7", "--param", "limit=3"],
    ):
        assert rows(1, *arguments) == rows(2, *arguments) == rows(3, *arguments)
    assert not track("query", "partners", "--param", "var=7", "--run", 3).err
    assert "no variable 9999" in track("query", "partners", "--param", "var=9999").err
    track("plot", "sticky-groups", "--param", "threshold=0.6")


@pytest.fixture
def short_slices(monkeypatch):
    monkeypatch.setattr(solving, "SLICE_STEPS", 997)


def test_a_time_limit_ends_the_first_pass_only(db, tmp_path, short_slices):
    row = run(pigeons(11), Job(time_limit=0.05, partners=2), db, write_levels=tmp_path / "levels").row
    assert row["reason"] == "time limit"
    assert_exact(db, tmp_path / "levels")


def interrupted(db, tmp_path, first, second=None):
    waiting = {False: first, True: second}

    def progress(row):
        if row["conflicts"] > 500 and (number := waiting.pop("second_pass" in row, None)):
            os.kill(os.getpid(), number)

    result = run(pigeons(11), Job(partners=2), db, write_levels=tmp_path / "levels", progress=progress)
    assert (result.signal, result.status) == (first, "INTERRUPTED")
    assert len(query("FROM data", db)) > 400
    return result.row


def test_one_ctrl_c_ends_the_first_pass_only(db, tmp_path, short_slices):
    assert interrupted(db, tmp_path, signal.SIGINT)["warnings"] is None
    assert_exact(db, tmp_path / "levels")


@pytest.mark.parametrize("signals", [(signal.SIGINT, signal.SIGINT), (signal.SIGTERM,)], ids=["twice", "sigterm"])
def test_without_time_for_the_second_pass_all_else_is_stored(db, tmp_path, short_slices, signals):
    assert "No partners were stored" in interrupted(db, tmp_path, *signals)["warnings"]
    assert query("FROM sticky_partners", db).empty


def test_a_search_that_does_not_repeat_itself_stores_no_partners(db):
    draws = np.random.RandomState(0)

    def lottery(clauses):
        return draws.rand(len(clauses))

    row = run(pigeons(6), Job(options=EAGER, keep_by=lottery, partners=2), db).row
    assert (row["status"], row["job_key"]) == ("UNSAT", None)
    assert "did not repeat itself" in row["warnings"]
    assert query("FROM sticky_partners", db).empty


def test_a_crash_in_the_second_pass_leaves_the_first(track, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "count_partners", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(pigeons(5), Job(partners=2))
    (row,) = track.rows("query", "FROM runs")
    assert (row["status"], row["warnings"]) == ("UNSAT", "No partners were stored: the process died.")


def test_the_first_solver_makes_room_for_the_second(db, monkeypatch):
    made, alive = [], []

    def watched_state(*arguments):
        alive.extend(state() for state in made)
        made.append(weakref.ref(state := initial_state(*arguments)))
        return state

    monkeypatch.setattr(solving, "initial_state", watched_state)
    run(pigeons(4), Job(partners=2), db)
    assert alive == [None]


@pytest.mark.parametrize("clauses", [[], [[]], [[1]], [[1, 2]], [[1, -2], [-1, 2]]], ids=str)
def test_trivial_formulas(db, clauses):
    assert run(Formula.from_clauses(clauses), Job(measure="none", partners=1), db).row["warnings"] is None
    assert set(query("FROM sticky_partners", db).stick) <= {1}


@pytest.mark.parametrize("count", [-1, 101, 2.5])
def test_a_bad_count(count):
    with pytest.raises(OptionError, match="--partners takes"):
        Job(partners=count)
