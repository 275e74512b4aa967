"""No output replaces what is precious, and each arrives whole."""

import csv
import gzip
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from solver import OptionError, Solver
from tests.support.formulas import dimacs, pigeons, write
from tests.support.oracles import check_proof
from tracker import SweepResult
from tracker.cli import execute
from tracker.cli.sweep import stored_line


@pytest.fixture
def php(tmp_path):
    return write(pigeons(4), tmp_path)


def test_no_output_replaces_a_formula_a_database_or_another_output(track, php):
    track("run", php)
    Path("other.db").write_bytes(Path("track.duckdb").read_bytes())
    Path("b.cnf").write_text("1 2 0\n")
    Path("b.txt").write_text("c a comment\n" + dimacs(pigeons(3)))
    Path("b.gz").write_bytes(gzip.compress(php.read_bytes()))
    Path("rule.sql").write_text("used / size")
    Path("mine.py").write_text("def one(clause): return 1")
    Path("link").symlink_to(php)
    Path("hard").hardlink_to(php)
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    for victim in ("b.cnf", "b.txt", "b.gz", "link", "hard", "other.db", "track.duckdb"):
        for command in (["solve", php], ["solve", php, "--proof"], ["run", php, "--proof"]):
            assert "would destroy" in track(*command, victim, code=2).err
    for command in (["export", "--format", "csv", "-o"], ["report", "-o"], ["run", php, "--write-levels"]):
        for victim in ("b.cnf", "b.txt", "other.db", "track.duckdb.wal"):
            assert "would destroy" in track(*command, victim, code=2).err
    for command in ("run", "solve"):
        track(command, php, "--keep-by", "rule.sql AS mine", "--proof", "rule.sql", code=2)
        track(command, php, "--feature", "mine.py:one", "--proof", "mine.py", code=2)
    track("solve", php, "out", "--proof", "out", code=2)
    track("run", php, "--proof", "out", "--write-levels", "./out", code=2)
    track("run", php, "--proof", "new.db", "--db", "new.db", code=2)
    track("run", php, "--proof", "-", "--write-levels", "/dev/stdout", code=2)
    for victim in ("b.gz", "other.db"):
        with pytest.raises(OptionError, match="would destroy"):
            Solver(pigeons(3), proof=victim)
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


def test_an_earlier_output_is_replaced(track, php):
    for _ in range(2):
        track("solve", php, "answer.cnf", "--proof", "p.gz", code=20)


def test_the_file_on_standard_input_is_safe(track):
    Path("v").write_text("1 2 0\n")
    usual = os.dup(0)
    try:
        with Path("v").open() as file:
            os.dup2(file.fileno(), 0)
        for command in (["solve", "--proof"], ["solve", "-"], ["run", "-", "--proof"]):
            assert "the file on standard input" in track(*command, "v", code=2).err
    finally:
        os.dup2(usual, 0)
        os.close(usual)
    assert Path("v").read_text() == "1 2 0\n"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_standard_output_as_a_target(tmp_path, monkeypatch, capfdbinary, php, name):
    def out(*arguments):
        assert execute(list(map(str, arguments))) in (0, 20)
        return capfdbinary.readouterr().out

    monkeypatch.chdir(tmp_path)
    check_proof(pigeons(4), out("run", php, "--proof", name).decode())
    assert out("solve", php, name, "-verbosity=0") == b"s UNSATISFIABLE\nUNSAT\n"
    assert out("solve", php, "--proof", name, "-verbosity=0").endswith(b"\n0\ns UNSATISFIABLE\n")
    assert out("export", "-o", name) == out("export")
    parquet = out("export", "-o", name, "--format", "parquet")
    assert parquet[:4] == parquet[-4:] == b"PAR1"
    if name == "-":
        picture = out("plot", "stickiness", "-o", name)
        assert (picture[1:4], picture[-8:-4]) == (b"PNG", b"IEND")
    assert not Path("-").exists()


@pytest.mark.parametrize("proof", ["p.drat", "-"])
def test_a_closed_pipe_loses_neither_result_nor_run(track, php, monkeypatch, proof):
    def into_closed_pipe(*arguments):
        reader, writer = os.pipe()
        os.close(reader)
        with os.fdopen(writer, "w", buffering=1) as pipe, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", pipe)
            code = execute([*map(str, arguments), "--proof", proof])
            os.dup2(2, writer)
        return code

    assert into_closed_pipe("solve", php, "result", "-track") == 20
    assert Path("result").read_text() == "UNSAT\n"
    assert into_closed_pipe("run", php) == 0
    assert track.rows("runs")[0]["status"] == "UNSAT"


def test_line_breaks_stay_inside_their_cell(track, php):
    labels = ["a\r=1+1", "\r=1+1", "a\r\nb\nc", "\n=1"]
    for label in labels:
        track("run", php, "--label", label, "--measure", "none")
    track("export", "runs", "-o", "runs.csv")
    for text in (track("runs", "--format", "csv").out, Path("runs.csv").read_bytes().decode()):
        found = [row["label"] for row in csv.DictReader(io.StringIO(text, newline=""))]
        assert found == ["a\r=1+1", "'\r=1+1", "a\r\nb\nc", "'\n=1"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [2**53 + 1, 2**63 - 1, -(2**62) - 1])
def test_large_sums_keep_every_digit(track, php, number):
    track("run", php, "--measure", "none")
    sql = "SELECT sum(x) AS a, sum(x) * 9 AS b, [sum(x)] AS c, 0.5::DOUBLE AS d"
    sql += f" FROM (VALUES (1, {number}), (2, NULL)) t(k, x) GROUP BY k ORDER BY k"
    first, second = json.loads(track("query", sql, "--format", "json").out)
    assert (first, second["a"]) == ({"a": number, "b": 9 * number, "c": [number], "d": 0.5}, None)
    for format in ("csv", "table", "markdown"):
        assert all(str(value) in track("query", sql, "--format", format).out for value in (number, 9 * number))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["why?/t.duckdb", "Temp.db", "SYSTEM.duckdb", "memory.db", "main.db", "dangling"])
def test_any_name_serves_for_the_database(track, php, name):
    Path("why?").mkdir()
    Path("dangling").symlink_to("why?/real.duckdb")
    for _ in range(2):
        track("run", php, "--db", name)
    assert track.rows("query", "SELECT DISTINCT run_id FROM data", "--run", 2, "--db", name) == [{"run_id": 2}]
    assert Path("dangling").is_symlink()
    assert not [path for path in Path().rglob("*") if ".wal" in path.name]


def test_an_empty_file_of_sql_is_called_empty(track):
    Path("q.sql").write_text("\n")
    assert "q.sql is empty" in track("query", "--file", "q.sql", code=2).err


@pytest.mark.parametrize(
    ("hidden", "command", "code"),
    [
        ("solver", ["-m", "tracker", "runs"], 1),
        ("queries", ["-c", "import tracker"], 1),
        ("queries", ["-c", "import analysis"], 1),
        ("analysis", ["-c", "import tracker"], 0),
    ],
)
def test_a_users_file_that_hides_a_package_is_named(tmp_path, hidden, command, code):
    (tmp_path / f"{hidden}.py").write_text("print('mine')")
    done = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (code, "")
    assert f"{hidden}.py hides gluetrack's package {hidden}" in done.stderr.splitlines()[-1]
    assert command[0] != "-m" or len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(("count", "line"), [(0, "Stored 0 runs."), (1, "Stored 1 run."), (2, "Stored 2 runs.")])
def test_a_sweep_counts_its_runs_in_the_singular_or_the_plural(count, line):
    assert stored_line(SweepResult(total=count, skipped=0, run_ids=list(range(count)))) == line
