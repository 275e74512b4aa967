"""The name of a formula in the Global Benchmark Database: the MD5 of all its numbers, joined by single spaces."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from solver.files.formula import Formula

CHUNK = 2**15  # numbers


def gbd_hash(formula: Formula) -> str:
    digest = hashlib.md5(usedforsecurity=False)
    for start in range(0, len(formula.literals), CHUNK):
        text = _spelled(formula.literals[start : start + CHUNK])
        digest.update(text if start else text[1:])
    return digest.hexdigest()


def _spelled(numbers: NDArray[np.int32]) -> bytes:
    """Each number after a space. They are first laid out at one width, with zero bytes for padding."""
    rest = np.abs(numbers).astype(np.uint32)
    width = 2 + len(str(rest.max()))
    cells = np.empty((len(numbers), width), np.uint8)
    cells[:, 0], cells[:, 1] = ord(" "), (numbers < 0) * np.uint8(ord("-"))
    for place in range(width - 1, 1, -1):
        higher = rest // 10
        digits = (rest - 10 * higher).astype(np.uint8) + ord("0")
        cells[:, place] = digits if place == width - 1 else digits * (rest > 0)
        rest = higher
    return cells.tobytes().translate(None, b"\0")
