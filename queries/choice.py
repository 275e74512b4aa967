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


class Condition(NamedTuple):
    """A column of `runs` or `run_groups` has one of these values. In a text, `*` matches anything."""

    column: str
    wanted: tuple[Any, ...]
    typed: str | None = None  # on the command line, where a comma may also be a part of one value

    @classmethod
    def from_text(cls, column: str, text: str) -> "Condition":
        return cls(column, tuple(value.strip() for value in text.split(",")), text)

    def narrow(self, values: Mapping[int, Any]) -> tuple[list[int], list[Any]]:
        """Of runs and their values in the column: the runs that meet this, and the wanted values that none has."""
        present = set(values.values())
        wanted = (self.typed,) if self.typed is not None and self.typed in present else self.wanted
        found = {one: {value for value in present if _matches(value, one)} for one in wanted}
        matching = set().union(*found.values())
        if not matching:
            asked = ",".join(map(text_of, wanted))
            raise NoRowsError(f"No chosen run has {self.column}={asked}. {_listing(present)}")
        absent = [one for one in wanted if not found[one]]
        return [run for run, value in values.items() if value in matching], absent


@dataclass(frozen=True)
class Choice:
    """The runs that meet all the conditions, among the numbered ones or else among all."""

    conditions: tuple[Condition, ...] = ()
    among: tuple[int, ...] | None = None
    # Where these runs are one group of a split: the runs of all its groups.
    split_from: tuple[int, ...] = field(default=(), repr=False)


Runs = int | Sequence[int] | Literal["all"] | Mapping[str, Any] | Choice | None


def plain_runs(runs: Any) -> list[int] | Literal["all"] | Choice | None:
    """Whatever a caller gave as `runs`, in one of four forms."""
    if runs is None or isinstance(runs, Choice):
        return runs
    if isinstance(runs, Mapping):
        return Choice(tuple(Condition(str(column), _several(values)) for column, values in runs.items()))
    return "all" if isinstance(runs, str) and runs == "all" else run_numbers(runs)


def text_of(value: Any) -> str:
    """A value of a run's column, as `--where` takes it. NULL is the empty text."""
    if value is None:
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def in_order(values: Iterable[Any]) -> list[Any]:
    """The distinct values of one column, with NULL last."""
    return sorted(set(values), key=lambda value: (value is None, value))


def _several(values: Any) -> tuple[Any, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (values,)
    return tuple(values)


def _matches(value: Any, wanted: Any) -> bool:
    pattern = text_of(wanted)
    if isinstance(value, Real):
        if span := RANGE.fullmatch(pattern):
            return int(span[1]) <= float(value) <= int(span[2])
        if isinstance(value, float) and re.fullmatch(r"[0-9]*\.?[0-9]+(e\+?[0-9]+)?", pattern):
            return value == float(pattern)
    return fnmatchcase(text_of(value), re.sub(r"[?\[]", r"[\g<0>]", pattern))  # only * is special


def _listing(values: Iterable[Any]) -> str:
    texts = [text_of(value) or "(empty)" for value in in_order(values)]
    if not texts:
        return "There is no run to choose from."
    more = f", and {len(texts) - MOST_LISTED:,} more" if len(texts) > MOST_LISTED else ""
    return f"The values are: {', '.join(texts[:MOST_LISTED])}{more}."
