import bz2
import csv
import gzip
import lzma

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import InputError, Solver, read_dimacs
from solver.files import archives, dimacs, textfile
from tests.support.formulas import needs_shared
from tests.support.manglings import FORMS, mangled
from tests.support.paths import SHARED

CLEAN = "c a comment\np cnf 4 4\n1 2 0\n-1 3 0\n-2 3 0\n-3 -1 4 0\n"
CLAUSES = [[1, 2], [-1, 3], [-2, 3], [-3, -1, 4]]


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        (tmp_path / "f.cnf").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dimacs(tmp_path / "f.cnf", **options)

    return call


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("chunk", [5, 2**22])
def test_other_forms_give_the_clean_result(read, monkeypatch, form, chunk):
    monkeypatch.setattr(textfile, "CHUNK_BYTES", chunk)
    monkeypatch.setattr(archives, "READ_BYTES", chunk + 2)
    formula = read(FORMS[form](CLEAN))
    assert (list(formula), formula.warnings, formula.hash) == (CLAUSES, (), read(CLEAN).hash)


@pytest.mark.parametrize(
    ("text", "clauses", "warning"),
    [
        ("p cnf 2 2\n1\nc inside\n2 0 -1\n0 c after\n%\n0\n", [[1, 2], [-1]], None),
        ("p cnf 2 2\n+1 02 0\n0\n", [[1, 2], []], None),
        ("p cnf 2 2c glued\n1 2 0c glued 3 0\n-1 0\n", [[1, 2], [-1]], None),
        ("p cnf 2 1\n1 2 0\n0\n", [[1, 2]], "lone 0 on line 3"),
        ("p cnf 2 1\n1 2 0\n-1 0\n", [[1, 2], [-1]], "all of them count"),
        ("p cnf 2 3\n1 2 0\n", [[1, 2]], "may be cut short"),
        ("p cnf 1 1\n1 2 0\n", [[1, 2]], "variable 2 occurs"),
        ("1 2 0\n", [[1, 2]], "no 'p cnf' header"),
        ("p cnf \n1 2 0\n", [[1, 2]], "no 'p cnf' header"),
        ("p cnf 2 2\n1 0\n2", [[1], [2]], "no closing 0"),
    ],
)
def test_harmless_faults(read, text, clauses, warning):
    formula = read(text)
    assert list(formula) == clauses
    assert [warning in line for line in formula.warnings] == ([True] if warning else [])
    if warning:
        with pytest.raises(InputError, match=warning):
            read(text, strict=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no formula"),
        ("<html>404</html>", "line 1.*DIMACS"),
        ("p cnf 3 5\n1 0\n2 3", "line 3.*cut short"),
        ("p cnf 3 2\n1 2\n2 3\n", "each clause ends with 0"),
        ("p cnf 3 2\n1 0\nx1 2 0\n", "line 3: XOR"),
        ("p wcnf 1 1 5\n5 1 0\n", "MaxSAT"),
        ("c new style\nh 1 2 0\n", "MaxSAT"),
        ("p cnf 1 1\ne 1 0\n1 0\n", "QBF"),
        ("p inccnf\n1 2 0\na -1 0\n", "incremental CNF"),
        (b"\x7fELF\x02\x01\x00\xff", "found binary data"),
        (b"p cnf \x00\x00\xff", "not binary data"),
        ("p cnf 2000000000 1\n1 0\n", "limit of 134,217,727"),
        ("p cnf 2 1\n1 18446744073709551618 0\n", "line 2.*limit"),
        ("p cnf 2 1\n1 2.5 0\n", "line 2.*'2.5'"),
        ("p cnf 2 1\n1 - 2 0\n", "line 2.*'-'"),
        ("p cnf 2 1\n1 -0\n", "line 2.*'-0'"),
        ("p cnf\np cnf 1 1\n1 0\n", "line 2: a header after another"),
        ("p cnf 2\n1 0\n", "header should read"),
        (CLEAN + CLEAN, "line 8.*one formula"),
        (b"PK\x03\x04", "zip"),
        *((module.compress(CLEAN.encode())[:-6], "damaged or cut short") for module in (gzip, lzma, bz2)),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,  # gzip's hold the time, and workers must agree
)
def test_errors_name_file_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"f.cnf.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.wcnf", "5 1 2 0\n7 -1 0\n"),
        ("f.WCNF.gz", "5 1 0\n"),
        ("f.wcnf", "9999999999 1 0\n"),
        ("f.cnf", "c all soft\n2 1 3 0\n2 -2 0\n1 3 0\n"),
    ],
)
def test_maxsat_without_header_and_hard_clauses_is_refused(name, text):
    with pytest.raises(InputError, match=f"{name}: .*MaxSAT"):
        read_dimacs(text.encode(), name=name)


def test_what_may_be_plain_cnf_is_read():
    assert read_dimacs(b"p cnf 2 2\n1 1 0\n2 -2 0\n", name="f.wcnf").warnings == ()
    assert "could be a MaxSAT weight" in read_dimacs(b"5 1 2 0\n7 -1 0\n").warnings[0]
    assert "MaxSAT" not in read_dimacs(b"1 1 0\n-1 2 0\n").warnings[0]


def test_limits(read, monkeypatch):
    monkeypatch.setattr(dimacs, "MAX_LITERALS", 10)
    with pytest.raises(InputError, match="limit of 10 literals"):
        read(CLEAN)
    monkeypatch.setattr(textfile, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(gzip.compress(b"\n" * 10_000))


@pytest.mark.slow
@settings(max_examples=600)
@given(mangled(CLEAN) | st.binary(max_size=30))
def test_any_bytes_give_a_formula_or_a_message(read, content):
    try:
        formula = read(content)
    except InputError as error:
        assert "f.cnf" in str(error)
    else:
        assert formula.variables > 10**5 or Solver(formula).solve().status in ("SAT", "UNSAT")


@needs_shared
def test_files_as_people_write_them():
    with (SHARED / "dimacs/expected.tsv").open() as listing:
        expected = {row["file"]: row["expected"] for row in csv.DictReader(listing, delimiter="\t")}

    def outcome(name):
        try:
            formula = read_dimacs(SHARED / "dimacs" / name)
        except InputError:
            return "error"
        return Solver(formula).solve().status + ("+warning" if formula.warnings else "")

    assert {name: outcome(name) for name in expected} == expected
