"""Tells from the start of a proof whether it is text or binary, and whether it is LRAT, FRAT or DRAT."""

import re

PEEK_BYTES = 2**16  # so much of the start is looked at

BINARY_COMMENTS = re.compile(rb"(c[^\0]*\0)*")
# A step's letter, and then a byte that is no text within its line, or a zero byte soon after.
BINARY_STEP = re.compile(rb"[adofrt]([\t -~]*[^\t\r\n -~]|.{0,255}\0)", re.DOTALL)
UTF_16 = re.compile(rb".\0.?\0", re.DOTALL)  # such text has zero bytes too, but every other one
TEXT_STEP = re.compile(rb"^[ \t]*([^csv\s])", re.MULTILINE)  # a line that is not blank, nor a solver's other output
# LRAT's first line looks like this too if it is cut after the literals, but then it lacks the line feed.
DRAT_LINE = re.compile(rb"(d[ \t]+)?(-?[1-9]\d*[ \t]+)*0[ \t]*\n")


def is_binary(start: bytes) -> bool:
    """Return whether a proof that starts with these bytes is binary."""
    start = start[:PEEK_BYTES]
    if UTF_16.match(start):
        return False
    start = start.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    steps = BINARY_COMMENTS.sub(b"", start, count=1)
    return bool(BINARY_STEP.match(steps))


def first_steps(start: bytes, binary: bool) -> bytes | None:
    """Return the bytes of a proof from its first step on, or None if it is text with only comments so far."""
    if binary:
        return BINARY_COMMENTS.sub(b"", start, count=1)[:PEEK_BYTES]
    if found := TEXT_STEP.search(start):
        first = found.start(1)
        return start[first : first + PEEK_BYTES]
    return None


def is_formula(steps: bytes, binary: bool) -> bool:
    """Return whether what should be a proof's first steps is the header of a formula."""
    return not binary and bool(re.match(rb"p\s", steps))


def is_drat(steps: bytes, binary: bool) -> bool:
    """Return whether a proof's first steps are in DRAT."""
    if not binary:
        return bool(DRAT_LINE.match(steps))
    # In DRAT a letter follows each zero byte. In LRAT the hints follow the one that ends an addition's literals.
    first_bytes = {piece[:1] for piece in steps.split(b"\0")[:-1]}
    return b"a" in first_bytes and first_bytes <= {b"a", b"d"}


def is_frat(steps: bytes, binary: bool) -> bool:
    """Return whether a proof's first steps are in FRAT. LRAT starts with a number, or in binary with `a` or `d`."""
    if binary:
        return steps.startswith((b"o", b"t"))
    return steps.startswith((b"o", b"a", b"f", b"t"))
