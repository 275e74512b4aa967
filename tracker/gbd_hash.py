"""Computes the hash by which the Global Benchmark Database (GBD) knows a formula."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from solver.files.formula import Formula

CHUNK = 2**15  # how many numbers are turned into text at a time
# The text of a number is a space, a sign, and its digits. These are their places.
SPACE = 0
SIGN = 1
FIRST_DIGIT = 2


def gbd_hash(formula: Formula) -> str:
    """Return the MD5 of all the numbers of the formula's clauses, joined by single spaces."""
    digest = hashlib.md5(usedforsecurity=False)
    for start in range(0, len(formula.literals), CHUNK):
        text = _as_text(formula.literals[start : start + CHUNK])
        if start == 0:
            text = text.removeprefix(b" ")
        digest.update(text)
    return digest.hexdigest()


def _as_text(numbers: NDArray[np.int32]) -> bytes:
    """Return the numbers in decimal, each after a space.

    So that NumPy can do the work, each number first fills a row of one width. A zero byte stands where it has no sign
    or no digit, and those bytes are then removed.
    """
    rest = np.abs(numbers).astype(np.uint32)
    width = FIRST_DIGIT + len(str(rest.max()))
    last_digit = width - 1
    cells = np.empty((len(numbers), width), np.uint8)
    cells[:, SPACE] = ord(" ")
    cells[:, SIGN] = (numbers < 0) * np.uint8(ord("-"))
    for place in reversed(range(FIRST_DIGIT, width)):
        higher = rest // 10
        digits = (rest - 10 * higher).astype(np.uint8) + ord("0")
        if place != last_digit:
            digits *= rest > 0  # no leading zeros
        cells[:, place] = digits
        rest = higher
    return cells.tobytes().translate(None, delete=b"\0")
