"""Which variables are watched for stickiness."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from queries.variables import has_names, parse_variables
from solver.errors import OptionError
from solver.files.names.mappings import END, NO_NAMES, Names

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from tracker.jobs.job import Job

ALL, NAMED = "all", "named"
MOST_NAMED = 1024


class Watched(NamedTuple):
    variables: NDArray[np.int32]  # DIMACS numbers in order
    coverage: str  # all, sample, list, named or named sample


class Choice(NamedTuple):
    text: str
    sample: int | None = None

    @property
    def reads_names(self) -> bool:
        return self.text != ALL and has_names(self.text)


def parse_choice(choice: str | int | Sequence[int | str]) -> Choice:
    """A list with names is checked only against its formula."""
    text = str(choice).strip() if isinstance(choice, str | int) else "".join(f"{item}," for item in choice)
    if not text.isdecimal():
        if not has_names(text):
            parse_variables(text, {}, {}, OptionError)
        return Choice(text)
    if int(text) < 2:
        raise OptionError("--sticky-vars needs a count of 2 or more, `all`, `named`, or a list such as 1-100,205.")
    return Choice(text, int(text))


def watched_in(formula: "Formula", job: "Job") -> Watched:
    choice = parse_choice(job.sticky_vars)
    return watched_variables(choice, formula.variables, formula.names if choice.reads_names else NO_NAMES)


def watched_variables(choice: Choice, variables: int, names: Names = NO_NAMES) -> Watched:
    numbers = np.arange(1, variables + 1, dtype=np.int32)
    if choice.text == ALL:
        return Watched(numbers, ALL)
    if choice.sample:
        watched, coverage = _lowest(numbers, _hashes(numbers), choice.sample), "sample"
    elif choice.text == NAMED:
        watched = _named(names)
        coverage = NAMED if len(watched) == len(names) else "named sample"
    else:
        watched, coverage = numbers[_listed(choice, variables, names)], "list"
    return Watched(watched, ALL if len(watched) == len(numbers) else coverage)


def _named(names: Names) -> NDArray[np.int32]:
    """A hash of the name picks the sample, so two encodings watch the same names, whatever their numbers."""
    from solver.files.names.passages import Passages  # which imports Numba

    if not names:
        raise OptionError("--sticky-vars named needs names, and the formula has none. Give them with --names.")
    return _lowest(names.variables, Passages.ended_by(END, names.packed_names).hashes(), MOST_NAMED)


def _listed(choice: Choice, variables: int, names: Names) -> NDArray[np.bool_]:
    ranges, named = parse_variables(choice.text, names.name_of, names.group_of, OptionError)
    listed = np.zeros(variables + 1, bool)
    listed[list(named)] = True
    for first, last in ranges:
        if last > variables:
            raise OptionError(f"--sticky-vars names variable {last}, but the formula has {variables:,}.")
        listed[first : last + 1] = True
    return listed[1:]


def _lowest(numbers: NDArray[np.int32], hashes: NDArray[np.integer], count: int) -> NDArray[np.int32]:
    return numbers if count >= len(numbers) else np.sort(numbers[np.argpartition(hashes, count)[:count]])


def _hashes(numbers: NDArray[np.int32]) -> NDArray[np.integer]:
    """MurmurHash3's finaliser, which has no collisions. Changing it would keep new runs from matching stored ones."""
    hashes = numbers.astype(np.uint32)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        hashes = (hashes ^ hashes >> shift) * np.uint32(factor)
    return hashes ^ hashes >> 16
