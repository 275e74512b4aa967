import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from queries import query
from solver import Formula, InputError, read_dimacs
from tests.support.formulas import needs_shared, pigeons
from tests.support.made_up import add
from tests.support.manglings import FORMS
from tests.support.paths import SHARED
from tracker import Job, import_meta, run
from tracker.gbd_hash import CHUNK, gbd_hash
from tracker.importing import gbd_files, meta
from tracker.importing.meta import read_meta

A, B, C = "a" * 32, "b" * 32, "c" * 32
TABLE = f"hash,author,family,result\n{A},x,pigeon,unsat\n{B},y,empty,sat\n{C},z,empty,unknown\n"
FACTS = {A: {"family": "pigeon", "answer": "UNSAT"}, B: {"answer": "SAT"}}


@given(st.lists(st.lists(st.integers(-(2**27) + 1, 2**27 - 1).filter(bool), max_size=4), max_size=5))
def test_the_hash_is_that_of_the_numbers_in_text(clauses):
    text = " ".join(str(number) for clause in clauses for number in [*clause, 0])
    assert gbd_hash(Formula.from_clauses(clauses)) == hashlib.md5(text.encode()).hexdigest()


def test_a_run_stores_its_hash_whatever_the_shuffle(db):
    assert run([[1, -2], [2, 3]], Job(shuffle=1), db).row["gbd_hash"] == "5c199826eee734c6484e691f3c129214"
    long = Formula.from_clauses([[-10, 7]] * CHUNK)
    assert gbd_hash(long) == hashlib.md5(b" ".join([b"-10 7 0"] * CHUNK)).hexdigest()


@needs_shared
def test_published_hashes():
    files = list(SHARED.glob(f"instances/corpus/*/{'[0-9a-f]' * 32}-*"))
    assert [gbd_hash(read_dimacs(file)) for file in files] == [file.name[:32] for file in files] != []


@pytest.mark.parametrize("form", FORMS)
def test_a_table_in_any_form(tmp_path, form):
    for text in (
        *(TABLE.replace(",", mark) for mark in ",; \t"),
        "Results\n\n" + TABLE.upper().replace("PIGEON", "pigeon"),
    ):
        (tmp_path / "meta").write_bytes(FORMS[form](text))
        assert read_meta(tmp_path / "meta") == FACTS


@pytest.mark.parametrize(
    "text",
    [
        f"hash family result\n{A} zoo,pigeon unknown,unsat\n{B} [None] sat\n{C} [None] [None]\n",
        f'hash,meta:family,meta:result\n{A},"None,zoo,pigeon",unsat\n{B},[None],"sat,sat"\n',
        f"cnf:hash my-meta.db:family meta:verified-result\n{A} pigeon unsat\n{B} [None] sat\n",
        f"hash ,Meta: Family ,meta:verified result\n{A},pigeon,unsat\n{B},,sat\n",
        f"family hash result\npigeon {A} unsat\n[None] {B},{B} sat\n",
        f"hash,family,kissat,aresult\n{A},pigeon,1.5,unsat\n{B},,2.5,sat\n",
        f"hash,family,aresult,vresult\n{A},pigeon,sat,unsat\n{B},,sat,sat\n",
    ],
)
def test_tables_of_gbd_get_and_of_competitions(tmp_path, caplog, monkeypatch, text):
    monkeypatch.setattr(meta.log, "handlers", [caplog.handler])
    (tmp_path / "meta").write_text(text)
    assert read_meta(tmp_path / "meta") == FACTS
    assert ("several families" in caplog.text) == ("zoo" in text)


def test_a_column_that_may_be_the_answer_is_not_dropped_in_silence(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(gbd_files.log, "handlers", [caplog.handler])
    (tmp_path / "meta").write_text(TABLE.replace("result", "outcome"))
    assert read_meta(tmp_path / "meta") == {A: {"family": "pigeon"}}
    assert "If one of 'author', 'outcome' does, name it result." in caplog.text


def test_meta_db(tmp_path):
    with closing(sqlite3.connect(tmp_path / "meta?.db")) as gbd, gbd:
        gbd.execute("CREATE TABLE features (hash, family, result)")
        gbd.executemany("INSERT INTO features VALUES (?, ?, ?)", [(A, A, "unsat"), (B, "None", "sat")])
        gbd.execute("CREATE TABLE family (hash, value)")
        gbd.executemany("INSERT INTO family VALUES (?, ?)", [("None", "None"), (A, "zoo"), (A, "pigeon")])
    assert read_meta(tmp_path / "meta?.db") == FACTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("hash", "name"), "no header that names the column hash"),
        (TABLE.replace(B, "1.2E+31"), "line 3: a hash is 32 hexadecimal digits"),
        (TABLE.replace(",sat", ",maybe"), "line 3: an answer is sat, unsat or unknown"),
        (TABLE.replace(B, A), "line 3: a+ is given as both"),
        (TABLE.replace(",y", ""), "line 3: 3 values for 4 columns"),
        (f'family,"hash\npigeon,{A}\n', "line 1: the header opens a quote"),
        ("hash,family\n", "gives no family and no answer"),
        ("SQLite format 3\0" + "x" * 200, "cannot read it as GBD's meta.db"),
    ],
)
def test_bad_tables(db, tmp_path, text, message):
    (tmp_path / "meta").write_text(text)
    with pytest.raises(InputError, match=message):
        import_meta(tmp_path / "meta", db)
    assert not db.exists()


@pytest.mark.slow
def test_families_and_answers_reach_the_queries(track):
    row = run(pigeons(3), Job(time_limit=100)).row
    add("track.duckdb", instance_hash=row["instance_hash"], source="levels")  # as from before hashes were stored
    Path("families").write_text(f"hash family\n{row['gbd_hash']} pigeon's\n{A} other\n")
    Path("answers").write_text(f"hash,kissat,vresult\n{row['gbd_hash']},1.5,sat\n")
    assert "describes 2 of the 2 runs" in track("import", "--meta", "families").out
    for _ in range(2):
        track("import", "--meta", "answers")
    assert len(query("FROM gbd")) == 2
