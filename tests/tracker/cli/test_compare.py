"""`track compare` says which runs it compared, and draws them."""

from pathlib import Path

import pytest

from solver import Formula
from tests.support.formulas import pigeons, write

pytestmark = pytest.mark.slow


def test_each_run_is_named_by_its_solver_and_seed(track):
    file = write(pigeons(5), Path("pigeons"))
    track("run", file, "--preset", "minisat", "--seed", 7, "--shuffle", 2)
    track("compare", file, "--seeds", "1,2")
    out = track("compare", "all", "--format", "summary").out
    assert all(name in out for name in ("1: minisat, seed 7, shuffle 2", "2: glucose4, seed 1", "3: glucose4, seed 2"))


def test_two_files_of_one_name_are_told_apart(track):
    for folder, holes in (("easy", 4), ("hard", 5)):
        track("compare", write(Formula.from_clauses(pigeons(holes), name="f.cnf"), Path(folder)), "--seeds", "1,2")
    for choice in (["all"], ["--instance", "f.cnf"]):
        assert [row["instance"] for row in track.rows("compare", *choice)] == ["easy/f.cnf", "hard/f.cnf"]
    assert [row["instance"] for row in track.rows("query", "sim")] == ["easy/f.cnf", "hard/f.cnf"]
    assert [row["run_a"] for row in track.rows("compare", "--instance", "hard/f.cnf")] == [3]
    assert "Run 1,2: easy/f.cnf\nRun 3,4: hard/f.cnf" in track("compare", "all", "--format", "summary").out


def test_the_comparison_is_drawn_and_a_table_stays_a_table(track):
    file = write(pigeons(5), Path("pigeons"))
    assert "End the name with" in track("compare", file, "--seeds", "1,2", "-o", "sim.gif", code=2).err
    assert not Path("track.duckdb").exists()
    (row,) = track.rows("compare", file, "--seeds", "1,2", "-o", "sim.svg")
    drawn = Path("sim.svg").read_text()
    assert all(text in drawn for text in ("1: glucose4, seed 1", "2: glucose4, seed 2", f"Sim of {row['sim']:.2f}"))
    out = track("compare", 1, 2, "-o", "sim.svg", "--no-title", "--format", "summary").out
    assert "Caption: On 1 instance" in out and "Sim of" not in Path("sim.svg").read_text()
    assert "-o" in track("compare", 1, 2, "--no-title", code=2).err
