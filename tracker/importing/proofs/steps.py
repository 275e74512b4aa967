"""Parses one step of a proof. Text and binary share a grammar, and differ in how letters and numbers are spelt.

LRAT    add: ID LITERALS 0 HINTS 0        delete: LAST_ID d IDS 0, or in binary d IDS 0
FRAT    o, d or f: ID LITERALS 0          a: ID LITERALS 0, then perhaps l HINTS 0          r or t: NUMBERS 0
XOR     a, d, f or i: x ID LITERALS 0, then perhaps l NUMBERS 0 and u NUMBERS 0           i: ID LITERALS 0 l XOR_IDS 0

The hints of an addition are the earlier clauses from which it follows.
The last line is CryptoMiniSat's extension of FRAT, in which `i` derives an XOR from clauses, or a clause from XORs.
In text, a step of LRAT is one line, while FRAT takes a line end for a blank.
"""

from enum import IntEnum

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Bytes, Longs, Struct

ZERO = ord("0")
NINE = ord("9")
MINUS = ord("-")
SPACE = ord(" ")
TAB = ord("\t")
NEWLINE = ord("\n")

# The letters that start a step.
ADD = ord("a")
DELETE = ord("d")
ORIGINAL = ord("o")  # lists a clause of the formula
FINAL = ord("f")  # lists a clause that is left at the end
RELOCATE = ord("r")  # gives clauses new numbers
TODO = ord("t")  # a note of the solver's, which is skipped
IMPLY = ord("i")

# The letters within a step.
HINTS = ord("l")
UNITS = ord("u")
XOR = ord("x")
BNN = ord("b")  # marks a constraint of a binarised neural network

# The letters that start a solver's other lines, which stand among the steps if the proof goes to standard output.
COMMENT = ord("c")
STATUS = ord("s")
VALUES = ord("v")

MOST_BITS = 63
LARGEST_NUMBER = 2**MOST_BITS - 1

# For `read_list`. A keyword argument would have Numba compile it once for each value.
SIGNED = True
UNSIGNED = False


class Fault(IntEnum):
    """What is wrong with a step. `faults.py` puts each in words."""

    NONE = 0
    UNFINISHED = 1  # the line, or the bytes at hand, end inside the step
    MALFORMED = 2
    UNKNOWN_CLAUSE = 3  # it names a clause that does not exist, or was deleted
    TAKEN_NUMBER = 4  # it gives a clause the number of another
    LARGE_VARIABLE = 5
    NOT_IMPLIED = 6  # its clause does not follow from its hints
    FEWER_CLAUSES = 7  # the search has begun, but not all of the formula's clauses have a number
    LARGE_NUMBER = 8
    NOT_CNF = 9  # the formula of the proof has constraints other than clauses
    BINARY_XOR = 10  # in binary the letter x cannot be told from a clause's number


class StepParser(Struct):
    """A piece of a proof, a position in it, and the step that was parsed last."""

    source: Bytes  # text comes in whole lines
    at: int
    is_last_source: bool  # nothing will follow it
    binary: bool
    frat: bool
    fault: Fault  # the first that was found
    # The step:
    kind: int  # its letter, or XOR for a step on an XOR constraint
    number: int  # of its clause, as written: binary formats differ in whether they double it
    literals: Longs  # as in DIMACS
    hints: Longs  # or the clauses that it deletes or renumbers
    has_hint_list: bool  # the list may be empty


@kernel
def parse_step(parser: StepParser) -> None:
    """Read the step that starts at the parser's position, or set its fault."""
    parser.literals.clear()
    parser.hints.clear()
    parser.has_hint_list = False
    if parser.frat:
        parse_frat(parser)
    else:
        parse_lrat(parser)


@inline
def parse_lrat(parser: StepParser) -> None:
    if parser.binary:
        parser.kind = read_letter(parser)
        parser.number = read_number(parser) if parser.kind == ADD else 0
    else:
        parser.number = read_number(parser)
        parser.kind = DELETE if skip_letter(parser, DELETE) else ADD
    if parser.kind == ADD:
        read_list(parser, parser.literals, SIGNED)
        parser.has_hint_list = True
    elif parser.kind != DELETE:
        fail(parser, Fault.MALFORMED)
    read_list(parser, parser.hints, SIGNED)
    if not parser.binary and peek_byte(parser) != NEWLINE:
        fail(parser, Fault.MALFORMED)


@inline
def parse_frat(parser: StepParser) -> None:
    letter = read_letter(parser)
    parser.kind = letter
    if letter == RELOCATE or letter == TODO:
        read_list(parser, parser.hints, UNSIGNED)
        if letter == RELOCATE and len(parser.hints) % 2:
            fail(parser, Fault.MALFORMED)
        return
    if not (letter == ADD or letter == ORIGINAL or letter == DELETE or letter == FINAL or letter == IMPLY):
        fail(parser, Fault.MALFORMED)
    elif parser.binary:
        if letter == IMPLY:
            fail(parser, Fault.BINARY_XOR)
    elif letter == ORIGINAL and (peek_byte(parser) == XOR or peek_byte(parser) == BNN):
        fail(parser, Fault.NOT_CNF)
    elif skip_letter(parser, XOR):
        parser.kind = XOR
    parser.number = read_number(parser)
    read_list(parser, parser.literals, SIGNED)
    if (letter == ADD or letter == IMPLY) and skip_letter(parser, HINTS):
        read_list(parser, parser.hints, SIGNED)
        if parser.kind == ADD:
            parser.has_hint_list = True
        else:  # an XOR step: these numbers are of no use without the XORs
            if skip_letter(parser, UNITS):
                read_list(parser, parser.hints, SIGNED)
            parser.hints.clear()


@kernel
def skip_to_step(parser: StepParser) -> bool:
    """Move past line ends and comments, and return whether a step follows. A binary comment ends with a zero byte."""
    last_byte = 0 if parser.binary else NEWLINE
    skip_blanks(parser)
    while parser.at < len(parser.source):
        byte = parser.source[parser.at]
        is_other_line = not parser.binary and (byte == NEWLINE or byte == STATUS or byte == VALUES)
        if byte != COMMENT and not is_other_line:
            return True
        end = parser.at
        while end < len(parser.source) and parser.source[end] != last_byte:
            end += 1
        if end == len(parser.source):
            fail(parser, Fault.UNFINISHED)
            return False
        parser.at = end + 1
        skip_blanks(parser)
    return False


@inline
def fail(parser: StepParser, fault: Fault) -> None:
    """Set the parser's fault, unless it has one already."""
    if parser.fault == Fault.NONE:
        parser.fault = fault


@inline
def peek_byte(parser: StepParser) -> int:
    """Move past blanks, and return the next byte, which stays unread. At the end of the source, fail and return 0."""
    skip_blanks(parser)
    if parser.at >= len(parser.source):
        fail(parser, Fault.UNFINISHED)
        return 0
    return parser.source[parser.at]


@inline
def skip_blanks(parser: StepParser) -> None:
    """Move past spaces and tabs, and in FRAT past line ends too. A binary proof has no blanks."""
    while not parser.binary and parser.at < len(parser.source):
        byte = parser.source[parser.at]
        if not (byte == SPACE or byte == TAB or (byte == NEWLINE and parser.frat)):
            return
        parser.at += 1


@inline
def read_letter(parser: StepParser) -> int:
    letter = peek_byte(parser)
    parser.at += 1
    return letter


@kernel
def skip_letter(parser: StepParser, letter: int) -> bool:
    """Move past this letter if it comes next, and return whether it did."""
    skip_blanks(parser)
    if parser.is_last_source and parser.at >= len(parser.source):
        return False
    found = peek_byte(parser) == letter
    if found:
        parser.at += 1
    return found


@kernel
def read_list(parser: StepParser, numbers: Longs, signed: bool) -> None:
    """Append to `numbers` those up to the next 0. In binary, a signed number has its sign in the lowest bit."""
    while parser.fault == Fault.NONE:
        number = read_number(parser)
        if number == 0:
            return
        if parser.binary and signed:
            if number == 1:  # which would be -0
                fail(parser, Fault.MALFORMED)
            number = -(number >> 1) if number & 1 else number >> 1
        numbers.push(number)


@inline
def read_number(parser: StepParser) -> int:
    return read_binary(parser) if parser.binary else read_decimal(parser)


@inline
def read_binary(parser: StepParser) -> int:
    """Read a number with seven bits to a byte, the lowest first. A byte's top bit says that more follow."""
    number = 0
    for shift in range(0, MOST_BITS, 7):
        byte = peek_byte(parser)
        parser.at += 1
        number |= (byte & 127) << shift
        if byte >= 0:  # the bytes are signed, so its top bit is clear
            return number
    fail(parser, Fault.LARGE_NUMBER)
    return 0


@inline
def read_decimal(parser: StepParser) -> int:
    """Read a number in text. The source ends with a line feed, so the digits cannot run past its end."""
    negative = peek_byte(parser) == MINUS
    if parser.fault != Fault.NONE:
        return 0
    text = parser.source.span(0, len(parser.source))
    first_digit = parser.at + negative
    at = first_digit
    number = 0
    while ZERO <= text[at] <= NINE:
        digit = text[at] - ZERO
        if number >= LARGEST_NUMBER // 10 and number > (LARGEST_NUMBER - digit) // 10:  # the first test is the quicker
            fail(parser, Fault.LARGE_NUMBER)
            return 0
        number = 10 * number + digit
        at += 1
    parser.at = at
    ends_at_blank = text[at] == SPACE or text[at] == TAB or text[at] == NEWLINE
    if at == first_digit and text[at] == NEWLINE:
        fail(parser, Fault.UNFINISHED)
    elif not ends_at_blank or (negative and number == 0):
        fail(parser, Fault.MALFORMED)
    return -number if negative else number
