"""Every command takes the same runs of one awkward database."""

import html

import numpy as np
import pytest

from analysis import plot, race, rank, report, training_rows
from queries import query
from tests.support.answers import told
from tests.support.made_up import add

pytestmark = pytest.mark.slow

# Solver, instance, seed, status, conflicts, and other columns. A run's number is its place, from 1.
RUNS = [
    ("a", "f", 1, "UNKNOWN", 50, {"time_limit": 1, "solve_seconds": 1}),  # timed out,
    ("a", "f", 1, "UNSAT", 100, {"time_limit": 60}),  # and was then solved
    ("a", "f", 1, "UNSAT", 100, {}),  # and once more
    ("b", "f", 1, "UNSAT", 200, {}),
    ("a", "g", 1, "FAILED", 5, {}),  # failed,
    ("a", "g", 1, "SAT", 300, {"search_hash": "one"}),  # and then did not
    ("a", "g", 2, "SAT", 300, {"search_hash": "one"}),  # another seed, but the very same search
    ("b", "g", 1, "SAT", 600, {}),
    ("a", "h", 1, "UNSAT", 400, {}),
    ("b", "h", 1, "INTERRUPTED", 10, {}),
    ("b", "h", 1, "UNKNOWN", 800, {"solve_seconds": 10}),  # got further, but no answer
    ("a", "i", 1, "UNSAT", 100, {}),
    ("b", "i", 1, "UNSAT", 200, {}),
    ("b", "i", 2, "UNSAT", 200, {}),  # a seed that only one side has
    ("a", "i", None, "UNSAT", 1, {"source": "dump"}),
]
COUNT = [2, 4, 6, 8, 9, 11, 12, 13, 14]
IMPORT = 15


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    db, idx = tmp_path_factory.mktemp("awkward") / "awkward.duckdb", np.tile(np.arange(30), 2)
    for solver, instance, seed, status, conflicts, more in RUNS:
        data = {"cleanno": np.repeat([0, 1], 30), "idx": idx, "props": idx % 4, "used": idx % 3, "alive": 0 * idx + 9}
        data |= dict.fromkeys(("size", "glue", "start_size", "start_glue"), 3 + idx % 5)
        tables = {"data": data, "cleanings": {"cleanno": [0, 1], "conflicts": [9, 18]}}
        row = {"solver": solver, "instance": instance, "seed": seed, "shuffle": 0, "status": status, "time_limit": 10}
        row |= {"conflicts": conflicts, "effort": 7 * conflicts, "solve_seconds": conflicts / 100, "measures": "none"}
        row |= {"search_hash": f"{solver}{seed}{conflicts}", "options": '{"cleaning": "none"}', "glue_decisions": 1}
        add(db, tables, **row | more)
    return db


def test_every_command_takes_the_same_runs(awkward):
    figures = [query(name, awkward, runs="all") for name in ("by-glue", "top-clauses", "glue-rates")]
    contests = [query(name, awkward) for name in ("par2", "by-family", "cactus", "solver-scatter", "solved-difference")]
    for frame in (*figures, rank(awkward, runs="all")):
        assert frame.attrs["runs"] == [*COUNT, IMPORT]
    assert sorted(set(training_rows(awkward, runs="all").run_id)) == [*COUNT, IMPORT]
    for frame in (*contests, race(awkward)):
        assert frame.attrs["runs"] == COUNT
    for frame in (*figures, *contests):
        assert "same search: run 1,3,5,7,10." in told(frame)
        assert "Run 1,5 stopped without an answer, but counts as solved: run 2,6" in told(frame)
    assert "10 runs" in " ".join(text.get_text() for text in plot("glue-vs-size", db=awkward, runs="all").texts)


def test_a_run_that_timed_out_and_was_then_solved_is_solved_everywhere(awkward, tmp_path):
    par2 = query("par2", awkward)
    assert par2[["solver", "time_limit", "instances", "solved", "par2"]].to_numpy().tolist() == [
        ["a", 10, 4, 4, 1 + 3 + 4 + 1],
        ["b", 10, 4, 3, 2 + 6 + 20 + 2],
    ]
    assert list(query("par2", awkward, params={"by": "effort"}).par2) == [7 * 900, 7 * (200 + 600 + 2 * 800 + 200)]
    scatter = query("solver-scatter", awkward)
    assert (list(scatter.baseline_solved), list(scatter.solver_solved)) == ([1, 1, 1, 1], [1, 1, 0, 1])
    assert query("cactus", awkward).groupby("solver").solved.max().to_dict() == {"a": 4, "b": 3}
    (row,) = race(awkward, baseline="a").itertuples()
    assert (row.ratio, row.losses, row.unsolved, row.undecided) == (pytest.approx(2), 4, 1, 0)
    report(tmp_path / "r.html", awkward)
    assert "a has the lowest PAR-2, 9.00 seconds, solving 4 of 4" in html.unescape((tmp_path / "r.html").read_text())


def test_seeds_that_made_one_search_are_no_evidence(db):
    for seed in range(8):
        for solver, work in (("a", 100), ("b", 90)):
            add(db, solver=solver, seed=seed, shuffle=0, status="UNSAT", effort=work, search_hash=solver)
    (row,) = race(db).itertuples()
    assert row.ratio == pytest.approx(0.9) and np.isnan(row.p)
