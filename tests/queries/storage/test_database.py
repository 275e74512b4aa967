import lzma
import shutil
import weakref
from contextlib import suppress
from pathlib import Path

import duckdb
import numpy as np
import pytest

from analysis import rank
from queries import DatabaseError, named_queries, query, schema
from queries.errors import NoRowsError
from queries.reader import open_reader
from queries.storage import migrations
from queries.storage.database import driver, writing
from queries.storage.store import add_run
from queries.views import RELATIONS
from tests.support.formulas import pigeons
from tests.support.made_up import add
from tests.support.paths import DATA
from tracker import Job, run

FORMAT_1 = DATA / "format-1.duckdb.xz"


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.duckdb").write_bytes(lzma.decompress(FORMAT_1.read_bytes()))
    return tmp_path / "old.duckdb"


def columns(db):
    return query(
        "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() WHERE NOT internal ORDER BY ALL", db
    )


@pytest.mark.slow
def test_a_database_of_format_1_opens_whole(old, db):
    assert list(query("runs", old).status) == ["UNSAT", "UNSAT"]
    with_rows = {name for name in RELATIONS if len(query(f"FROM {name}", old))}
    assert with_rows == {
        "runs",
        "cleanings",
        "clauses",
        "data",
        "variables",
        "techniques",
        "sticky_vars",
        "sticky_pairs",
        "settling",
        "propagation_savings",
        "probes",
        "activations",
        "proof_use",
        "literals",
        "clause_stickiness",
        "stickiness",
        "glue_stats",
        "run_groups",
        "rounds",
        "clause_rounds",
        "clause_rounds_slim",
    }
    for name in named_queries():
        with suppress(NoRowsError):
            query(name, old, params={"partners": {"var": 1}, "clause": {"idx": 1}}.get(name))
    run(pigeons(3), db=db)
    assert columns(old).equals(columns(db))
    assert run(pigeons(3), db=old).run_id == 3


@pytest.mark.slow
def test_a_database_of_format_2_gets_the_views_and_keeps_its_rows(tmp_path, db):
    old = tmp_path / "old.duckdb"
    old.write_bytes(lzma.decompress(FORMAT_1.with_name("format-2.duckdb.xz").read_bytes()))
    with duckdb.connect(old, read_only=True) as raw:
        before = {name: raw.sql(f"FROM {name} ORDER BY ALL").df() for (name,) in raw.sql("SHOW TABLES").fetchall()}
    del before["gluetrack_format"]
    for name, rows in before.items():
        listed = ", ".join(f'"{column}"' for column in rows)
        assert query(f"SELECT {listed} FROM {name} ORDER BY ALL", old).equals(rows), name
    later = query("by-glue", old, runs=1)
    assert later.attrs["params"]["rounds"] == "later"
    assert later.clauses.sum() == before["data"].query("run_id == 1").idx.duplicated().sum()
    run(pigeons(3), db=db)
    assert columns(old).equals(columns(db))


def test_a_query_that_fails_leaves_all_runs_in_sight(db):
    for _ in range(2):
        add(db)
    with open_reader(db) as reader:
        for sql in ("SELECT nothing FROM runs", "SELECT error('no') FROM runs", "SELECT instance::INT FROM runs"):
            with pytest.raises(DatabaseError):
                reader.query(sql, runs=1)
            assert len(reader.query("FROM runs")) == 2


def test_an_upgrade_finds_the_starts_that_a_run_records(db):
    run(pigeons(7), Job("maple-lcm-dist", {"clean_interval": 200, "vivify_interval": 100}, max_conflicts=2000), db)
    recorded = query("FROM data ORDER BY ALL", db)
    assert (recorded.start_glue > recorded.glue).any() and (recorded.start_size > recorded["size"]).any()
    with duckdb.connect(db) as raw:
        raw.execute("ALTER TABLE data DROP start_glue; ALTER TABLE data DROP start_size")
        raw.execute("UPDATE gluetrack_format SET version = 1")
    assert query(f"SELECT {', '.join(recorded.columns)} FROM data ORDER BY ALL", db).equals(recorded)


def test_rows_spooled_before_an_upgrade_get_their_starts(db):
    data = {"cleanno": [0, 1], "idx": [0, 0], "size": [5, 4], "glue": [3, 2], "deleted": [False, False]}
    add(db, {"data": data, "clauses": {"idx": [0], "birth_size": [6], "birth_glue": [4]}}, version="0.1.0")
    assert query("SELECT start_size, start_glue FROM data ORDER BY cleanno", db).to_numpy().tolist() == [[6, 4], [5, 3]]


def test_every_table_has_run_id_and_every_column_a_comment(db):
    run(pigeons(3), db=db)
    described = columns(db)
    assert described.comment.notna().all()
    assert set(described.table_name[described.column_name == "run_id"]) == set(described.table_name) - {
        *schema.FORMULA_TABLES
    }


@pytest.mark.slow
def test_a_migration_runs_and_leaves_a_backup(old, monkeypatch):
    before, version = query("FROM data ORDER BY ALL", old), schema.FORMAT_VERSION
    shutil.copy(old, broken := old.with_name("broken.duckdb"))
    monkeypatch.setattr(schema, "FORMAT_VERSION", version + 1)
    monkeypatch.setitem(
        migrations.MIGRATIONS, version, lambda c: c.exec_driver_sql("ALTER TABLE runs ADD COLUMN new INT")
    )
    assert len(query("SELECT new FROM runs", old)) == 2
    assert query("FROM data ORDER BY ALL", old).equals(before)

    monkeypatch.setitem(
        migrations.MIGRATIONS, version, lambda c: c.exec_driver_sql("DELETE FROM data; SELECT error('no')")
    )
    with pytest.raises(DatabaseError):
        query("runs", broken)
    monkeypatch.undo()
    for untouched in (f"{old}.format{version}.bak", broken):
        assert query("FROM data ORDER BY ALL", untouched).equals(before)


WRITERS = [
    "DELETE FROM data",
    "DROP TABLE runs",
    "SELECT 1; DELETE FROM data",
    "CREATE TABLE t AS SELECT 1",
    "COPY runs TO '{db}'",
    "EXPLAIN ANALYZE COPY runs TO '{db}'",
    "EXPORT DATABASE '{db}.out'",
    "ATTACH '{db}.other'",
    "SET profiling_output = '{db}'",
    "PRAGMA enable_profiling",
    "CALL checkpoint()",
    "FROM force_checkpoint()",
    "FROM enable_logging(storage = 'file', storage_path = '{db}')",
    "SELECT (SELECT 1 FROM enable_profiling(save_location := '{db}'))",
    "DESCRIBE FROM enable_logging(storage = 'file', storage_path = '{db}')",
    "FROM query('FROM checkpoint()')",
    "1) AS x FROM known; COPY runs TO '{db}'; SELECT (1",
    "(SELECT max(props) FROM data)",
]


@pytest.mark.slow
def test_no_sql_alters_the_database(old):
    query("runs", old)  # upgrades it
    before = old.read_bytes()
    for sql in WRITERS:
        with pytest.raises(DatabaseError):
            rank(old, features=[sql.format(db=old)])
        if sql != WRITERS[-1]:
            with pytest.raises(DatabaseError):
                query(sql.format(db=old), old)
    assert old.read_bytes() == before
    assert [path for path in old.parent.iterdir() if path.suffix != ".bak"] == [old]


@pytest.mark.slow
@pytest.mark.parametrize("sql", ["SHOW TABLES", "DESCRIBE data", "SUMMARIZE runs", "from data limit 1; -- note"])
def test_reading_statements_pass(old, sql):
    assert len(query(sql, old))


def test_run_restricts_users_sql(old):
    assert list(query("SELECT DISTINCT run_id FROM Data JOIN stickiness USING (run_id)", old, runs=2).run_id) == [2]


@pytest.mark.slow
@pytest.mark.parametrize("name", ['it\'s a "db"?x=1#%41.duckdb', "temp.duckdb", "data.duckdb", "runs"])
def test_any_file_name(tmp_path, name):
    run(pigeons(4), Job(), tmp_path / name)
    assert len(query("by-glue", tmp_path / name))
    with duckdb.connect(tmp_path / name, read_only=True) as raw:
        assert raw.sql("SELECT count(*) FROM runs").fetchall() == [(1,)]


@pytest.mark.slow
def test_a_query_that_outgrows_the_memory_limit_spills_to_disk(db, monkeypatch):
    run(pigeons(3), db=db)
    threads = query("SELECT current_setting('threads')", db).iloc[0, 0]
    monkeypatch.setenv("GLUETRACK_MEMORY", f"{20 * threads}MB")
    rows = 2_000_000 * threads
    sql = f"WITH t AS MATERIALIZED (SELECT range AS a, -range AS b, 2 * range AS c FROM range({rows})) SELECT "
    assert query(sql + "count(*) FILTER (a + b + c = c) FROM t", db).iloc[0, 0] == rows
    assert not list(db.parent.glob("*.tmp"))


def test_a_load_lets_go_of_each_large_batch(db, monkeypatch):
    monkeypatch.setattr("queries.storage.appending.GATHERED_BYTES", 80)
    row, seen = run(pigeons(3), db=db).row, []

    def batches():
        for _ in range(4):
            assert not any(column() is not None for column in seen[:-1])
            columns = {"idx": np.arange(10)}
            seen.append(weakref.ref(columns["idx"]))
            yield "literals", columns

    with writing(db) as connection:
        add_run(connection, row | {"started": row["started"].isoformat(), "run_key": "other"}, batches())
    assert len(query("FROM literals", db)) == 40


def test_the_log_of_a_deleted_database_is_not_replayed(db):
    with writing(db) as connection:
        driver(connection).execute("PRAGMA disable_checkpoint_on_shutdown; UPDATE gluetrack_format SET run_id = 7")
    assert Path(f"{db}.wal").exists()
    db.unlink()
    assert run(pigeons(3), db=db).run_id == 1
