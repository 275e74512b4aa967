"""Names in a formula's comments."""

import pickle
import random
from collections import Counter

import cnfgen
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pysat.formula import CNF

from solver import Formula, read_dimacs
from solver.files import archives, dimacs, textfile
from tests.support.formulas import needs_shared
from tests.support.manglings import FORMS
from tests.support.naive.names import resolved
from tests.support.paths import SHARED


@pytest.fixture
def in_small_pieces(monkeypatch):
    monkeypatch.setattr(textfile, "CHUNK_BYTES", 5)
    monkeypatch.setattr(archives, "READ_BYTES", 7)


def names_of(comments, variables=40):
    text = comments if isinstance(comments, bytes) else comments.encode()
    return dict(read_dimacs(b"p cnf %d 1\n1 2 0\n%s\n" % (variables, text), strict=True).names)


@pytest.mark.parametrize(
    ("comments", "names"),
    [
        ("c varname 3 q_{1,1}", {3: "q_{1,1}"}),
        ("c var 12 the last carry", {12: "the last carry"}),
        ("c var 2: x\nc\tvar  3 = y ", {2: "x", 3: "y"}),
        ("c var 33/3 w[1]", {33: "w[1][0]", 34: "w[1][1]", 35: "w[1][2]"}),
        ("c out <-> 1\nc same <-> 1\nc other <-> -4", {1: "out", 4: "other"}),
        ("c 4 queen[1]=2\nc 5 queen[1]=3", {4: "queen[1]=2", 5: "queen[1]=3"}),
        ("c 30 dsort!0\nc 3 pick_3", {3: "pick_3", 30: "dsort!0"}),
        ("c 2 = V7_b0[0]\nc 9 = S1[4]", {2: "V7_b0[0]", 9: "S1[4]"}),
        (
            "c main::n#2 -3 TRUE ? 4\nc main::m#1 4 5\nc main::guard#1 1",
            {1: "main::guard#1", 3: "main::n#2[0]", 4: "main::n#2[3]", 5: "main::m#1[1]"},
        ),
        ("c var 1 x\nc var 2 x\nc var 1 y", {1: "x[0]", 2: "x[1]"}),
        ("c var 1 x\nc var 1 x", {1: "x"}),
        ("c var 1 größe <b>'\"$", {1: "größe <b>'\"$"}),
        ("c var 1 größe".encode("cp1252"), {1: "größe"}),
        ("c 3 colours are enough\nc 3 x_1\nc 4 x_2", {3: "x_1", 4: "x_2"}),
    ],
)
def test_each_form(comments, names):
    assert names_of(comments) == names


def test_plain_words_are_names_when_they_cover_the_formula_or_are_many():
    assert names_of("c 1 Root\nc 2 Free text", variables=2) == {1: "Root", 2: "Free text"}
    words = dict(enumerate(["Root", "Log", "Cache", "Index", "Lock", "Sync", "Trace", "Verify"], 1))
    assert names_of("\n".join(f"c {variable} {word}" for variable, word in words.items())) == words


@pytest.mark.parametrize(
    "comments",
    [
        "c 3 colours\nc 12 vertices\nc 20 edges",
        "c 40 variables\nc 1 clause",
        "c 1 2 3 0\nc 4 5",
        "c 2 x4 grid",
        "c var 3 is the output\nc var 1 - 20 are inputs\nc variables 1 to 9",
        "c ind 1 2 3 0\nc p show 1 2 0\nc p weight 1 0.5 0\nc t mc",
        "c 1 <-> 2\nc x <-> y",
        "c std::mt19937 12",
        "c 1 Parse the input\nc 2 Encode it\nc 3 Write it out",
        "c var 0 x\nc var 41 x\nc var 39/5 x\nc var 99999999999999999999999 x\nc var 3",
        f"c var 1 {'x' * 2000}",
        "c not at the start: c var 1 x",
    ],
)
def test_other_comments_are_no_names(comments):
    assert names_of(comments) == {}


def test_no_two_variables_share_a_name():
    assert len(set(names_of("c var 1 x\nc var 2 x\nc var 3 x[0]\nc var 4 x[0][1]").values())) == 4


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_forms_equals_the_naive_reading(seed):
    r, lines, entries = random.Random(seed), [], []
    for _ in range(r.randrange(2, 40)):
        name, first, size = (
            f"m::{r.choice('abc')}#{r.randrange(10 ** r.randrange(3))}",
            r.randrange(1, 90),
            r.randrange(1, 12),
        )
        bits = [r.choice(("TRUE", "?", r.randrange(1, 101), -r.randrange(1, 101))) for _ in range(size)]
        line, variables = r.choice(
            [
                (f"c varname {first} {name}", [first]),
                (f"c var {first}/{size} {name}", range(first, first + size)),
                (f"c {name} <-> {first}", [first]),
                (f"c {first} {name}", [first]),
                (f"c {name} {' '.join(map(str, bits))}", [0 if isinstance(bit, str) else abs(bit) for bit in bits]),
                ("c an ordinary comment, 1 of many", []),
            ]
        )
        lines.append(line)
        entries += [(name, variable) for variable in variables]
    assert names_of("\n".join(lines), variables=100) == resolved(entries)


PIECES = [
    b"c ",
    b"var ",
    b"varname ",
    b"1",
    b"7",
    b"9" * 30,
    b"/",
    b" ",
    b"-",
    b"x",
    b"<->",
    b"::",
    b"#",
    b"TRUE",
    b"?",
]


@settings(max_examples=200)
@given(st.lists(st.lists(st.sampled_from([*PIECES, b"\0", b"\x1f", b"\xff", b"\x0c"]), max_size=9), max_size=5))
def test_no_comment_makes_a_formula_unreadable(lines):
    names = names_of(b"\n".join(b"c " + b"".join(line) for line in lines))
    assert set(names) <= set(range(1, 41))
    assert len(set(names.values())) == len(names)


@pytest.mark.parametrize("form", FORMS)
def test_names_stand_anywhere_and_survive_other_forms_of_the_file(in_small_pieces, form):
    content = FORMS[form]("c var 1 a\np cnf 3 2\n1 2 0\nc var 2 b\n-1 3 0\nc var 3 c\n")
    formula = read_dimacs(content.encode() if isinstance(content, str) else content)
    assert formula.names == {1: "a", 2: "b", 3: "c"}
    assert formula.hash == Formula.from_clauses([[1, 2], [-1, 3]]).hash


def test_too_many_comments_cost_only_the_later_names(in_small_pieces, monkeypatch, caplog):
    monkeypatch.setattr(dimacs, "MAX_COMMENT_BYTES", 30)
    assert names_of(f"c var 1 x\nc {'filler ' * 10}\nc {'filler ' * 10}\nc var 2 y") == {1: "x"}
    assert "names are read only from its first" in caplog.text


def test_formulas_made_in_python_bring_their_names():
    formula = Formula.from_clauses(cnfgen.PigeonholePrinciple(3, 2))
    assert (formula.names[2], set(formula.groups.values())) == ("p_{1,2}", {"p_{#,#}"})
    assert pickle.loads(pickle.dumps(formula)).names == formula.names
    assert not Formula.from_clauses(cnfgen.RandomKCNF(3, 5, 5)).names
    formula = Formula.from_clauses(CNF(from_string="c var 2 x10_3\np cnf 2 1\n1 2 0\n"))
    assert formula.groups == {1: "(unnamed)", 2: "x#_#"}


@needs_shared
@pytest.mark.parametrize(
    ("file", "some", "groups"),
    [
        ("names/cnfgen.cnf", {16: "q_{1,1}"}, {"e_{#,#}": 15, "q_{#,#}": 24, "r_{#,#}": 18}),
        ("names/cpmpy.cnf", {4: "pqueen[1]=2"}, 135),
        ("names/featureide.cnf", {1: "SPL"}, 117),
        ("names/z3.cnf", {3: "pick_3"}, None),
        ("names/cbmc.cnf", {1: r"goto_symex::\guard#1", 4: "main::1::count!0@1#2[3]", 7: None, 8: None}, None),
        ("names/prose.cnf", {}, 0),
        ("instances/medium/*/eq.atree.braun.9.*", {1: "out_mj", 566: "adder_1_0_carry4"}, None),
        ("instances/corpus/*/*barrel7*", {}, {"S#[#]": 3187, "V#_b#[#]": 168, "V#_r#[#]": 168}),
        ("instances/hard/sha1/*.cnf*", {34: "w[1][1]"}, None),
    ],
)
def test_files_of_real_encoders(file, some, groups):
    """`groups` is the size of each, or the count of all names."""
    formula = read_dimacs(min(SHARED.glob(file)))
    assert {variable: formula.names.get(variable) for variable in some} == some
    assert groups in (None, len(formula.names), Counter(formula.names.group_of.values()))


@needs_shared
def test_public_formulas_with_prose_have_no_names():
    files = list(SHARED.glob("instances/small/**/*.cnf*"))
    assert len(files) > 30
    assert [file.name for file in files if read_dimacs(file).names] == []
