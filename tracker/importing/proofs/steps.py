"""Parses one step of a proof. Text and binary share a grammar, and differ in how letters and numbers are spelt.

LRAT    add: ID LITERALS 0 HINTS 0        delete: LAST_ID d IDS 0, or in binary d IDS 0
FRAT    o, d or f: ID LITERALS 0          a: ID LITERALS 0, then perhaps l HINTS 0          r or t: NUMBERS 0
XOR     a, d, f or i: x ID LITERALS 0, then perhaps l NUMBERS 0 and u NUMBERS 0           i: ID LITERALS 0 l XOR_IDS 0

The last line is CryptoMiniSat's extension of FRAT, in which `i` derives an XOR from clauses, or a clause from XORs.
In text, a step of LRAT is one line, while FRAT takes a line end for a blank.
"""

from enum import IntEnum

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Bytes, Longs, Struct

ZERO, NINE, MINUS, SPACE, TAB, NEWLINE = b"09- \t\n"
ADD, DELETE, ORIGINAL, FINAL, RELOCATE, TODO, HINTS = b"adofrtl"
IMPLY, XOR, UNITS, BNN = b"ixub"
COMMENT, STATUS, VALUES = b"csv"  # lines that a solver prints when its proof goes to standard output
MOST_BITS = 63
LARGEST_NUMBER = 2**MOST_BITS - 1


class Fault(IntEnum):
    NONE = 0
    UNFINISHED = 1  # the line, or the bytes at hand, end inside the step
    MALFORMED = 2
    UNKNOWN_CLAUSE = 3
    TAKEN_NUMBER = 4
    LARGE_VARIABLE = 5
    NOT_IMPLIED = 6
    FEWER_CLAUSES = 7
    LARGE_NUMBER = 8
    NOT_CNF = 9  # the formula of the proof has constraints other than clauses
    BINARY_XOR = 10  # in binary the letter x cannot be told from a clause's number


class Step(Struct):
    source: Bytes  # text comes in whole lines
    at: int
    ended: bool  # nothing will follow the source
    binary: bool
    frat: bool
    fault: Fault
    kind: int  # its letter
    number: int  # of its clause, as written: binary formats differ in whether they double it
    literals: Longs
    hints: Longs  # or the clauses that it deletes or renumbers
    hinted: bool


@kernel
def parse_step(p: Step) -> None:
    p.literals.clear()
    p.hints.clear()
    p.hinted = False
    if p.frat:
        parse_frat(p)
    else:
        parse_lrat(p)


@inline
def parse_lrat(p: Step) -> None:
    if p.binary:
        p.kind = read_letter(p)
        p.number = read_number(p) if p.kind == ADD else 0
    else:
        p.number = read_number(p)
        p.kind = DELETE if skip_letter(p, DELETE) else ADD
    if p.kind == ADD:
        read_list(p, p.literals, True)
        p.hinted = True
    elif p.kind != DELETE:
        fail(p, Fault.MALFORMED)
    read_list(p, p.hints, True)
    if not p.binary and next_byte(p) != NEWLINE:
        fail(p, Fault.MALFORMED)


@inline
def parse_frat(p: Step) -> None:
    letter = p.kind = read_letter(p)
    if letter == RELOCATE or letter == TODO:
        read_list(p, p.hints, False)
        if letter == RELOCATE and len(p.hints) % 2:
            fail(p, Fault.MALFORMED)
        return
    if not (letter == ADD or letter == ORIGINAL or letter == DELETE or letter == FINAL or letter == IMPLY):
        fail(p, Fault.MALFORMED)
    elif p.binary and letter == IMPLY:
        fail(p, Fault.BINARY_XOR)
    elif not p.binary and letter == ORIGINAL and (next_byte(p) == XOR or next_byte(p) == BNN):
        fail(p, Fault.NOT_CNF)
    elif not p.binary and skip_letter(p, XOR):
        p.kind = XOR
    p.number = read_number(p)
    read_list(p, p.literals, True)
    if (letter == ADD or letter == IMPLY) and skip_letter(p, HINTS):
        read_list(p, p.hints, True)
        p.hinted = p.kind == ADD
        if not p.hinted:  # an XOR step: these numbers are of no use without the XORs
            if skip_letter(p, UNITS):
                read_list(p, p.hints, True)
            p.hints.clear()


@kernel
def step_follows(p: Step) -> bool:
    """Move past line ends and comments. In binary, a comment ends with a zero byte."""
    last_byte = 0 if p.binary else NEWLINE
    skip_blanks(p)
    while p.at < len(p.source):
        byte = p.source[p.at]
        if not (byte == COMMENT or (not p.binary and (byte == NEWLINE or byte == STATUS or byte == VALUES))):
            return True
        end = p.at
        while end < len(p.source) and p.source[end] != last_byte:
            end += 1
        if end == len(p.source):
            fail(p, Fault.UNFINISHED)
            return False
        p.at = end + 1
        skip_blanks(p)
    return False


@inline
def fail(p: Step, fault: Fault) -> None:
    if p.fault == Fault.NONE:
        p.fault = fault


@inline
def next_byte(p: Step) -> int:
    """The next byte that is no blank. It stays unread."""
    skip_blanks(p)
    if p.at >= len(p.source):
        fail(p, Fault.UNFINISHED)
        return 0
    return p.source[p.at]


@inline
def skip_blanks(p: Step) -> None:
    while not p.binary and p.at < len(p.source):
        byte = p.source[p.at]
        if not (byte == SPACE or byte == TAB or (byte == NEWLINE and p.frat)):
            return
        p.at += 1


@inline
def read_letter(p: Step) -> int:
    letter = next_byte(p)
    p.at += 1
    return letter


@kernel
def skip_letter(p: Step, letter: int) -> bool:
    skip_blanks(p)
    if p.ended and p.at >= len(p.source):
        return False
    found = next_byte(p) == letter
    p.at += found
    return found


@kernel
def read_list(p: Step, numbers: Longs, signed: bool) -> None:
    while p.fault == Fault.NONE:
        number = read_number(p)
        if number == 0:
            return
        if p.binary and signed:
            if number == 1:
                fail(p, Fault.MALFORMED)
            number = -(number >> 1) if number & 1 else number >> 1
        numbers.push(number)


@inline
def read_number(p: Step) -> int:
    return read_binary(p) if p.binary else read_decimal(p)


@inline
def read_binary(p: Step) -> int:
    """Seven bits to a byte, the lowest first. The top bit says that more follow."""
    number = 0
    for shift in range(0, MOST_BITS, 7):
        byte = next_byte(p)
        p.at += 1
        number |= (byte & 127) << shift
        if byte >= 0:
            return number
    fail(p, Fault.LARGE_NUMBER)
    return 0


@inline
def read_decimal(p: Step) -> int:
    negative = next_byte(p) == MINUS
    if p.fault != Fault.NONE:
        return 0
    text, number = p.source.span(0, len(p.source)), 0
    first = at = p.at + negative
    while ZERO <= text[at] <= NINE:
        digit = text[at] - ZERO
        if number >= LARGEST_NUMBER // 10 and number > (LARGEST_NUMBER - digit) // 10:  # the first test is the quicker
            fail(p, Fault.LARGE_NUMBER)
            return 0
        number = 10 * number + digit
        at += 1
    p.at = at
    if at == first and text[at] == NEWLINE:
        fail(p, Fault.UNFINISHED)
    elif not (text[at] == SPACE or text[at] == TAB or text[at] == NEWLINE) or (negative and number == 0):
        fail(p, Fault.MALFORMED)
    return -number if negative else number
