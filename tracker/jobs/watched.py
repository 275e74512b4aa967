"""Which variables are watched for stickiness."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.errors import OptionError


class Choice(NamedTuple):
    text: str
    sample: int | None = None
    ranges: tuple[tuple[int, int], ...] = ()


def parse_ranges(text: str) -> tuple[tuple[int, int], ...]:
    """A list such as 1-100,205."""
    ranges = []
    for part in text.rstrip(", ").split(","):
        match = re.fullmatch(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?", part)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise OptionError(f"{part!r} is no variable or range of variables. Write a list such as 1-100,205.")
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return tuple(ranges)


def parse_choice(choice: str | int | Sequence[int]) -> Choice:
    text = str(choice).strip() if isinstance(choice, str | int) else "".join(f"{number}," for number in choice)
    if text == "all":
        return Choice(text)
    if not text.isdecimal():
        return Choice(text, ranges=parse_ranges(text))
    if int(text) < 2:
        raise OptionError("--sticky-vars needs a count of 2 or more, `all`, or a list such as 1-100,205.")
    return Choice(text, int(text))


def watched_variables(choice: Choice, variables: int) -> tuple[NDArray[np.int32], str]:
    """DIMACS numbers in order, and what they cover: all, sample or list."""
    numbers = np.arange(1, variables + 1, dtype=np.int32)
    if choice.ranges:
        if (highest := max(last for _, last in choice.ranges)) > variables:
            raise OptionError(f"--sticky-vars names variable {highest}, but the formula has {variables:,}.")
        listed = np.zeros(variables, bool)
        for first, last in choice.ranges:
            listed[first - 1 : last] = True
        return numbers[listed], "all" if listed.all() else "list"
    if choice.sample is None or choice.sample >= variables:
        return numbers, "all"
    return np.sort(numbers[np.argpartition(_hashes(numbers), choice.sample)[: choice.sample]]), "sample"


def _hashes(numbers: NDArray[np.int32]) -> NDArray[np.integer]:
    """MurmurHash3's finaliser, which has no collisions. Changing it would keep new runs from matching stored ones."""
    hashes = numbers.astype(np.uint32)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        hashes = (hashes ^ hashes >> shift) * np.uint32(factor)
    return hashes ^ hashes >> 16
