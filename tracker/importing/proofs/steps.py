"""Parses one step of a proof. Text and binary share a grammar, and differ in how letters and numbers are spelt.

LRAT    add: ID LITERALS 0 HINTS 0        delete: LAST_ID d IDS 0, or in binary d IDS 0
FRAT    o, d or f: ID LITERALS 0          a: ID LITERALS 0, then perhaps l HINTS 0          r or t: NUMBERS 0
"""

from enum import IntEnum

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Bytes, Longs, Struct

ZERO, NINE, MINUS, SPACE, NEWLINE = b"09- \n"
ADD, DELETE, ORIGINAL, FINAL, RELOCATE, TODO, HINTS = b"adofrtl"
COMMENT, STATUS, VALUES = b"csv"  # lines that a solver prints when its proof goes to standard output
MOST_DIGITS, MOST_BITS = 18, 63


class Fault(IntEnum):
    NONE = 0
    UNFINISHED = 1  # the line, or the bytes at hand, end inside the step
    MALFORMED = 2
    UNKNOWN_CLAUSE = 3
    TAKEN_NUMBER = 4
    LARGE_VARIABLE = 5
    NOT_IMPLIED = 6
    FEWER_CLAUSES = 7


class Step(Struct):
    source: Bytes  # text comes in whole lines
    at: int
    line: int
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
    if p.binary or p.frat:
        p.kind = next_byte(p)
        p.at += 1
    else:
        p.number = read_number(p)
        p.kind = DELETE if skip_letter(p, DELETE) else ADD
    if p.kind == ADD or (p.frat and (p.kind == ORIGINAL or p.kind == DELETE or p.kind == FINAL)):
        if p.binary or p.frat:
            p.number = read_number(p)
        read_list(p, p.literals, True)
        p.hinted = p.kind == ADD and (not p.frat or skip_letter(p, HINTS))
        if p.hinted:
            read_list(p, p.hints, True)
    elif p.kind == DELETE or (p.frat and (p.kind == RELOCATE or p.kind == TODO)):
        read_list(p, p.hints, not p.frat)
    else:
        fail(p, Fault.MALFORMED)
    if not p.binary and next_byte(p) != NEWLINE:
        fail(p, Fault.MALFORMED)


@kernel
def step_follows(p: Step) -> bool:
    """Move past line ends and comments."""
    while not p.binary and p.at < len(p.source):
        byte = next_byte(p)
        if byte != NEWLINE and byte != COMMENT and byte != STATUS and byte != VALUES:
            break
        while p.source[p.at] != NEWLINE:
            p.at += 1
        p.at += 1
        p.line += 1
    return p.at < len(p.source)


@inline
def fail(p: Step, fault: Fault) -> None:
    if p.fault == Fault.NONE:
        p.fault = fault


@inline
def next_byte(p: Step) -> int:
    """The next byte that is no blank. It stays unread."""
    if p.at >= len(p.source):
        fail(p, Fault.UNFINISHED)
        return 0
    while not p.binary and is_blank(p.source[p.at]):
        p.at += 1
    return p.source[p.at]


@inline
def is_blank(byte: int) -> bool:
    return byte == SPACE or byte == 9


@kernel
def skip_letter(p: Step, letter: int) -> bool:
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
    fail(p, Fault.MALFORMED)
    return 0


@inline
def read_decimal(p: Step) -> int:
    negative = next_byte(p) == MINUS
    text, number = p.source.span(0, len(p.source)), 0
    first = at = p.at + negative
    while ZERO <= text[at] <= NINE and at - first < MOST_DIGITS:
        number = 10 * number + text[at] - ZERO
        at += 1
    p.at = at
    if at == first and text[at] == NEWLINE:
        fail(p, Fault.UNFINISHED)
    elif not (is_blank(text[at]) or text[at] == NEWLINE) or (negative and number == 0):
        fail(p, Fault.MALFORMED)
    return -number if negative else number
