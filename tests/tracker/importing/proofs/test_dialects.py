"""Proofs as other solvers and trimmers write them."""

import re
import shutil
import subprocess

import pytest

from examples import cadical
from queries import query
from solver import Formula, InputError
from tests.support.formulas import gated, pigeons, random_formula, write
from tests.support.naive import proofs as naive
from tracker import import_proof
from tracker.importing.proofs import reader
from tracker.importing.proofs.gaps import gaps
from tracker.importing.proofs.reader import ProofReader
from tracker.importing.proofs.rounds import Rounds

SQUARE = Formula.from_clauses([[1, 2], [1, -2], [-1, 2], [-1, -2]], name="square.cnf")
ORIGINALS = "o 1 1 2 0\no 2 1 -2 0\no 3 -1 2 0\no 4 -1 -2 0\n"
FRAT = ORIGINALS + "a 5 1 0 l 1 2 0\na 6 2 0 l 1 3 0\nr 5 6 6 5 0\na 7 0 l 6 3 4 0\nf 7 0\n"
BINARY_ORIGINALS = b"o\1\2\4\0o\2\2\5\0o\3\3\4\0o\4\3\5\0"
BINARY_STEPS = b"a\5\2\0l\2\4\0a\6\4\0l\2\6\0r\5\6\6\5\0a\7\0l\x0c\6\x08\0f\7\0"


@pytest.fixture
def read(tmp_path):
    """Whether the proof refutes, the uses of each addition in the core, and the warnings."""

    def summary(content, formula=SQUARE):
        (tmp_path / "proof").write_bytes(content.encode() if isinstance(content, str) else content)
        proof = ProofReader(tmp_path / "proof", formula)
        rounds = Rounds(proof.graph)
        return proof.refuted, None if rounds.core_uses is None else list(rounds.core_uses), " ".join(gaps(rounds))

    return summary


@pytest.mark.parametrize(
    "content",
    [
        FRAT,
        FRAT.replace(" ", "\n  "),
        FRAT.replace("\n", " "),
        FRAT.replace(" l", "\nl").replace("\nr", " c moving\nt 1 0\nr").removesuffix("f 7 0\n"),
        BINARY_ORIGINALS + BINARY_STEPS,
        b"cby a solver\n\0c\0" + BINARY_ORIGINALS + "cà la recherche\0".encode() + BINARY_STEPS,
    ],
)
def test_frat_in_any_layout_and_any_blocks(read, monkeypatch, content):
    assert read(content) == (True, [1, 0, 0], "")
    whole = content.encode() if isinstance(content, str) else content
    for size in (1, 2, 7):
        blocks = [whole[:25], *(whole[at : at + size] for at in range(25, len(whole), size))]
        monkeypatch.setattr(reader, "read_blocks", lambda *_, blocks=blocks: iter(blocks))
        assert read(content) == (True, [1, 0, 0], "")


def test_partial_hints_hide_the_core_only_if_they_lie_in_it(read):
    refuted, core, warning = read(FRAT.replace("l 1 2 0", "l 1 0"))
    assert (refuted, core) == (True, None)
    assert re.match("1 of its 3 additions have only partial hints.*The core is not known", warning)
    assert read(FRAT.replace("l 1 3 0", "l 1 0"))[:2] == (True, [1, 0, 0])
    assert read(FRAT.replace("l 1 2 0", "l 0"))[1:] == read(FRAT.replace("l 1 2 0", ""))[1:]
    assert "1 of its 3 additions are RAT steps" in read(FRAT.replace("a 6 2 0 l 1 3 0", "a 6 9 2 0 l 0"))[2]


def test_xor_steps(read):
    xors = "i x 1 1 2 0 l 1 4 0\na x 2 1 2 0 l 1 0 u 0\nd x 1 1 2 0\nf x 2 1 2 0\n"
    refuted, core, warning = read(FRAT.replace("a 5", xors + "a 5"))
    assert (refuted, core, "its 4 XOR steps" in warning) == (True, [1, 0, 0], True)
    assert read(FRAT.replace("a 5 1 0 l 1 2 0", xors + "i 5 1 0 l 2 0"))[:2] == (True, None)
    assert read(ORIGINALS + xors + "i 5 0 l 2 0\n")[:2] == (True, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ORIGINALS + "o x 1 1 2 0\n", "line 5: the proof starts from an XOR"),
        (BINARY_ORIGINALS + b"ix\1\2\4\0", "XOR steps are read only in text"),
        (f"{2**63} 1 0 1 2 0\n", "line 1: a number is above the limit of 9,223,372,036,854,775,807.$"),
        (b"a" + b"\x80" * 9 + b"\1\2\0\2\4\0", "above the limit of 4,611,686,018,427,387,903.$"),
        (FRAT.replace("r 5 6 6 5", "r\n5 6 6"), "line 7: this is no step of FRAT"),
        (FRAT.replace("r 5 6 6 5", "r\n5\n9").replace("l 6 3", "l 5 3"), "line 10: clause 5 is named"),
        (FRAT.replace("l 1 2 0", "l 1 2"), "line 5: this is no step of FRAT"),
        ("o 1 0\nf 1 0\n", "no proof of square.cnf"),
        ("o 1 1 2 0\nf 1 1 2 0\n", "lacks 3 of that formula's clauses"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_large_numbers(read):
    large = 2**63 - 2
    assert read(f"{large} 1 0 1 2 0\n{large + 1} 0 {large} 3 4 0\n") == (True, [1, 0], "")


@pytest.mark.parametrize("content", [b"", b"o 1 1 2 0\no 2 0\nf 2 0\n", b"o\1\2\4\0o\2\0f\2\0"])
def test_an_empty_clause_in_the_input(track, tmp_path, content):
    (tmp_path / "proof").write_bytes(content)
    (tmp_path / "f.cnf").write_text("p cnf 2 3\n1 2 0\n0\n-1 0\n")
    assert "with 0 added clauses: UNSAT" in track("import", "--lrat", "proof", "--instance", "f.cnf").out


def test_the_closing_steps_show_that_a_search_ended(db, tmp_path):
    for ending in ("f 1 1 2 0\n", "a 5 1 0 l 1 2 0\nf 1 1 2 0\nf 2 1 ", "a 5 1 0 l 1 2 0\n"):
        (tmp_path / "proof").write_text(ORIGINALS + ending)
        import_proof(tmp_path / "proof", SQUARE, db)
    assert list(query("SELECT status FROM runs ORDER BY run_id", db).status) == ["UNKNOWN", "UNKNOWN", "INTERRUPTED"]


@pytest.mark.parametrize("formula", [pigeons(4), pigeons(6), random_formula(3, 130)])
def test_a_trimmed_proof_gets_a_warning(read, tmp_path, formula):
    cadical.solve(formula, tmp_path / "whole")
    whole = (tmp_path / "whole").read_text()
    assert read(whole, formula)[2] == ""
    assert "looks trimmed" in read(naive.trimmed(whole), formula)[2]


def test_a_long_trimmed_proof_needs_no_deletions_to_show_it(read, tmp_path):
    cadical.solve(pigeons(6), tmp_path / "whole")
    trimmed = re.sub(r".* d .*\n", "", naive.trimmed((tmp_path / "whole").read_text()))
    assert "looks trimmed" in read(trimmed, pigeons(6))[2]


def installed(program, option):
    found = shutil.which(program)
    if not found or option not in subprocess.run([found, "--help"], capture_output=True, text=True).stdout:
        pytest.skip(f"needs a {program} that knows {option}")
    return found


def test_cryptominisat(db, tmp_path):
    program = installed("cryptominisat5", "frat")
    for formula in (pigeons(6), random_formula(3, 130), gated(1, 60)):
        file, proof = write(formula, tmp_path), tmp_path / "proof"
        unsat = subprocess.run([program, file, proof], capture_output=True).returncode == 20
        (run,) = query("FROM runs", db, runs=import_proof(proof, file, db)).itertuples()
        assert (run.status == "UNSAT") == unsat
        added = re.findall(r"^[ai] \d", proof.read_text().rpartition("\n")[0], re.MULTILINE)
        assert run.learnt_clauses == len(added)


@pytest.mark.parametrize("format", ["--lrat", "--frat=1"])
def test_cadical(read, tmp_path, format):
    program, file = installed("cadical", "--lrat"), write(pigeons(6), tmp_path)
    for name in ("binary", "no-binary"):
        subprocess.run([program, "-q", format, f"--{name}", file, tmp_path / name], capture_output=True)
    expected = [row[-1] for row in naive.clauses((tmp_path / "no-binary").read_text())]
    for name in ("binary", "no-binary"):
        assert read((tmp_path / name).read_bytes(), pigeons(6)) == (True, expected, "")
