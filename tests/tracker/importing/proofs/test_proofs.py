"""Proofs that python-sat's CaDiCaL writes, and a small one by hand."""

import gzip
import random
from pathlib import Path

import duckdb
import pytest
from hypothesis import given, settings

from examples import cadical
from queries import query
from queries.exporting import INSERT_COLUMNS
from solver import Formula, InputError
from tests.support.formulas import gated, pigeons, random_formula, write
from tests.support.manglings import FORMS, mangled
from tests.support.naive import proofs as naive
from tracker import Job, import_proof, recover, run
from tracker.importing.proofs import reader, rounds
from tracker.importing.proofs.reader import ProofReader
from tracker.importing.proofs.rounds import Rounds
from tracker.spool import batches

KINDS = {
    "lrat": {},
    "binary lrat": {"binary": 1},
    "frat": {"lrat": 0, "frat": 1},
    "binary frat": {"lrat": 0, "frat": 1, "binary": 1},
}
SMALL = Formula.from_clauses([[1, 2], [-1, 2], [1, -2, 3], [-1, -2, 3], [-2, -3]], name="small.cnf")
LRAT = "c by hand\n6 -2 3 0 3 4 0\n7 2 3 0 1 2 0\n7 d 3 4 7 0\n8 -2 0 6 5 0\n9 0 8 1 2 0\n"
ORIGINALS = "".join(f"o {n} {' '.join(map(str, clause))} 0\n" for n, clause in enumerate(SMALL, 1))
FRAT = ORIGINALS + "a 6 -2 3 0 l 4 3 0\na 7 2 3 0\nd 7 2 3 0\nr 6 60 0\na 8 -2 0 l 60 5 0\na 9 0 l 2 1 8 0\nf 9 0\n"
CLAUSES = """SELECT born, died, birth_size, sum(used), sum(conflicts), in_core, core_uses
             FROM clauses JOIN data USING (idx) LEFT JOIN proof_use USING (idx) GROUP BY ALL ORDER BY born"""


def rows(db, sql, run_id=None):
    frame = query(sql, db, runs=run_id).astype(object)
    return frame.where(frame.notna(), None).to_numpy().tolist()


def with_units(formula):
    """CaDiCaL shortens or drops these clauses as it loads them, which shifts the numbers of those after."""
    top = formula.variables
    extra = [[top + 1], [1, -1], [-top - 1, 1, 2, 2, 3], [-top - 1, top + 2], [top + 2, 4]]
    return Formula.from_clauses([*extra, *formula], name="units.cnf")


@pytest.fixture
def proof_of(tmp_path):
    def written(formula, **options):
        cadical.solve(formula, tmp_path / "proof", **options)
        return tmp_path / "proof"

    return written


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "solver"),
    [(pigeons(7), "cadical195"), (with_units(random_formula(3, 130)), "cadical195"), (pigeons(6), "cadical300")],
)
def test_every_format_gives_the_rows_of_a_slow_backward_pass(db, proof_of, monkeypatch, formula, solver):
    monkeypatch.setattr(reader, "BLOCK_BYTES", 1)  # steps then straddle blocks
    monkeypatch.setattr(rounds, "SHORTEST_ROUND", 300)
    monkeypatch.setattr(rounds, "BATCH_ROWS", 3000)
    monkeypatch.setattr(batches, "BATCH_BYTES", 2**18)
    for kind, options in KINDS.items():
        proof = proof_of(formula, name=solver, **options)
        if "binary" not in kind:
            expected = naive.clauses(proof.read_text())
        run_id = import_proof(proof, formula, db)
        assert rows(db, CLAUSES, run_id) == expected, kind
    assert {row[5] for row in expected} == {True, False}
    summary = "SELECT DISTINCT status, source, learnt_clauses, conflicts FROM runs"
    assert rows(db, summary) == [["UNSAT", "proof", len(expected), None]]
    lives = "SELECT sum(alive), count(glue), count(props), max(cleanno) > 1 FROM data"
    assert rows(db, lives, run_id) == [[sum((died or len(expected)) - born for born, died, *_ in expected), 0, 0, True]]


@pytest.mark.slow
def test_a_proof_by_hand(db, tmp_path):
    expected = [
        [1, None, 2, 1, 0, True, 1],
        [2, 2, 2, 0, 0, False, 0],
        [3, 3, 1, 0, 0, True, 1],
        [4, 4, 0, 0, 0, True, 0],
    ]
    undoubled = b"a\x06\x05\x06\0\x06\x08\0a\x07\x04\x06\0\x02\x04\0d\x0e\0a\x08\x05\0\x0c\x0a\0a\x09\0\x10\x02\x04\0"
    for content in (LRAT.encode(), FRAT.encode(), undoubled):
        (tmp_path / "proof").write_bytes(content)
        assert rows(db, CLAUSES, import_proof(tmp_path / "proof", list(SMALL), db)) == expected


@pytest.mark.parametrize("form", FORMS)
def test_text_in_any_form(tmp_path, form):
    for text in (LRAT, FRAT):
        (tmp_path / "proof").write_bytes(FORMS[form](text))
        assert list(Rounds(ProofReader(tmp_path / "proof", SMALL).graph).core_uses) == [1, 0, 1, 0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_proof_cut_anywhere_gives_its_complete_steps(proof_of, kind):
    formula, r = pigeons(5), random.Random(0)
    proof = proof_of(formula, **KINDS[kind])
    content, sizes = proof.read_bytes(), list(ProofReader(proof, formula).graph.sizes)
    counts = []
    for end in sorted(r.sample(range(len(content) // 4, len(content) // 2), 60)):
        proof.write_bytes(content[:end])
        cut = ProofReader(proof, formula)
        between_steps = content[end - 1] == 0 if "binary" in kind else content[:end].rstrip().endswith(b" 0")
        assert cut.cut or (between_steps and "lrat" in kind)
        counts.append(len(cut.graph.sizes))
        assert list(cut.graph.sizes) == sizes[: counts[-1]]
    assert counts == sorted(counts)
    assert counts[-1] > 1.5 * counts[0]


@pytest.mark.slow
def test_the_endings(track, tmp_path, proof_of):
    file, satisfiable = write(pigeons(6), tmp_path), write(gated(1, 60), tmp_path)
    content = proof_of(pigeons(6)).read_bytes()
    end = content.index(b"\n", len(content) // 2)
    for cut in (content[: end - 3], gzip.compress(content)[:-3000]):
        Path("cut").write_bytes(cut)
        assert "INTERRUPTED (the proof is cut off)" in track("import", "--lrat", "cut", "--instance", file).out
    assert "UNKNOWN" in track("import", "--lrat", proof_of(pigeons(6), max_conflicts=50), "--instance", file).out
    assert track.rows("query", "FROM proof_use") == []
    complete = len(naive.clauses(content[:end].rpartition(b"\n")[0].decode()))
    assert len(track.rows("query", "FROM clauses", "--run", 1)) == complete
    bare = track("import", "--lrat", proof_of(pigeons(6), lrat=0, frat=2), "--instance", file, "--solver", "mine")
    assert "uses are not known, nor is the core" in bare.err
    sql = "SELECT solver, status, count(used) FROM runs JOIN data USING (run_id) GROUP BY ALL"
    assert rows("track.duckdb", sql, 4) == [["mine", "UNSAT", 0]]
    assert "This is no proof of gated-1.cnf" in track("import", "--lrat", "cut", "--instance", satisfiable, code=1).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LRAT.replace("0 6 5", "0 6 4"), "line 5: clause 4 is named, but does not exist or was deleted"),
        (LRAT.replace("6 -2 3", "6 -2 -3"), "line 2: clause 6 does not follow from its hints"),
        (LRAT.replace("8 -2", "6 -2"), "line 5: clause 6 exists already"),
        (LRAT.replace("1 2 0\n7", "1 2\n7"), "line 3: a step lacks its closing 0.*damaged"),
        (LRAT.replace("d 3", "d x"), "line 4: this is no step of LRAT.*damaged"),
        (LRAT.replace("7 2 3", "7 2 999999999"), "above the limit"),
        (FRAT.replace("o 2 -1", "o 2 -3"), "no proof of small.cnf: its original clause number 2"),
        ("p cnf 3 5\n1 2 0\n", "this is a formula"),
        ("c nothing\n", "holds no complete step"),
        ("", "holds no complete step"),
        ("<html>\n", "is no LRAT or FRAT proof"),
    ],
)
def test_bad_proofs(db, tmp_path, text, message):
    (tmp_path / "proof").write_text(text)
    with pytest.raises(InputError, match=message):
        import_proof(tmp_path / "proof", SMALL, db)
    assert not db.exists()


@pytest.mark.parametrize("binary", [0, 1])
def test_drat_and_proofs_of_other_formulas_are_refused(proof_of, binary):
    formula = pigeons(6)
    with pytest.raises(InputError, match="this is a DRAT proof"):
        ProofReader(proof_of(formula, lrat=0, binary=binary), formula)
    for options in ({}, {"lrat": 0, "frat": 1}):
        proof, clauses = proof_of(formula, binary=binary, **options), list(formula)
        for other in (pigeons(5), pigeons(7), formula.shuffled(1)[0], clauses[:-1], [*clauses, [1, 2]]):
            with pytest.raises(InputError, match="no proof of"):
                ProofReader(proof, other if isinstance(other, Formula) else Formula.from_clauses(other))


@pytest.mark.slow
@settings(max_examples=300)
@given(mangled(LRAT), mangled(FRAT))
def test_any_damage_gives_rows_or_a_message(tmp_path, lrat, frat):
    for content in (lrat, frat):
        (tmp_path / "input").write_bytes(content)
        try:
            list(Rounds(ProofReader(tmp_path / "input", SMALL).graph).tables())
        except InputError as error:
            assert "input" in str(error)


def test_an_import_that_is_stopped_leaves_nothing(db, tmp_path, monkeypatch):
    def stop(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(batches, "BATCH_BYTES", 1)
    monkeypatch.setattr(Rounds, "_rounds", stop)
    (tmp_path / "proof").write_text(LRAT)
    with pytest.raises(KeyboardInterrupt):
        import_proof(tmp_path / "proof", SMALL, db)
    assert recover(db) == []


@pytest.mark.slow
def test_the_example_stores_cadical_beside_a_preset(track, tmp_path):
    file = write(gated(8, 150), tmp_path)
    cadical.main([str(file)])
    ours = run(file, Job())
    (pair,) = query("sim").itertuples()
    assert pair.baseline < pair.sim < 1
    assert rows("track.duckdb", "SELECT solver, status FROM runs", 1) == [["cadical195", ours.status]]


@pytest.mark.slow
def test_each_query_on_a_proof_gives_rows_or_names_what_it_lacks(track, tmp_path, proof_of):
    track("import", "--lrat", proof_of(pigeons(6)), "--instance", write(pigeons(6), tmp_path))
    for name in ("life-by-size", "use-by-size", "agreement"):
        assert track.rows("query", name)
    for name in ("by-glue", "proof-by-glue", "glue-rates", "rent"):
        assert "An imported proof has no glue and no savings" in track("query", name, code=1).err
    assert "--measure stickiness" in track("query", "stickiest", code=1).err
    with duckdb.connect() as raw:
        raw.execute(f"CREATE TABLE data({', '.join(f'{name} INT' for name in INSERT_COLUMNS)})")
        raw.execute("".join(track("export", "--format", "sql").out.splitlines()[:9]))
        assert raw.sql("SELECT count(size), count(glue) FROM data").fetchall() == [(9, 0)]
