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

ALL = "all"
NAMED = "named"
MOST_NAMED = 1024  # variables that `named` watches


class Watched(NamedTuple):
    """The variables that a run watches, and how they were chosen."""

    variables: NDArray[np.int32]  # DIMACS numbers in order
    coverage: str  # all, sample, list, named or named sample


class StickyChoice(NamedTuple):
    """A value of --sticky-vars, before it meets a formula."""

    text: str
    sample: int | None = None  # the size of the sample, if the text is a count

    @property
    def reads_names(self) -> bool:
        """Whether the choice needs the names of the formula's variables."""
        return self.text != ALL and has_names(self.text)


def parse_choice(choice: str | int | Sequence[int | str]) -> StickyChoice:
    """Read and check a job's `sticky_vars`. A list with names can be checked only against its formula."""
    text = _as_text(choice)
    if text.isdecimal():
        if int(text) < 2:
            raise OptionError("--sticky-vars needs a count of 2 or more, `all`, `named`, or a list such as 1-100,205.")
        return StickyChoice(text, int(text))
    if not has_names(text):
        parse_variables(text, {}, {}, OptionError)
    return StickyChoice(text)


def _as_text(choice: str | int | Sequence[int | str]) -> str:
    if isinstance(choice, str | int):
        return str(choice).strip()
    # A comma follows each item, so that a list of one number is not taken for a count.
    return "".join(f"{item}," for item in choice)


def watched_in(formula: "Formula", job: "Job") -> Watched:
    """Return the variables that the job watches in this formula."""
    choice = parse_choice(job.sticky_vars)
    names = formula.names if choice.reads_names else NO_NAMES  # to find the names takes time
    return watched_variables(choice, formula.variables, names)


def watched_variables(choice: StickyChoice, variables: int, names: Names = NO_NAMES) -> Watched:
    """Return the variables that a choice takes from a formula with this many variables and these names."""
    numbers = np.arange(1, variables + 1, dtype=np.int32)
    if choice.text == ALL:
        return Watched(numbers, ALL)
    if choice.sample:
        watched = _with_lowest_hashes(numbers, _hashes(numbers), choice.sample)
        coverage = "sample"
    elif choice.text == NAMED:
        watched = _named_variables(names)
        coverage = NAMED if len(watched) == len(names) else "named sample"
    else:
        watched = numbers[_is_listed(choice, variables, names)]
        coverage = "list"
    if len(watched) == len(numbers):
        coverage = ALL
    return Watched(watched, coverage)


def _named_variables(names: Names) -> NDArray[np.int32]:
    """Return the variables that have names, or a sample of them if they are many.

    A hash of the name picks the sample, so two encodings watch the same names, whatever their numbers.
    """
    from solver.files.names.passages import Passages  # which imports Numba

    if not names:
        raise OptionError("--sticky-vars named needs names, and the formula has none. Give them with --names.")
    hashes = Passages.ended_by(END, names.packed_names).hashes()
    return _with_lowest_hashes(names.variables, hashes, MOST_NAMED)


def _is_listed(choice: StickyChoice, variables: int, names: Names) -> NDArray[np.bool_]:
    """Return for each variable, from 1 on, whether the choice lists it."""
    ranges, named = parse_variables(choice.text, names.name_of, names.group_of, OptionError)
    listed = np.zeros(variables + 1, bool)
    listed[list(named)] = True
    for first, last in ranges:
        if last > variables:
            raise OptionError(f"--sticky-vars names variable {last}, but the formula has {variables:,}.")
        listed[first : last + 1] = True
    return listed[1:]


def _with_lowest_hashes(numbers: NDArray[np.int32], hashes: NDArray[np.integer], count: int) -> NDArray[np.int32]:
    """Return, in order, the `count` numbers whose hashes are the lowest."""
    if count >= len(numbers):
        return numbers
    lowest = np.argpartition(hashes, count)[:count]
    return np.sort(numbers[lowest])


def _hashes(numbers: NDArray[np.int32]) -> NDArray[np.integer]:
    """Hash each number by MurmurHash3's finaliser, which has no collisions.

    To change this would keep new runs from matching stored ones.
    """
    hashes = numbers.astype(np.uint32)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        hashes = (hashes ^ (hashes >> shift)) * np.uint32(factor)
    return hashes ^ (hashes >> 16)
