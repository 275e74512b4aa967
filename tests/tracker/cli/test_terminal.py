"""Daily use: tables that fit, paging, seeds, a clause's life, LaTeX."""

import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from analysis.reports.tables import as_latex, readable
from queries import query
from tests.support.formulas import pigeons, write
from tracker.cli import terminal
from tracker.cli.fitting import fitted_lines

FAST = ("--set", "clean_interval=100", "--set", "clean_step=0")


@pytest.fixture
def php(tmp_path):
    return write(pigeons(6), tmp_path)


CELLS = (st.integers(-(10**18), 10**18), st.floats(-1e30, 1e30), st.text("ab c,|漢", max_size=90), st.just("b"))


@settings(max_examples=60)
@given(st.data(), st.integers(0, 4), st.integers(50, 120))
def test_any_table_fits_and_loses_nothing(data, rows, width):
    kinds = data.draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=12))
    names = ["N" * data.draw(st.integers(1, 40)) + "_" + "X" * place for place in range(len(kinds))]
    columns = [data.draw(st.lists(kind, min_size=rows, max_size=rows)) for kind in kinds]
    lines = fitted_lines(pd.DataFrame(dict(zip(names, columns, strict=True))), width)
    assert max(map(cell_len, lines)) <= width
    text = "\n".join(lines)
    cells = [cell for column in columns for cell in set(column)]
    assert {readable(cell) for cell in cells if not isinstance(cell, str)} <= set(re.split(r"[\s=;]", text))
    assert Counter("".join(cell for cell in cells if isinstance(cell, str)).replace(" ", "")) <= Counter(text)


def test_the_three_steps_of_fitting():
    frame = pd.DataFrame({"key": [1, 2], "long_name": [123456, 7], "text": ["one two three four five", ""], "same": 9})
    assert fitted_lines(frame, 28) == [
        "key   long_  text",
        "       name",
        "---  ------  ---------------",
        "  1  123456  one two three",
        "             four five",
        "  2       7",
        "",
        "In every row: same=9",
    ]
    assert [line.split() for line in fitted_lines(frame, 22) if "key" in line] == [
        ["key", "long_name"],
        ["key", "text"],
    ]


@pytest.mark.slow
def test_commands_fit_a_terminal_and_pipes_get_all(track, screen, php):
    track("run", php, "--label", "a label that takes up a good deal of room")
    suggested = shlex.split(track("run", php, "--seed", 1).out.split("Next: track ")[1].splitlines()[0])
    assert 5 < len(screen(*suggested)) < 24
    for command in (
        "runs",
        "presets",
        "options",
        "tables",
        "tables runs",
        "query",
        "query --list",
        "plot",
        "compare all",
    ):
        assert max(map(len, screen(*command.split()))) <= 80, command
    assert len(track("runs").out.splitlines()) == 4


def test_long_output_is_paged_with_its_warnings(track, screen, php, monkeypatch):
    track("run", php)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(terminal, "MOST_ROWS", 30)
    monkeypatch.setenv("LESS", "")
    monkeypatch.setenv("PAGER", "cat > paged")
    assert len(screen("query", "FROM range(21)")) == 23
    assert screen("query", "FROM range(40)") == []
    note, *_, last = Path("paged").read_text().splitlines()
    assert (note[:24], last.strip()) == ("The first 30 of 40 rows.", "29")
    track("run", php, "--measure", "none")
    assert screen("query", "glue-vs-size", "--run", "all", "--format", "table") == []
    assert "Warning: Left out for lack of" in Path("paged").read_text()
    monkeypatch.setenv("PAGER", "no-such-pager")
    assert len(screen("query", "FROM range(25)")) == 27


def test_columns_are_chosen_by_name(track, php):
    track("run", php)
    assert track.rows("query", "runs", "--columns", "seed, run_id") == [{"seed": 0, "run_id": 1}]
    assert "Did you mean 'seed'" in track("query", "runs", "--columns", "sead", code=2).err


@pytest.mark.slow
def test_comparing_seeds_makes_only_the_missing_runs(track, php):
    track("run", php, "--seed", 1, "--measure", "stickiness", "--label", "serves")
    for unfit in (("--measure", "usefulness"), ("--max-conflicts", 9), ("--sticky-vars", 5), ("--preset", "minisat")):
        track("run", php, "--seed", 2, *unfit)
    rows = track.rows("compare", php, "--seeds", "1-3")
    assert [(row["run_a"], row["run_b"], row["seed_a"], row["seed_b"]) for row in rows] == [
        (1, 6, 1, 2),
        (1, 7, 1, 3),
        (6, 7, 2, 3),
    ]
    assert (rows[0]["instance"], rows[0]["solver_a"]) == ("php6.cnf", "glucose4")
    assert track.rows("compare", php, "--seeds", "1,2,3,3") == rows == track.rows("compare", 1, 6, 7)
    assert track.rows("compare", php, "--seeds", "2,3", "--preset", "minisat")[0]["run_a"] == 5
    assert len(track.rows("runs")) == 8
    assert len(track.rows("compare", "all")) == 15
    for arguments, message in (
        ([php], "name its seeds"),
        ([php, "--seeds", 1], "two or more"),
        ([1, 6, "--preset", "minisat"], "--preset shapes new runs"),
    ):
        assert message in track("compare", *arguments, code=2).err
    assert "cannot read" in track("compare", "missing.cnf", "--seeds", "1,2", code=1).err


@pytest.mark.slow
def test_a_clauses_life(track, php):
    track("run", php, "--measure", "usefulness,literals,proof", *FAST)
    idx, born, died = query("SELECT idx, born, died FROM clauses WHERE died > born + 200 ORDER BY idx").iloc[0]
    literals = query(f"SELECT literal FROM literals WHERE idx = {idx} ORDER BY position").literal
    out = track("clause", idx).out
    for fact in (f"Born +at conflict {born},", f"Died +at conflict {died},", " ".join(map(str, literals)) + "\n"):
        assert re.search(fact, out)
    assert sum(row["alive"] for row in track.rows("clause", idx)) == died - born
    track("run", php, "--clause-rate", 0.1)
    assert "sample of its clauses. The nearest is" in track("clause", 10**6, code=1).err
    assert "Literals  not stored" in track("clause", query("SELECT max(idx) AS i FROM data", runs=2).i[0]).out
    assert track("clause", idx, "--run", 1).out == out


def test_tables_are_those_of_a_database(track, php):
    assert "Did you mean 'data'" in track("tables", "dta", code=2).err
    listed = {row["table"]: track.rows("tables", row["table"]) for row in track.rows("tables")}
    track("run", php, "--max-conflicts", 1)
    real = query("SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal")
    assert {(table, *row.values()) for table, rows in listed.items() for row in rows} == set(map(tuple, real.values))


def test_latex_keeps_text_as_text(tmp_path):
    frame = pd.DataFrame({"a_b": [r"[\input{x}] 5% & $y^2$ #~", "*--<|>"], "n": [-1.5e-7, None], "m": [12, -3]})
    lines = as_latex(frame)
    assert lines == [
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"a\_b & n & m \\",
        r"\midrule",
        r"{[}\textbackslash{}input\{x\}] 5\% \& \$y\textasciicircum{}2\$ \#\textasciitilde{}"
        r" & $-1.5 \times 10^{-7}$ & 12 \\",
        r"{*}{-}-\textless{}\textbar{}\textgreater{} &  & $-3$ \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if shutil.which("pdflatex"):
        page = [r"\documentclass{article}\usepackage{booktabs}\begin{document}", *lines, r"\end{document}"]
        (tmp_path / "t.tex").write_text("\n".join(page))
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)
