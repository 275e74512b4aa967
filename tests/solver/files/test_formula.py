import gzip
import hashlib
import io
import lzma

import cnfgen
import numpy as np
import pytest
from pysat.formula import CNF, WCNF, CNFPlus

from solver import Formula, InputError, OptionError, Solver
from solver.files.dimacs import as_formula, formula_and_digest
from tests.support.formulas import dimacs, pigeons, write

CLAUSES = [[1, -2], [2, 3]]


def test_clauses_from_anywhere_give_one_formula(tmp_path):
    file = write(Formula.from_clauses(CLAUSES), tmp_path)
    sources = [file, str(file), CLAUSES, map(tuple, CLAUSES), np.array(CLAUSES), np.array(CLAUSES, float)]
    formulas = [as_formula(source) for source in (*sources, CNF(from_clauses=CLAUSES), cnfgen.CNF(CLAUSES))]
    assert len({formula.hash for formula in formulas}) == 1
    assert formulas[-1].name != as_formula([[1]]).name


def test_declared_variables_count():
    theirs, generated = CNF(from_clauses=CLAUSES), cnfgen.CNF(CLAUSES)
    theirs.nv = 7
    generated.update_variable_number(7)
    assert as_formula(theirs).variables == as_formula(generated).variables == 7


@pytest.mark.parametrize("item", [1.5, 0, "1", None, True, float("nan"), [1]])
def test_what_is_no_literal_is_refused(item):
    with pytest.raises(InputError, match="is not a literal"):
        Formula.from_clauses([[2, item]])


def test_what_is_no_cnf_is_refused():
    bounded = CNFPlus()
    bounded.append([[1, 2, 3], 1], is_atmost=True)
    for source, message in ((bounded, "cardinality"), (WCNF(), "soft"), ([1, 2], "lists of literals"), (7, "lists")):
        with pytest.raises(InputError, match=message):
            as_formula(source)


def test_open_files_and_bytes_are_read_as_dimacs(tmp_path):
    text, packed = dimacs(pigeons(3)), tmp_path / "php.cnf.xz"
    packed.write_bytes(lzma.compress(text.encode()))

    class Trickle(io.BytesIO):
        def read(self, size):
            return super().read(1)

    with lzma.open(packed) as binary, lzma.open(packed, "rt") as lines, packed.open("rb") as raw:
        in_memory = [io.StringIO(text), text.encode(), bytearray(text, "utf-16"), Trickle(gzip.compress(text.encode()))]
        assert {as_formula(source).hash for source in (binary, lines, raw, *in_memory)} == {pigeons(3).hash}
        assert not raw.closed
    assert Solver(io.BytesIO(text.encode())).solve().status == "UNSAT"


def test_an_open_file_that_cannot_be_read_is_named(tmp_path):
    packed = lzma.compress(dimacs(pigeons(3)).encode())
    (closed := io.BytesIO(b"1 0\n")).close()
    with lzma.open(io.BytesIO(packed[:-20])) as cut:
        for source in (cut, closed, io.TextIOWrapper(io.BytesIO(packed), "utf-8")):
            with pytest.raises(InputError, match="cannot read it"):
                as_formula(source)
    with pytest.raises(InputError, match="holds no formula"):
        as_formula(io.BytesIO())


@pytest.mark.parametrize(
    "clauses", [[b"1 2 0\n"], [bytearray(b"1")], [memoryview(b"1")], [[1], ""], [{1: False}], {(1,): 5}, b"", ""]
)
def test_bytes_text_and_dictionaries_are_never_clauses(clauses):
    with pytest.raises(InputError, match="lists of literals"):
        Formula.from_clauses(clauses)


def test_a_formula_holds_plain_numbers_of_its_own():
    cnf, literals = CNF(), np.array([1, -2, 0], np.int32)
    cnf.append(np.array([1, -2]))
    formulas = [as_formula(cnf), Formula(2.0, literals), Formula(np.int8(2), literals.astype(np.int64))]
    literals[0] = 2
    assert {(type(f.variables), f.literals.dtype.name, f.hash) for f in formulas} == {
        (int, "int32", Formula.from_clauses([[1, -2]]).hash)
    }
    for odd in (literals.reshape(1, 3), [1, 0], np.ma.masked_equal(literals, 2)):
        with pytest.raises(InputError, match="flat NumPy array"):
            Formula(2, odd)


def test_a_digest_is_of_all_the_bytes_that_were_read(tmp_path):
    content = gzip.compress(b"p cnf 1 1\n1 0\n%\n0\n") + bytes(300_000)
    (tmp_path / "f.gz").write_bytes(content)
    assert formula_and_digest(tmp_path / "f.gz")[1] == hashlib.sha256(content).hexdigest()


def test_a_solvers_options_cannot_change_and_follow_a_snapshot():
    solver = Solver(CLAUSES, seed=np.int64(1))
    with pytest.raises(OptionError, match="cannot change"):
        solver.options["restarts"] = "none"
    with pytest.raises(OptionError, match="cannot change"):
        solver.options.update(restarts="none")
    with pytest.raises(AttributeError):
        solver.options = {}
    assert solver.options["restarts"] == "glue"
    solver.restore(Solver(CLAUSES, "minisat").snapshot())
    assert solver.options["restarts"] == "luby"
