import cnfgen
import numpy as np
import pytest
from pysat.formula import CNF, WCNF, CNFPlus

from solver import Formula, InputError
from solver.files.dimacs import as_formula
from tests.formulas import write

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
