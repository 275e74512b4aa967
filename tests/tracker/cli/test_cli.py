import csv
import io
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from queries.schema import RUN_TABLES
from solver import OPTIONS, PRESETS, Formula
from tests.support.formulas import dimacs, pigeons, random_formula, write
from tests.support.oracles import check_proof
from tests.support.processes import TRACK

FAST = ("--set", "clean_interval=100", "--set", "clean_step=0")


@pytest.fixture
def php(tmp_path):
    return write(pigeons(6), tmp_path)


def test_the_main_job(track, php):
    assert "Next: track query by-glue" in track("run", php, *FAST).out
    rows = track.rows("query", "glue-vs-size", "--param", "cleaning=1", "--param", "rounds=all")
    blog = """SELECT start_glue AS glue, start_size AS size, AVG(props) AS mean, count(*) AS n FROM data
              WHERE cleanno = 1 AND start_size >= 2 GROUP BY ALL"""
    expected = {(row["glue"], row["size"]): (row["mean"], row["n"]) for row in track.rows("query", blog)}
    assert {(row["glue"], row["size"]): (pytest.approx(row["mean"]), row["clauses"]) for row in rows} == expected
    for name, start in (("g.png", b"\x89PNG"), ("g.svg", b"<?xml"), ("g.pdf", b"%PDF")):
        track("plot", "glue-vs-size", "-o", name)
        assert Path(name).read_bytes().startswith(start)


def test_the_stored_command_repeats_the_run(track, php):
    flags = ("--preset", "maple-cbt+gb", "--set", "chrono_from=0", "--seed", 4, "--shuffle", 2, "--label", "it's mine")
    first = json.loads(track("run", php, *flags, "--max-conflicts", 200, "--measure", "all", "--json").out)
    again = json.loads(track(*shlex.split(first["command"])[1:], "--json").out)
    assert (first["status"], first["conflicts"], first["reason"]) == ("UNKNOWN", 200, "conflict limit")
    assert {name for name in first if first[name] != again[name]} == {"run_id", "run_key", "started", "solve_seconds"}


def test_solve(track, php, tmp_path):
    out = track("solve", php, "result", "--proof", "p.drat", code=20).out
    assert (out.splitlines()[-1], Path("result").read_text()) == ("s UNSATISFIABLE", "UNSAT\n")
    check_proof(pigeons(6), Path("p.drat").read_text())
    sat = write(Formula.from_clauses([[1, 2], [-1]], 3), tmp_path)
    assert track("solve", sat, "result", "-verbosity=0", code=10).out == "s SATISFIABLE\nv -1 2 -3 0\n"
    assert Path("result").read_text() == "SAT\n-1 2 -3 0\n"
    assert "s UNKNOWN" in track("solve", php, "--max-conflicts", 3).out
    assert not Path("track.duckdb").exists()


def test_the_originals_flags(track, php):
    flags = ("-polarity-mode=rnd", "-decay=0.9", "-rnd-freq=0.1")
    out = track("solve", php, "-track", *flags, *FAST, code=20).out
    assert "var_decay=0.9 var_decay_max=0.9 random_frequency=0.1 polarity=random" in out
    lines = re.findall(
        r"INSERT INTO data\(cleanno, idx, size, glue, conflicts, props, bogoprops, decisions\) VALUES\((.*)\);", out
    )
    order = [(int(values[0]), -int(values[6])) for values in (line.split(" , ") for line in lines)]
    assert order == sorted(order)
    assert order[-1][0] > 0 > order[0][1]
    Path("printed").write_text(out)
    track("import", "printed")
    assert [line for line in out.splitlines() if line.startswith("INSERT")] == track(
        "export", "--format", "sql"
    ).out.splitlines()
    assert track.rows("runs")[0]["status"] == "UNSAT"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["query", "by-glu"], 1, "Did you mean 'by-glue'"),
        (["query", "SELECT glu FROM data"], 1, "glue"),
        (["query", "SELEC 1"], 1, "syntax error"),
        (["query", "by-glue", "--run", "7"], 1, "no run 7. The nearest is 1"),
        (["query", "by-glue", "--param", "conter=props"], 2, "Did you mean 'counter'"),
        (["query", "by-glue", "--param", "counter=prop"], 2, "Did you mean 'props'"),
        (["query", "by-glue", "--param", "cleaning=x"], 1, "takes a whole number"),
        (["query", "partners"], 2, "--param var="),
        (["query", "activation"], 1, "--measure activation"),
        (["query", "runs", "--db", "other.duckdb"], 1, "no database at other.duckdb"),
        (["query", "--file", "missing.sql"], 1, "missing.sql: cannot read"),
        (["plot", "cactuss"], 1, "Did you mean 'cactus'"),
        (["plot", "cactus", "-o", "c.jpg"], 2, ".png, .svg or .pdf"),
        (["plot", "stickiness", "-o", "no/c.png"], 1, "Cannot write no/c.png"),
        (["run", "missing.cnf"], 1, "missing.cnf: cannot read"),
        (["run", "php6.cnf", "--presett", "x"], 2, "--preset"),
        (["run", "php6.cnf", "--set", "chrono"], 2, "NAME=VALUE"),
        (["run", "php6.cnf", "--measure", "stickyness"], 2, "Did you mean 'stickiness'"),
        (["run", "php6.cnf", "--seed", "-1"], 2, "seed"),
        (["run", "php6.cnf", "--sticky-vars", "1-99"], 2, "the formula has 42"),
        (["run", "php6.cnf", "--sticky-vars", "5-2"], 2, "no variable or range"),
        (["run", "php6.cnf", "--proof", "php6.cnf"], 2, "would destroy"),
        (["run", "php6.cnf", "--proof", "no/p"], 1, "no/p: cannot write"),
        (["run", "php6.cnf", "--db", "no/x.duckdb"], 1, "does not exist"),
        (["solve", "php6.cnf", "php6.cnf"], 2, "would destroy"),
        (["export", "-o", "track.duckdb", "--format", "csv"], 2, "would destroy"),
        (["report", "-o", "track.duckdb"], 2, "would destroy"),
        (["export", "dta"], 2, "Did you mean 'data'"),
        (["delete", "1", "2"], 1, "no run 2"),
        (["compare", "1"], 2, "two or more"),
        (["rank"], 1, "nothing to rank"),
        (["sweep", "nowhere"], 1, "no such file"),
        (["qurey"], 2, "query"),
    ],
)
def test_errors_are_short_and_store_nothing(track, php, arguments, code, message):
    track("run", php, "--max-conflicts", 50)
    outcome = track(*arguments, code=code)
    assert message in outcome.err
    assert outcome.out == ""
    assert len(outcome.err.splitlines()) <= 2
    assert len(track.rows("runs")) == 1
    assert php.read_text() == dimacs(pigeons(6))
    assert list(Path("track.duckdb.spool").iterdir()) == []


def test_warnings_are_kept_or_made_errors(track):
    Path("f.cnf").write_text("1 2 0\n")
    track("run", "f.cnf", "--strict", code=1)
    assert not Path("track.duckdb").exists()
    outcome = track("run", "f.cnf", "--json")
    assert "no 'p cnf' header" in outcome.err
    assert "no 'p cnf' header" in json.loads(outcome.out)["warnings"]


def test_stickiness_that_cannot_fit_is_refused_with_its_size(track):
    Path("f.cnf").write_text("p cnf 3000000 1\n1 0\n")
    assert re.search(r"would need [\d,.]+ GiB", track("run", "f.cnf", "--sticky-vars", "all", code=2).err)


@pytest.mark.slow
def test_delete_removes_every_row_and_never_reuses_a_number(track, php):
    for _ in range(2):
        track("run", php, "--measure", "all")
    track("delete", 2)
    tables = [row["name"] for row in track.rows("query", "SHOW TABLES") if row["name"] in RUN_TABLES]
    assert {row["run_id"] for name in tables for row in track.rows("query", f"SELECT DISTINCT run_id FROM {name}")} == {
        1
    }
    assert "Run 3" in track("run", php).out


@pytest.mark.slow
def test_users_text_stays_text(track, tmp_path):
    label = "=1+1'); DROP TABLE runs; -- <script>alert(1)</script> | $x^$ \x1b[31m"
    file = write(Formula.from_clauses(pigeons(5), name="=<b>$_$.cnf"), tmp_path)
    track("run", file, "--label", label)
    assert track.rows("runs")[0]["label"] == label
    for out in (track("runs", "--format", "csv").out, track("export", "runs").out):
        row = next(csv.DictReader(io.StringIO(out)))
        assert (row["label"], row["instance"]) == ("'" + label, "'" + file.name)
    assert "\x1b" not in track("runs").out
    assert r"\<script\>" in track("runs", "--format", "markdown").out
    track("report")
    page = Path("report.html").read_text()
    assert "&lt;script&gt;" in page
    assert not re.search("<script>alert|<b>", page)


def test_export(track, php):
    track("run", php)
    track("run", php, "--seed", 1)
    track("export", "all", "-o", "tables", "--format", "parquet")
    track("export", "-o", "d.csv", "--run", 2)
    totals = "SELECT run_id, count(*), sum(props) FROM {} GROUP BY 1 ORDER BY 1"
    expected = [tuple(row.values()) for row in track.rows("query", totals.format("data"))]
    assert duckdb.sql(totals.format("'tables/data.parquet'")).fetchall() == expected
    assert duckdb.sql(totals.format("'d.csv'")).fetchall() == expected[1:]


def test_listings(track):
    assert [row["preset"] for row in track.rows("presets")] == list(PRESETS)
    assert [row["option"] for row in track.rows("options", "--preset", "minisat")] == list(OPTIONS)
    assert "glue-vs-size" in track("query", "--list").out
    assert "glue-vs-size" in track("plot", "--list").out
    assert "FROM clause_rounds" in track("query", "by-glue", "--sql").out


@pytest.mark.slow
def test_standard_input(tmp_path):
    command = [*TRACK, "run", "-", "--json"]
    done = subprocess.run(command, input=dimacs(random_formula(0)), text=True, cwd=tmp_path, capture_output=True)
    assert json.loads(done.stdout)["instance_hash"] == random_formula(0).hash


def test_help_imports_nothing_heavy():
    script = "import sys; from tracker.cli import execute; execute(['--help']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1].split()
    assert not {"numba", "duckdb", "sqlalchemy", "pandas", "numpy"} & set(modules)


@pytest.mark.slow
def test_only_our_own_processes_import_seaborn_without_scipy_stats():
    script = "import analysis.own_process, sys; {}; import analysis.plots.drawing; print('scipy.stats' in sys.modules)"
    for claim, has_it in (("analysis.own_process.claim()", b"False\n"), ("pass", b"True\n")):
        assert subprocess.check_output([sys.executable, "-c", script.format(claim)]) == has_it


@pytest.mark.slow
def test_a_short_run_does_not_import_pandas(php):
    script = "import sys; from tracker.cli import execute; print(execute(sys.argv[1:]), 'pandas' in sys.modules)"
    command = [sys.executable, "-c", script, "run", php]
    assert subprocess.check_output(command, cwd=php.parent).endswith(b"0 False\n")
