"""How callers say which runs they want: by number, or by the values of the runs' columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from numbers import Real
from typing import Any, Literal, NamedTuple

from queries.errors import NoRowsError
from queries.spans import run_numbers

MOST_LISTED = 40  # values in a message
RANGE = re.compile(r"([0-9]+)-([0-9]+)")
DECIMAL_NUMBER = re.compile(r"[0-9]*\.?[0-9]+(e\+?[0-9]+)?")


class Condition(NamedTuple):
    """The condition that a column of `runs` or `run_groups` has one of some values. In a text, `*` matches anything."""

    column: str
    wanted: tuple[Any, ...]
    typed: str | None = None  # the text from the command line, where a comma may also be a part of one value

    @classmethod
    def from_text(cls, column: str, text: str) -> "Condition":
        """Make the condition of `--where COLUMN=TEXT`, where the text lists values with commas."""
        wanted = tuple(value.strip() for value in text.split(","))
        return cls(column, wanted, text)

    def narrow(self, values: Mapping[int, Any]) -> tuple[list[int], list[Any]]:
        """Return the runs that meet the condition, and the wanted values that no run has.

        `values` gives each run's value in the column. If no run meets the condition, this raises `NoRowsError`.
        """
        present = set(values.values())
        is_one_value = self.typed is not None and self.typed in present
        patterns = (self.typed,) if is_one_value else self.wanted
        matching: set[Any] = set()
        absent = []
        for pattern in patterns:
            matches = {value for value in present if _matches(value, pattern)}
            matching |= matches
            if not matches:
                absent.append(pattern)
        if not matching:
            asked = ",".join(map(text_of, patterns))
            raise NoRowsError(f"No chosen run has {self.column}={asked}. {_list_values(present)}")
        return [run for run, value in values.items() if value in matching], absent


@dataclass(frozen=True)
class Choice:
    """The runs that meet all of some conditions."""

    conditions: tuple[Condition, ...] = ()
    among: tuple[int, ...] | None = None  # the runs to choose from; None stands for all
    # Where these runs are one group of a split: the runs of all its groups.
    split_from: tuple[int, ...] = field(default=(), repr=False)


Runs = int | Sequence[int] | Literal["all"] | Mapping[str, Any] | Choice | None


def plain_runs(runs: Any) -> list[int] | Literal["all"] | Choice | None:
    """Turn whatever a caller gave as `runs` into a list of numbers, "all", a `Choice` or None."""
    if runs is None or isinstance(runs, Choice):
        return runs
    if isinstance(runs, Mapping):
        conditions = [Condition(str(column), _as_tuple(values)) for column, values in runs.items()]
        return Choice(tuple(conditions))
    if isinstance(runs, str) and runs == "all":
        return "all"
    return run_numbers(runs)


def text_of(value: Any) -> str:
    """Write a value of a run's column as `--where` takes it. NULL is the empty text."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value)


def in_order(values: Iterable[Any]) -> list[Any]:
    """Return the distinct values of one column, sorted, with NULL last."""
    return sorted(set(values), key=lambda value: (value is None, value))


def _as_tuple(values: Any) -> tuple[Any, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (values,)
    return tuple(values)


def _matches(value: Any, wanted: Any) -> bool:
    """Say whether a run's value fits what was asked for: a range such as 1-5, a number, or a text with `*`."""
    pattern = text_of(wanted)
    if isinstance(value, Real):
        if bounds := RANGE.fullmatch(pattern):
            lowest, highest = map(int, bounds.groups())
            return lowest <= float(value) <= highest
        if isinstance(value, float) and DECIMAL_NUMBER.fullmatch(pattern):
            return value == float(pattern)
    escaped = re.sub(r"[?\[]", r"[\g<0>]", pattern)  # so that only * is special
    return fnmatchcase(text_of(value), escaped)


def _list_values(values: Iterable[Any]) -> str:
    """Return a sentence that tells the user which values there are to choose from."""
    texts = [text_of(value) or "(empty)" for value in in_order(values)]
    if not texts:
        return "There is no run to choose from."
    listed = ", ".join(texts[:MOST_LISTED])
    if len(texts) > MOST_LISTED:
        listed += f", and {len(texts) - MOST_LISTED:,} more"
    return f"The values are: {listed}."
