"""The database under other systems' rules, odd names, kills and signals."""

import logging
import lzma
import multiprocessing
import os
import signal
import threading
from pathlib import Path

import duckdb
import pytest

from queries import DatabaseError, UsageError, delete_runs, export, query, schema
from queries.errors import BusyError
from queries.reader import open_reader
from queries.storage import connecting, merging
from queries.storage.database import driver, reading, writing
from queries.storage.locks import own_handles
from queries.storage.migrations import MIGRATIONS
from queries.storage.scratch import scratch_folder, spill_folder
from queries.views import VIEWS
from tests.support.made_up import add
from tests.support.paths import DATA
from tracker import import_database

FORMAT_1 = DATA / "format-1.duckdb.xz"
CLAUSES = {"clauses": {"idx": [0, 1, 2], "birth_glue": [2, 2, 3], "birth_size": [4, 5, 7]}}
ENDLESS = "SELECT count(*) FROM range(1000000000000) WHERE range % 7 = 3"
NOT_UTF8 = os.fsdecode(b"caf\xe9")


@pytest.fixture
def old(tmp_path):
    with writing(tmp_path / "old.duckdb") as connection:
        connection.exec_driver_sql("INSERT INTO runs (run_id, instance) VALUES (1, 'a.cnf'), (2, 'b.cnf')")
        connection.exec_driver_sql(f"UPDATE gluetrack_format SET run_id = 2, version = {schema.FORMAT_VERSION - 1}")
    return tmp_path / "old.duckdb"


def names_in(folder):
    return sorted(path.name for path in folder.iterdir() if path.suffix != ".spool")


def test_no_file_is_deleted_while_it_is_open(db, old, monkeypatch):
    def unlink_as_windows(path, missing_ok=False):
        if own_handles(path):
            raise PermissionError(13, "The file is open", str(path))
        usual(path, missing_ok)

    usual = Path.unlink
    monkeypatch.setattr(Path, "unlink", unlink_as_windows)
    add(db)
    assert merging.merge([old], db) == [{1: 2, 2: 3}]
    assert names_in(db.parent) == [db.name, old.name]


@pytest.mark.parametrize(
    ("cause", "holder"),
    [
        ("Der Prozess kann nicht auf die Datei zugreifen.\n\nFile is already open in \npython.exe (PID 7)", "PID 7"),
        ("Le processus ne peut pas accéder au fichier.", "Another program holds"),
        (os.strerror(24), None),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_busy_in_any_language(db, monkeypatch, cause, holder, encoding):
    def refuse(*arguments):
        raise duckdb.IOException(f'IO Error: Cannot open file "{db}": {cause}'.encode(encoding).decode())

    add(db)
    monkeypatch.setattr(connecting, "_connect", refuse)
    with pytest.raises(DatabaseError, match=holder or cause) as caught, reading(db, patience=0):
        pass
    assert isinstance(caught.value, BusyError) == bool(holder)


@pytest.mark.slow
@pytest.mark.parametrize("name", [f"{NOT_UTF8}.duckdb", f"{NOT_UTF8}/track.duckdb"])
def test_names_that_are_not_utf8(tmp_path, old, name, request):
    logging.disable()  # a worker of pytest-xdist dies of such a name in the captured log
    request.addfinalizer(lambda: logging.disable(logging.NOTSET))
    odd = tmp_path / name
    odd.parent.mkdir(exist_ok=True)
    add(odd, CLAUSES)
    assert import_database(old.rename(odd.with_name(f"old-{odd.name}")), odd) == [2, 3]
    assert len(query("FROM runs", odd.with_name(f"old-{odd.name}"))) == 2  # an upgrade, with its backup
    assert import_database(odd, tmp_path / "plain.duckdb") == [1, 2, 3]
    export(table := odd.with_suffix(".csv"), odd, table="clauses", runs=1)
    assert len(table.read_text().splitlines()) == 4
    with pytest.raises(DatabaseError, match="not a gluetrack database"):
        query("FROM runs", table)


@pytest.mark.slow
def test_a_read_only_database_of_an_older_format_is_read_and_left_alone(tmp_path, db):
    old, before = tmp_path / "old.duckdb", lzma.decompress(FORMAT_1.read_bytes())
    old.write_bytes(before), db.write_bytes(before)
    old.chmod(0o444)
    with open_reader(old) as ours, open_reader(db) as upgraded:
        for sql in (f"FROM {name} ORDER BY ALL" for name in ("runs", "data", *VIEWS)):
            assert ours.select(sql, [2]).equals(upgraded.select(sql, [2]))
    assert old.read_bytes() == before
    assert [name for name in names_in(old.parent) if not name.startswith(db.name)] == [old.name]


def test_export_has_gbd(db, tmp_path):
    add(db)
    with writing(db) as connection:
        connection.exec_driver_sql("INSERT INTO gbd VALUES ('a', '=crafted', 'SAT')")
    export(tmp_path / "all", db, table="all")
    export(tmp_path / "gbd.parquet", db, table="gbd", runs=1)
    assert (tmp_path / "all/gbd.csv").read_text() == "gbd_hash,family,answer\na,'=crafted,SAT\n"
    assert duckdb.read_parquet(str(tmp_path / "gbd.parquet")).fetchall() == [("a", "=crafted", "SAT")]


def killed_merge(source, db):
    def die(*arguments):
        spill_folder(db, read_only=False).mkdir()
        os.kill(os.getpid(), signal.SIGKILL)

    merging._copy_runs = die
    merging.merge([source], db)


def test_the_next_command_removes_what_a_killed_merge_left(db, old):
    add(db)
    (process := multiprocessing.get_context("fork").Process(target=killed_merge, args=(old, db))).start()
    process.join()
    assert {Path(name).suffix for name in names_in(db.parent)} >= {".scratch", ".tmp"}
    with scratch_folder(db) as in_use:
        assert len(query("FROM runs", db)) == 1
        assert in_use.exists()
    assert names_in(db.parent) == [db.name, old.name]


def test_only_a_writer_removes_the_spills_of_readers(db):
    add(db)
    spill, own = Path(f"{db}.123.tmp"), Path(f"{db}.2024.tmp")
    for file in (spill / "duckdb_temp_storage_DEFAULT-0.tmp", own / "notes.txt"):
        file.parent.mkdir()
        file.touch()
    query("FROM runs", db)
    assert spill.exists()
    add(db)
    assert (spill.exists(), own.exists()) == (False, True)


def endless(raw):
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    raw.execute(ENDLESS)


@pytest.mark.slow
def test_ctrl_c_in_a_merge_or_an_upgrade_changes_nothing(track, old, monkeypatch):
    def copy_and_go_on(raw, source):
        copy_runs(raw, source)
        endless(raw)

    add("track.duckdb")
    copy_runs, handler = merging._copy_runs, signal.getsignal(signal.SIGINT)
    monkeypatch.setattr(merging, "_copy_runs", copy_and_go_on)
    assert track("import", old, code=130).err == ""
    assert len(query("FROM runs")) == 1
    with monkeypatch.context() as patch:
        patch.setitem(MIGRATIONS, schema.FORMAT_VERSION - 1, lambda connection: endless(driver(connection)))
        track("runs", "--db", old, code=130)
    assert len(query("FROM runs", old)) == 2
    assert signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_stops_a_query(db):
    add(db)
    with pytest.raises(KeyboardInterrupt), open_reader(db) as reader, reader.restricted("runs", [1]):
        endless(reader.raw)


@pytest.mark.parametrize(
    "sql",
    [
        "PIVOT clauses ON birth_glue USING sum(birth_size) GROUP BY run_id",
        "/* é; */ pivot (SELECT birth_glue, birth_size FROM clauses) ON birth_glue || '' USING sum(birth_size); -- ;",
        "WITH t AS (PIVOT clauses JOIN range(1) ON true ON birth_glue USING sum(birth_size))"
        ' SELECT sum("2") AS "2", sum("3") AS "3" FROM t',
    ],
)
def test_pivot_without_an_in_list(db, sql):
    add(db, CLAUSES), add(db, CLAUSES)
    assert query(sql, db, runs=2)[["2", "3"]].to_numpy().tolist() == [[9, 7]]


def test_a_pivot_alters_nothing(db):
    add(db, CLAUSES)
    before, pivot = db.read_bytes(), "PIVOT clauses ON birth_glue, birth_size"
    assert len(query(f"{pivot} -- to the end", db)) == 3
    logging = f"enable_logging(storage = 'file', storage_path = '{db}')"
    for sql, message in {
        f"{pivot}; DELETE FROM clauses": "exactly one",
        f"CREATE TEMP TABLE t (a INT); {pivot}": "exactly one",
        f"CREATE TEMP TABLE t AS {pivot}": "only SELECT",
        f"COPY ({pivot}) TO '{db}'": "only SELECT",
        f"EXPLAIN ANALYZE COPY ({pivot}) TO '{db}'": "only SELECT",
        f"PIVOT (FROM {logging}) ON Success": "cannot call enable_logging",
        f"{pivot} USING sum((FROM {logging}))": "cannot call enable_logging",
        f"PIVOT clauses ON idx IN (FROM {logging})": "cannot be a subquery",
    }.items():
        with pytest.raises(DatabaseError, match=message):
            query(sql, db)
    assert (db.read_bytes(), names_in(db.parent)) == (before, [db.name])


@pytest.mark.slow
def test_runs_are_chosen_by_any_collection_of_whole_numbers(db):
    for n in range(3):
        add(db, instance=f"f{n}")
    column = query("runs", db).run_id[1:]
    for given in (column, column.to_numpy(), set(column), column.astype(float), iter([2, 3])):
        assert list(query("runs", db, runs=given).run_id) == [2, 3]
    assert list(query("runs", db, runs="2").run_id) == [2]
    for given in (1.5, "1-2", column > 2):
        with pytest.raises(UsageError, match="by their numbers"):
            query("runs", db, runs=given)
    delete_runs(column, db)
    assert list(query("runs", db).run_id) == [1]
