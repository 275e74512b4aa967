"""The forms in which encoders write names into comments. There is no standard, so each has its own."""

import re
from enum import IntEnum
from typing import NamedTuple


def _form(pattern: str) -> re.Pattern[bytes]:
    """Compile a pattern that must match a whole comment. A space in it stands for any blanks."""
    return re.compile(("c" + pattern.replace(" ", r"[ \t]++")).encode())


VARIABLE, NAME = r"(?P<variable>\d++)", r"(?P<name>.++)"
# What follows the number in "c 3 clauses", in "c 140 141", and in "c var 3 is the output".
COUNT = r"(?:variable|var|clause|literal)s?(?![^\s,.:])"
FIGURES = r"[-+\d\s.,<=>&|^()]*+$"
SENTENCE = (
    r"(?:is|are|was|has|means|stands|encodes|denotes|represents|says|must|and|or|to|through|iff?|of)\s|[-.]+\s*\d"
)

VARNAME = _form(f" varname {VARIABLE} {NAME}")  # CNFgen
VAR = _form(rf" var {VARIABLE}(?:/(?P<size>\d++))?:? (?:[=:] )?+(?!{COUNT}|{FIGURES}|{SENTENCE}){NAME}")  # sha1-sat
ARROW = _form(rf" (?![-\d]++\s)(?P<name>\S++) <-> -?{VARIABLE}")  # bc2cnf
BITS = _form(r" (?=\S*?(?:::\S|#\d))(?P<name>\S++)(?P<variable>(?: (?:-?\d++|TRUE|FALSE|\?))++)")  # CBMC
BARE = _form(rf" -?{VARIABLE}\$? (?:= )?+(?!{COUNT}|{FIGURES}){NAME}")  # CPMpy, FeatureIDE, Z3, BMC
# Every comment of any form has one of these. Most formulas have none, and a search for them is quick.
MARKS = (
    re.compile(rb"\nc[ \t]++(?:var|-?\d++\$?[ \t]++[^-\d])"),
    re.compile(b"<->"),
    re.compile(b"::"),
    re.compile(b"#"),
)

SYMBOL = re.compile(rb"[A-Za-z_][A-Za-z]*+(?:[\d_]|::|[\[{!$@#=]\w)\S*|[A-Za-z]|\w*+[(\[{](?=.*\d).+[)\]}]")
WORD = re.compile(rb"\S+|[^-+<=>\d](?=.*\d).+")


class Kind(IntEnum):
    """The last three have the bare form `c 3 NAME`, which prose can have too: `c 3 colours`."""

    NO_NAME = 0
    SURE = 1
    BITS = 2  # a name, and then a literal or a constant for each of its bits
    SYMBOL = 3  # what only a program writes, such as x1, pick_3, a::b or ('at', 1, 2)
    WORD = 4  # one word, or a phrase with a number in it
    PHRASE = 5


class Parts(NamedTuple):
    """Where they lie in a comment."""

    kind: Kind = Kind.NO_NAME
    variable: int = 0
    size: int = 0  # 0 if it gives none
    name: int = 0
    name_end: int = 0


def parts_of(comment: bytes) -> Parts:
    for form in (VARNAME, VAR, ARROW, BITS, BARE):
        if match := form.fullmatch(comment):
            size = max(match.start("size"), 0) if form is VAR else 0
            return Parts(_kind(form, match["name"]), match.start("variable"), size, *match.span("name"))
    return Parts()


def _kind(form: re.Pattern[bytes], name: bytes) -> Kind:
    if form is not BARE:
        return Kind.BITS if form is BITS else Kind.SURE
    if SYMBOL.fullmatch(name):
        return Kind.SYMBOL
    return Kind.WORD if WORD.fullmatch(name) else Kind.PHRASE
