"""Names on their way through runs, the database and the commands."""

import csv
import io
from pathlib import Path

import pytest

import tracker
from queries import query
from solver import Heuristic, PerVariable, read_dimacs
from tests.support.formulas import dimacs, gated, pigeons, write
from tracker import Job, run

NAMES = {variable: f"sits[{(variable - 1) // 4},{(variable - 1) % 4}]" for variable in range(1, 19)}
NAMED = "".join(f"c var {variable} {name}\n" for variable, name in NAMES.items()) + dimacs(pigeons(4))
HOSTILE = ["'); DROP TABLE runs; --", "<script>x</script>", r"$\frac{1$ 50% & _{", "=SUM(A1)", '_hid, "größe" ٣3']


@pytest.fixture
def files(track):
    Path("named.cnf").write_text(NAMED)
    Path("names.csv").write_text("variable,name,group\n1-8,first,\n9-20,rest,others\n")
    write(pigeons(4), Path())


def shown(run_id, db="track.duckdb"):
    return dict(query("SELECT variable, name FROM variable_names", db, runs=run_id).to_numpy().tolist())


def stored_names(db="track.duckdb"):
    return len(query("FROM name_sets", db))


@pytest.mark.slow
def test_names_change_no_search_and_are_stored_once(track, files):
    plain, named, again = (run(file).row for file in ("php4.cnf", "named.cnf", "named.cnf"))
    given = run("php4.cnf", names=NAMES).row
    for column in ("search_hash", "instance_hash", "solver_hash"):
        assert plain[column] == named[column] == again[column] == given[column]
    assert plain["job_key"] == given["job_key"]
    assert [shown(run_id) for run_id in range(1, 5)] == [NAMES] * 4
    assert stored_names() == len(NAMES)
    track("delete", "1-3")
    assert shown(4) == NAMES
    track("delete", 4)
    assert stored_names() == len(query("FROM formula_names")) == 0


@pytest.mark.slow
def test_given_names_win_over_comments_and_the_latest_over_earlier_ones(track, files):
    track("run", "named.cnf")
    assert "Named 20 variables, in 2 groups" in track("import", "--names", "names.csv", "--instance", "named.cnf").out
    track("run", "named.cnf")
    assert shown(1)[9] == shown(2)[9] == "rest[0]"
    track("import", "--names", "named.cnf", "--instance", "php4.cnf")
    assert (shown(1), stored_names()) == (NAMES, len(NAMES))
    Path("names.csv").write_text("variable,name\n21,x\n")
    for command in (("import", "--instance", "named.cnf"), ("run", "named.cnf"), ("sweep", "named.cnf")):
        assert "names variable 21 ('x'), but" in track(*command, "--names", "names.csv", code=1).err
    assert (shown(1), len(query("runs"))) == (NAMES, 2)


@pytest.mark.slow
def test_names_pass_through_a_merge_and_an_export(track, files):
    run("named.cnf", db="other.duckdb")
    run(gated(1), db="other.duckdb", names={1: "x"})
    run("named.cnf")
    track("import", "other.duckdb")
    assert ([shown(run_id) for run_id in (1, 2, 3)], stored_names()) == ([NAMES, NAMES, {1: "x"}], len(NAMES) + 1)
    track("export", "variable_names", "--run", 2, "-o", "exported.csv")
    run("php4.cnf", db="third.duckdb", names="exported.csv")
    assert shown(1, "third.duckdb") == NAMES


@pytest.mark.slow
def test_a_sweep_takes_names_to_its_workers_and_to_the_runs_that_it_has(track, files):
    run("php4.cnf", Job(seed=1, sticky_vars="1-8"))
    track("sweep", "php4.cnf", "--seeds", 1, "--sticky-vars", "1-8", "--names", "names.csv")
    assert (shown(1)[1], len(query("runs"))) == ("first[0]", 1)
    flags = ("--sticky-vars", "others,first[2]", "--names", "names.csv")
    track("sweep", "php4.cnf", "--seeds", 1, *flags, "--jobs", 1)
    assert query("SELECT x FROM sticky_vars ORDER BY x", runs=2).x.tolist() == [3, *range(9, 21)]
    track("compare", "php4.cnf", "--seeds", "1,2", *flags)
    assert query("SELECT sticky_vars FROM runs ORDER BY run_id").sticky_vars.tolist() == [8, 13, 13]
    assert "needs names, and the formula has none" in track("sweep", "php4.cnf", "--sticky-vars", "named", code=2).err


def last_pigeon(clause):
    expected = [NAMES.get(abs(literal), "") for literal in clause.literals]
    assert clause.names == expected
    assert clause.groups == ["sits[#,#]" if name else "(unnamed)" for name in expected]
    return sum(name.startswith("sits[4") for name in clause.names)


class NamedFirst(Heuristic):
    is_named: PerVariable

    def start(self, formula):
        for variable, group in formula.groups.items():
            self.is_named[variable] = group == "sits[#,#]" and formula.names[variable] == NAMES[variable]

    def polarity(self, search, variable):
        return self.is_named[variable] > 0


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"shuffle": 2}, {"options": {"preprocess": True}}])
def test_features_and_heuristics_read_the_names_under_the_inputs_numbers(track, files, settings):
    run(write(pigeons(6), Path()), Job(features=[last_pigeon], **settings), names=NAMES)
    assert query("SELECT max(value) FROM clause_features").iloc[0, 0] > 0
    job = Job(heuristic=NamedFirst, plain_python=True, measure="none", **settings)
    with_names, without = (run(file, job).row for file in ("named.cnf", "php4.cnf"))
    assert with_names["search_hash"] != without["search_hash"]
    assert with_names["job_key"] != without["job_key"]


def test_a_run_is_repeated_with_the_names_that_it_had(track, files):
    track("run", "php4.cnf", "--names", "names.csv", "--sticky-vars", "first[#]", "--measure", "profile,stickiness")
    tracker.import_names(NAMES, "php4.cnf")
    Path("names.csv").unlink()
    assert tracker.repeat()["repeated"].tolist() == ["same"]


@pytest.mark.slow
def test_names_are_shown_and_taken_wherever_variables_are(track, files):
    track("run", "named.cnf", "--measure", "usefulness,stickiness,literals", "--sticky-vars", "named")
    loose = ("--param", "min_levels=1")
    for row in track.rows("query", "stickiest", *loose):
        assert (row["x_name"], row["y_name"]) == (NAMES[row["x"]], NAMES[row["y"]])
    partners = track.rows("query", "partners", "--param", "var=sits[1,2]")
    assert partners == track.rows("query", "partners", "--param", "var=7")
    assert [row["partner_name"] for row in partners] == [NAMES[row["partner"]] for row in partners] != []
    assert "Did you mean 'sits[" in track("query", "partners", "--param", "var=sits[1,9]", code=1).err
    group = track.rows("query", "sticky-groups", *loose, "--param", "threshold=0.3")[0]
    assert group["names"] == ", ".join(NAMES[int(member)] for member in group["members"].split(","))
    life = track.rows("query", "clause", "--param", "idx=3")[0]
    literals = map(int, life["literals"].split())
    assert life["names"].split() == ["-" * (x < 0) + NAMES.get(abs(x), str(abs(x))) for x in literals]
    assert life["names"] in track("clause", 3).out


@pytest.mark.slow
def test_names_stay_text(track, files):
    names = {variable: f"{HOSTILE[variable % 5]}{variable}" for variable in range(1, 21)}
    run("php4.cnf", Job(measure="profile,stickiness"), names=names)
    assert shown(1) == names
    groups = dict(query("SELECT variable, var_group FROM variable_names").to_numpy().tolist())
    comments = "".join(f"c var {variable} {name}\n" for variable, name in names.items())
    assert groups == read_dimacs(f"{comments}{dimacs(pigeons(4))}".encode()).groups
    assert track.rows("query", "partners", "--param", f"var={names[5]}")[0]["x"] == 5
    latex = track("query", "profile", "--format", "latex").out
    assert r"\frac" not in latex and r"\%" in latex
    cells = [row[0] for row in csv.reader(io.StringIO(track("query", "profile", "--format", "csv").out))]
    assert not any(cell.startswith("=") for cell in cells) and groups[4] in cells
    track("report", "-o", "report.html")  # which draws the plots too
    page = Path("report.html").read_text("utf-8")
    assert "<script>x" not in page and "&lt;script&gt;x" in page
