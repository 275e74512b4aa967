import lzma
import shutil
from pathlib import Path

import duckdb
import pytest

from examples.bumping import GlueBumping
from queries import DatabaseError, delete_runs, query
from queries.schema import RUN_TABLES
from queries.storage.database import writing
from tests.support.formulas import EAGER, pigeons
from tests.support.made_up import add
from tests.support.paths import DATA
from tracker import Job, import_database, run

FORMAT_1 = DATA / "format-1.duckdb.xz"


def contents(db, run_id):
    with duckdb.connect(db, read_only=True) as raw:
        sql = "SELECT * EXCLUDE (run_id) FROM {} WHERE run_id = {}"
        return {table: raw.sql(sql.format(table, run_id)).fetchall() for table in RUN_TABLES}


def first_literal(clause):
    return clause.literals[0]


def execute(db, sql):
    with writing(db) as connection:
        connection.exec_driver_sql(sql)


@pytest.mark.slow
def test_runs_arrive_whole_once_and_the_sources_stay_as_they_were(track, tmp_path):
    ours, new, old = Path("track.duckdb"), tmp_path / "it's" / "track.duckdb", tmp_path / "it's" / "old.db"
    new.parent.mkdir()
    add(ours), add(new), delete_runs([1], new)
    everything = {"measure": "all", "partners": 2, "features": [first_literal], "propagation_rate": 1}
    options = {"clean_interval": EAGER["clean_interval"], "preprocess": True, "weight": 2}
    run(pigeons(5), Job(options=options, heuristic=GlueBumping, plain_python=True, **everything), new)
    assert [table for table, rows in contents(new, 2).items() if not rows] == []
    execute(new, "INSERT INTO gbd VALUES ('a', 'theirs', 'SAT'), ('b', 'theirs', NULL)")
    execute(ours, "INSERT INTO gbd VALUES ('a', 'ours', NULL)")
    old.write_bytes(lzma.decompress(FORMAT_1.read_bytes()))
    upgraded = Path(shutil.copy(old, "upgraded.duckdb"))
    old_runs = list(query("SELECT run_id FROM runs ORDER BY 1", upgraded)["run_id"])
    before = {path: path.is_file() and path.read_bytes() for path in new.parent.iterdir()}
    assert f"Imported {len(old_runs) + 1} runs" in track("import", new, old, new).out
    assert contents(ours, 2) == contents(new, 2)
    assert [contents(ours, n) for n in range(3, 3 + len(old_runs))] == [contents(upgraded, n) for n in old_runs]
    assert import_database([old, new, upgraded]) == []
    assert before == {path: path.is_file() and path.read_bytes() for path in new.parent.iterdir()}
    assert query("FROM gbd ORDER BY 1").fillna("").to_numpy().tolist() == [["a", "ours", "SAT"], ["b", "theirs", ""]]
    assert add(ours) == len(old_runs) + 3
    assert len(import_database(ours, new)) == len(old_runs) + 2  # and back again
    assert import_database(new, ours) == []


@pytest.mark.slow
def test_all_or_nothing(db, tmp_path):
    good, broken = tmp_path / "good.duckdb", tmp_path / "broken.duckdb"
    add(db), add(good, {"clauses": {"idx": [0]}}, run_key="good"), add(broken, run_key="broken")
    execute(broken, "DROP TABLE proof_use")
    with pytest.raises(DatabaseError, match="proof_use"):
        import_database([good, broken], db)
    assert (len(query("FROM runs", db)), len(query("FROM clauses", db))) == (1, 0)
    with duckdb.connect(db) as own:  # as in a notebook
        with pytest.raises(DatabaseError, match="proof_use"):
            import_database([good, broken], db)
        assert import_database(good, db) == [2]
        assert own.sql("SELECT run_id FROM clauses").fetchall() == [(2,)]
        assert add(good) == 2


def test_what_cannot_be_merged(track):
    add("track.duckdb"), add("newer.duckdb")
    execute("newer.duckdb", "UPDATE gluetrack_format SET version = 99")
    duckdb.connect("foreign.duckdb").close()
    Path("half.duckdb").write_bytes(Path("track.duckdb").read_bytes()[:20_000])
    for arguments, message, code in (
        (["track.duckdb"], "would be merged into", 1),
        (["newer.duckdb"], "newer format 99", 1),
        (["half.duckdb"], "was not copied whole", 1),
        (["foreign.duckdb"], "not a gluetrack database", 1),
        (["newer.duckdb", "absent"], "no database at absent", 1),
        ([FORMAT_1], "Unpack it first", 2),
        (["newer.duckdb", "--instance", "f.cnf"], "Give one of", 2),
    ):
        assert message in track("import", *arguments, code=code).err
