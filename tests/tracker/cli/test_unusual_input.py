"""What holds for every command and function: `~` in a path, control characters in a name, an operator that is lost."""

import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

import analysis
import queries
import solver
import tracker
from queries.home import expanded
from queries.texts import printable
from tests.support.formulas import pigeons, write
from tracker.cli.sweep import sweep_line

ODD, SHOWN = "a\x1b[31m\x07\x9b\u202e\nz", r"a\x1b[31m\x07\x9b\u202e\nz"
RAW = re.compile("[\x1b\x07\x9b\u202e]")
OPTIONS = {"clean_interval": 100, "clean_step": 0, "spare_rate": 0.5}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Two runs whose file, family and label have odd names."""
    folder = tmp_path_factory.mktemp("stored")
    (folder / ODD).mkdir()
    file = write(pigeons(6), folder).rename(folder / ODD / f"{ODD}.cnf")
    for seed in (0, 1):
        tracker.run(file, tracker.Job(options=OPTIONS, seed=seed, label=ODD), folder / "track.duckdb")
    return folder / "track.duckdb"


@pytest.fixture
def home(track, stored, tmp_path, monkeypatch):
    """The working folder and the home folder each hold a copy of the database."""
    (folder := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(folder))
    shutil.copy(stored, tmp_path)
    shutil.copy(stored, folder / "t.duckdb")
    (folder / "f.cnf").write_text("p cnf 1 2\n1 0\n-1 0\n")
    return folder


@pytest.mark.slow
def test_commands_expand_the_home_folder(track, home):
    track("run", "~/f.cnf", "--db=~/new.duckdb", "--proof=~/f.drat", "--write-levels=~/levels")
    track("solve", "~/f.cnf", "~/result", code=20)
    track("import", "~/new.duckdb", "--db=~/t.duckdb")
    track("export", "runs", "-o~/runs.csv", "--db=~/t.duckdb")
    assert {"f.drat", "levels", "result", "runs.csv"} <= {file.name for file in home.iterdir()}
    assert "name its seeds" in track("compare", "~/f.cnf", code=2).err
    assert "would destroy" in track("export", "--output=~/t.duckdb", "--format=csv", code=2).err


@pytest.mark.slow
def test_functions_expand_the_home_folder(home):
    db = "~/t.duckdb"
    assert solver.Solver("~/f.cnf", proof=Path("~/f.drat")).solve().status == "UNSAT"
    queries.export("~/data.sql", Path(db), runs=1)
    assert (home / "f.drat").exists()
    assert queries.query_sql("by-glue", db) == queries.query_sql("by-glue")
    assert len(analysis.compare([1, 2], db)) == 1
    assert len(analysis.training_rows(db=db))
    (home / "meta").write_text(f"hash result\n{'a' * 32} sat\n")
    (home / "f.lrat").write_text("3 0 1 2 0\n")
    (home / "levels").write_text("1 0\n")
    assert tracker.import_meta("~/meta", db) == 1
    assert tracker.import_dump(["~/data.sql"], db) == [3]
    assert tracker.import_proof("~/f.lrat", "~/f.cnf", db, levels="~/levels") == 4
    assert tracker.import_levels("~/levels", "~/f.cnf", db, label="~") == 5
    assert len(tracker.import_database(db, "~/merged.duckdb")) == 5
    assert queries.query("FROM runs", "~/merged.duckdb", runs=5)["label"].tolist() == ["~"]


def test_runs_and_sweeps_expand_the_home_folder(home):
    db = "~/new.duckdb"
    assert tracker.run("~/f.cnf", db=db, proof="~/f.drat", write_levels="~/levels").status == "UNSAT"
    assert tracker.sweep("~/*.cnf", db=db).skipped == 1
    assert tracker.recover(db) == []
    with pytest.raises(solver.OptionError, match="had no heuristic"):
        tracker.stored_heuristic(1, db)
    queries.delete_runs([1], db)
    assert queries.query("FROM runs", home / "new.duckdb").empty


def test_a_name_that_only_looks_like_a_home_folder_stays(home):
    Path("~").mkdir()
    Path("~/here").touch()
    assert [expanded(name) for name in ("~/here", "~$draft.cnf", "a/~")] == ["~/here", "~$draft.cnf", "a/~"]
    assert expanded("~/elsewhere") == str(home / "elsewhere")


@pytest.mark.slow
def test_control_characters_are_escaped_for_people(track, home):
    Path(f"{ODD}.cnf").write_text("1 0\n")
    ran = track("run", f"{ODD}.cnf", "--measure", "none", "--db", f"{ODD}.duckdb")
    row = {"family": ODD, "instance": ODD, "solver": ODD, "seed": 0, "status": "SAT", "solve_seconds": 1}
    texts = [
        *(ran.out, ran.err, track("run", f"{ODD}.gone", code=1).err, sweep_line(tracker.SweepResult(1, 0), row)),
        *(track("runs").out, track("query", "top-clauses", "--split", "label", "--format", "summary").out),
        track("plot", "concentration", "--split", "family", "-o", f"{ODD}.svg").out,
    ]
    assert all(SHOWN in text for text in texts)
    texts += [track("runs", "--format", format).out for format in ("markdown", "latex")]
    texts.append(Path(f"{ODD}.svg").read_text("utf-8"))
    assert ElementTree.fromstring(texts[-1]).tag.endswith("svg")
    track("report", "--db", f"{ODD}.duckdb")
    texts.append(Path("report.html").read_text("utf-8"))
    assert not any(RAW.search(text) for text in texts)


def test_programs_get_the_true_text(track, home):
    assert json.loads(track("runs", "--format", "json").out)[0]["label"] == ODD
    assert ODD in track("runs", "--format", "csv").out
    assert printable("größe 数 \udcff") == r"größe 数 \udcff"


@pytest.mark.slow
@pytest.mark.parametrize("text", ["used / size\nglue", "used -- per\n glue", "2glue", "glue: used", "used::INT glue"])
def test_a_lost_operator_is_refused_wherever_sql_is_taken(track, home, text):
    Path("rule.sql").write_text(text)
    errors = [
        track("solve", "~/f.cnf", "--keep-by", "rule.sql", code=2).err,
        track("solve", "~/f.cnf", "--keep-by", f"{text} AS mine", code=2).err,
        track("rank", "--feature", text, code=1).err,
        track("query", "curve", "--param", f"x={text}", code=1).err,
        track("query", "trend", "--param", f"fixed={text}", code=1).err,
    ]
    assert all("No operator joins 'glue'" in error for error in errors)


def test_only_a_name_with_as_may_follow_an_expression(track, home):
    assert "no FROM" in track("rank", "--feature", "used from glue", code=1).err
    named = "used /* größer */ as /* is better */ mine"
    assert named in set(analysis.rank(features=[named])["feature"])


def test_rank_says_how_it_read_a_share_of_1(track, home):
    table = analysis.rank(keep=[1])
    assert set(table["keep"]) == {1}
    assert "keep=1 was read as a share" in " ".join(table.attrs["warnings"])
    track("presets")
    assert "was read as" not in track("rank", "--keep", "1,100").err
