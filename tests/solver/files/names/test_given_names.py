"""Names from a user's table, another formula, a mapping or an IDPool."""

import numpy as np
import pytest
from pysat.formula import IDPool

from solver import InputError, read_dimacs
from solver.files.names.given import with_names
from tests.support.formulas import needs_shared
from tests.support.paths import SHARED

FORMULA = b"c var 5 own\np cnf 5 1\n1 2 0\n"
TABLE = 'variable,name,group\n1-2,bit,word\n3,"x[1,2]",\n4,,flag\n'


@pytest.fixture
def named(tmp_path):
    def call(given):
        if isinstance(given, str | bytes):
            (tmp_path / "names.csv").write_bytes(given.encode() if isinstance(given, str) else given)
            given = tmp_path / "names.csv"
        return with_names(read_dimacs(FORMULA, name="f.cnf"), given)

    return call


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "\N{BYTE ORDER MARK}" + TABLE.replace("\n", "\r\n"),
        "# by hand\n\nGroup;Name;Variable\nword; bit; 1..2\n\n;x[1,2];3.0\nflag;;4",
        "run_id\tvariable\tname\tvar_group\n7\t1\tbit\tword\n7\t2\tbit\tword\n7\t3\tx[1,2]\t\n7\t4\tflag\tflag\n",
    ],
)
def test_a_table_replaces_the_formulas_own_names(named, table):
    formula = named(table)
    assert formula.names == {1: "bit[0]", 2: "bit[1]", 3: "x[1,2]", 4: "flag"}
    assert list(formula.groups.values()) == ["word", "word", "x[#,#]", "flag", "(unnamed)"]
    assert formula.hash == read_dimacs(FORMULA).hash


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("variable,name\n4-6,x\n", r"names.csv names variable 6 \('x'\), but f.cnf has only 5 variables"),
        ("variable,name\n1,x\n0,y\n", "line 3: '0' is no variable"),
        ("variable,name\n3-1,x\n", "line 2: '3-1' is no variable"),
        ("variable,name\n-1,x\n", "line 2: '-1' is no variable"),
        ("variable,name\n1\n", "line 2: the header has 2 columns"),
        ("variable,name\n1,x[1,2]\n", "line 2: a name with a comma needs quotes"),
        ("variable,name,group\n1,x[1,2]\n", "line 2: a name with a comma needs quotes"),
        ('variable,name\n1,"x\n2,y\n', "cannot read it as a table"),
        ("variable,name\n", "names no variable"),
        ("1,x\n2,y\n", "A table begins with the line variable,name"),
        (bytes(range(256)), "no table of names"),
        ("c prose\np cnf 5 1\n1 2 0\n", "its comments name no variable"),
        ({6: "x"}, "names variable 6"),
        ({"x": 1}, "'x' is no variable"),
        ({0: "x"}, "0 is no variable"),
        (["x", "y"], "Names are a file, an IDPool or a mapping"),
    ],
)
def test_names_that_do_not_fit_are_refused(named, given, cause):
    with pytest.raises(InputError, match=cause):
        named(given)


def test_a_formula_lends_its_names_and_is_doubted_if_its_clauses_differ(named, caplog):
    assert named("c var 1 x\np cnf 5 1\n1 2 0\n").names == {1: "x"}
    assert not caplog.text
    assert named("c var 1 x\np cnf 5 1\n1 3 0\n").names == {1: "x"}
    assert "has other clauses than f.cnf" in caplog.text


def test_mappings_and_pools_may_hold_any_objects(named, caplog):
    assert named({np.int64(2): 7, 1: "x", 3: None, 4: "a\0b"}).names == {1: "x", 2: "7", 4: "a\ufffdb"}
    pool = IDPool()
    for pigeon in range(6):
        pool.id(("sits", pigeon))
    formula = named(pool)
    assert (formula.names[5], formula.groups[5], len(formula.names)) == ("('sits', 4)", "('sits', #)", 5)
    assert "The names beyond those are left out" in caplog.text


@needs_shared
def test_a_users_table_for_a_real_formula():
    formula = with_names(read_dimacs(SHARED / "names/cnfgen.cnf"), SHARED / "names/cnfgen-groups.csv")
    assert (formula.names[17], formula.groups[17]) == ("member[1]", "clique")
