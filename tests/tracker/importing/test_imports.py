from pathlib import Path

import pytest
from hypothesis import given, settings

from solver import InputError
from tests.support.formulas import gated, needs_shared, pigeons, write
from tests.support.manglings import FORMS, mangled
from tests.support.paths import SHARED
from tracker.background import Background
from tracker.importing.dumps import read_runs
from tracker.importing.level_reader import read_trace
from tracker.jobs.watched import parse_choice, watched_variables
from tracker.measures.stickiness.level_bits import LevelBits
from tracker.measures.stickiness.pair_counts import BLOCK_LEVELS
from tracker.measures.stickiness.pair_table import PairTable

CLEAN_DATA = "INSERT INTO clean_data(runID, cleanno, idx, glue, conflicts, props, bogoprops, decisions) VALUES"
DUMP = f"""INSERT INTO runs(runID, filename) VALUES(7,"a,b.cnf");
INSERT INTO clausedata(runID, idx, timeofcreation, size) VALUES(7,10,1,9);
INSERT INTO clausedata(runID, idx, timeofcreation, size) VALUES(7,11,150,4);
{CLEAN_DATA}(7 ,0 ,10,3,2,40,400,1);
INSERT INTO clean_run(runID, cleanno, time) VALUES(7,1,100);
{CLEAN_DATA}(7 ,1 ,10,2,5,45,470,1);
{CLEAN_DATA}(7 ,1 ,11,4,1,6,60,0);
INSERT INTO clean_run(runID, cleanno, time) VALUES(7,2,300);
"""
TRACE = "c by hand\n1 -2 3 0\n2 1 0\n-3 0\n"


def table(track, sql):
    return [list(row.values()) for row in track.rows("query", sql)]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_dumps_and_traces_in_any_form(track, tmp_path, form):
    Path("dump").write_bytes(FORMS[form](DUMP))
    Path("trace").write_bytes(FORMS[form](TRACE))
    track("import", "dump")
    track("import", "--levels", "trace", "--instance", write(pigeons(2), tmp_path))
    columns = "cleanno, idx, size, glue, conflicts, props, bogoprops, decisions, alive"
    assert table(track, f"SELECT {columns} FROM data ORDER BY 1, 2") == [
        [0, 10, 9, 3, 2, 40, 400, 1, 99],
        [1, 10, 9, 2, 3, 5, 70, 0, 200],
        [1, 11, 4, 4, 1, 6, 60, 0, 150],
    ]
    assert table(track, "SELECT instance, levels FROM runs ORDER BY run_id") == [["a,b.cnf", None], ["php2.cnf", 3]]
    assert table(track, "SELECT x, y, stick FROM stickiness ORDER BY 1, 2") == [[1, 2, 1], [1, 3, 1 / 3], [2, 3, 1 / 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DUMP[:-20], "line 8: this INSERT is cut short"),
        (DUMP.replace("2,40", "2,4x"), "line 4: props should be a whole number"),
        (DUMP.replace("2,40,", "2,"), "line 4: 7 values for 8 columns"),
        (DUMP.replace("5,45", "5,39"), "line 6: a counter falls"),
        (DUMP.replace("(7,11,", "(7,12,"), "line 7: no clausedata line"),
        (DUMP + DUMP, "a second row"),
        (DUMP.replace("clean_run", "other"), "line 5: glucosetrack has no table"),
        (TRACE, "use --levels"),
    ],
)
def test_bad_dumps(track, text, message):
    Path("dump").write_text(text)
    assert message in track("import", "dump", code=1).err
    assert not Path("track.duckdb").exists()


def test_several_dumps_at_once(track):
    for name, text in {"a": DUMP, "b": DUMP.replace("a,b.cnf", "b.cnf"), "bad": DUMP[:-20]}.items():
        Path(name).write_text(text)
    assert "bad, line 8" in track("import", "a", "bad", code=1).err
    assert "--run 1,2" in track("import", "a", "b", "--label", "old").out
    sql = "SELECT instance, label, count(*) FROM runs JOIN data USING (run_id) GROUP BY ALL ORDER BY ALL"
    assert table(track, sql) == [["a,b.cnf", "old", 3], ["b.cnf", "old", 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 0\n3 4\n5 0\n", "line 2: a level is one line, and ends with 0"),
        ("1 2 0\n3", "line 2: a level is one line"),
        ("1 2 0\n-7 0\n", "line 2: variable 7 is above the 6 variables of php2.cnf"),
        ("p cnf 2 1\n1 2 0\n", "looks like a formula"),
        ("c nothing\n", "holds no decision level"),
    ],
)
def test_bad_traces(track, tmp_path, text, message):
    Path("trace").write_text(text)
    assert message in track("import", "--levels", "trace", "--instance", write(pigeons(2), tmp_path), code=1).err
    assert not Path("track.duckdb").exists()


@pytest.mark.slow
@settings(max_examples=300)
@given(mangled(DUMP), mangled(TRACE))
def test_any_damage_gives_rows_or_a_message(tmp_path, dump, trace):
    formula = pigeons(2)
    counts = PairTable(
        LevelBits(),
        formula.shuffled(1)[1],
        watched_variables(parse_choice("all"), formula.variables),
        "literal",
        Background(),
    )
    readers = {dump: read_runs, trace: lambda path: read_trace(path, formula, counts)}
    for content, read in readers.items():
        (tmp_path / "input").write_bytes(content)
        try:
            read(tmp_path / "input")
        except InputError as error:
            assert "input" in str(error)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["variable", "literal"])
def test_a_written_trace_imports_to_sim_1(track, tmp_path, by):
    file, sticky = write(gated(8, 150), tmp_path), ("--sticky-by", by, "--sticky-vars", 100)
    chrono = ("--preset", "maple-cbt", "--set", "chrono_from=0", "--set", "chrono_jump=1")
    track("run", file, *chrono, *sticky, "--shuffle", 3, "--max-conflicts", 4000, "--write-levels", "levels.gz")
    track("import", "--levels", "levels.gz", "--instance", file, *sticky)
    assert track.rows("compare", 1, 2)[0]["sim"] == 1
    assert table(track, f"SELECT count(DISTINCT levels), min(levels) > {BLOCK_LEVELS} FROM runs") == [[1, True]]
    assert not table(track, "SELECT x FROM stickiness GROUP BY x, y, n_x, n_y, n_xy HAVING count(*) <> 2")


@needs_shared
def test_the_originals_dump(track):
    track("import", SHARED / "glucosetrack/cmu-bmc-barrel6.cnf-usefulness-dump.gz")
    assert table(track, "SELECT count(*), min(props), min(alive), max(alive) FROM data") == [[10_694, 0, 0, 6000]]
    assert table(track, "SELECT props FROM data WHERE idx = 3787 AND cleanno = 0") == [[4641]]
