"""What a figure declares, and what its SELECT and its estimator are given."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from queries.errors import DatabaseError, UsageError, suggestion
from queries.reader import Reader
from queries.spans import among
from queries.storage.migrations import literal

CLAUSE_PARTS = 64
REQUIRED = "required"


@dataclass(frozen=True)
class Parameter:
    """It takes one of its `choices`, or any value of its `kind` if it has one. The first choice is the default."""

    choices: tuple[str, ...]
    help: str
    kind: type[int] | type[float] | type[str] | None = None

    def value(self, name: str, given: Any) -> str | None:
        """As text. None stands for `all` where that means no filter."""
        if given is None and self.choices[0] == REQUIRED:
            raise UsageError(f"This query needs --param {name}=...: {self.help}.")
        text = self.choices[0] if given is None else str(given)
        text = text.lower() if isinstance(given, bool) else text
        if text == "all" and (self.kind or self.choices[0] == "all"):
            return None
        if not self.kind and text not in self.choices:
            raise UsageError(f"Parameter {name} cannot be {text!r}. {suggestion(text, self.choices)}")
        if self.kind in (int, float) and (text not in self.choices or text == REQUIRED):
            return self._number(name, text)
        return text

    def _number(self, name: str, text: str) -> str:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            wanted = "a whole number" if self.kind is int else "a number"
            raise DatabaseError(f"Parameter {name} takes {wanted}, not {text!r}: {self.help}.")
        return str(int(number)) if self.kind is int else str(number)


@dataclass
class Request:
    """One call of a named query: its parameters and the runs that count. Without runs it stands for any database."""

    values: dict[str, Any]
    runs: pd.DataFrame | None = None  # from `choose_runs`
    asked: Sequence[int] = ()  # with those that do not count

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    def number(self, name: str) -> str:
        """A numeric parameter as SQL. `Parameter.value` has checked it."""
        return "NULL" if self[name] is None else f"({self[name]})" if self[name].startswith("-") else self[name]

    def text(self, name: str) -> str:
        return "NULL" if self[name] is None else literal(self[name]).replace("\n", "' || chr(10) || '")

    @property
    def chosen(self) -> str:
        """The condition that picks the runs."""
        return "run_id > 0" if self.runs is None else among(self.runs["run_id"])

    @property
    def chosen_or_repeats(self) -> str:
        return "run_id > 0" if self.runs is None else among(self.asked)

    @property
    def counted(self) -> pd.DataFrame:
        assert self.runs is not None
        return self.runs

    def part(self, dealt: str = f"(hash(idx) % {CLAUSE_PARTS})::INT") -> str:
        """Deals a run's clauses into parts, which give an interval where there are too few runs."""
        if self.runs is None or len(self.runs) <= 20:
            return dealt
        # Parts multiply the rows, and among many runs they would serve only the rarest cells.
        few = self.runs["run_id"][self.runs.groupby("figure")["run_id"].transform("size") < 5]
        return f"if({among(few)}, {dealt}, 0)" if len(few) else "0"

    def band(self, x: str) -> str:
        """The lowest value of the band that holds x."""
        if self["bands"] == "true":
            return f"if({x} < 4, {x}, {x} - {x} % (1 << floor(log2({x}))::INT - 1))"
        if self["bands"] == "doubling":
            return f"if({x} < 4, {x}, 1 << floor(log2({x}))::INT)"
        return x


class Shown(NamedTuple):
    """A column of a summary."""

    heading: str
    column: str
    interval: str | None = None  # the prefix of its columns low and high
    percent: bool = False


Check = Callable[[Reader, Request], None]
Estimator = Callable[[Reader, Request, pd.DataFrame], pd.DataFrame]
Sentence = Callable[[Reader, pd.DataFrame], str]
# Which of the runs that were asked for it reads: each one; each search once; or each search once, to compare solvers.
Counting = Literal["each", "searches", "contest"]


@dataclass(frozen=True)
class NamedQuery:
    name: str
    summary: str
    reading: str  # how to read the result
    select: Callable[[Request], str]
    table: str  # a run needs rows in it; TABLE.COLUMN asks for values in that column, and several may be named
    sentence: Sentence  # the result, for a person
    shown: Sequence[Shown | str]  # the columns of its summary
    title: str = ""  # of the summary, where `summary` does not name the unit; see `wording.title_of`
    across: str = ""  # makes the summary a grid of the last of `shown`, with a column for each value of this one
    series: bool = False  # its rows follow a course, so a short summary samples them all along it
    streams: bool = False  # its SELECT sums many rows into few, and so needs little memory
    all_runs: bool = False  # without --run it reads all runs, not the latest
    counting: Counting = "searches"
    parameters: dict[str, Parameter] = field(default_factory=dict)
    checks: Sequence[Check] = ()  # before the SELECT, they say what could mislead
    estimator: Estimator | None = None  # goes on from the rows of the SELECT

    @property
    def in_short(self) -> dict[str, str]:
        """The parameters that keep a summary short, unless the user gives others."""
        values = {"bands": "doubling" if self.across else "true"} if "bands" in self.parameters else {}
        return values | ({"by": "glue"} if "by" in self.parameters and "glue" in self.parameters["by"].choices else {})

    def bind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        for name in given:
            if name not in self.parameters:
                raise UsageError(f"{self.name} has no parameter {name!r}. {suggestion(name, self.parameters)}")
        return {name: parameter.value(name, given.get(name)) for name, parameter in self.parameters.items()}

    def bind_for_show(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """With 1 for a required parameter that was not given."""
        examples = {name: 1 for name, parameter in self.parameters.items() if parameter.choices[0] == REQUIRED}
        return self.bind(examples | dict(given))

    @property
    def sql(self) -> str:
        """With the default parameters, over every run."""
        return self.text(Request(self.bind_for_show({})))

    def text(self, request: Request) -> str:
        """The SELECT under its help, as it runs in any DuckDB client."""
        comments = [self.summary, *self.reading.splitlines()]
        if self.estimator:
            function = getattr(self.estimator, "function", self.estimator)
            comments.append(f"{function.__module__}.{function.__name__} goes on from these rows.")
        lines = [line.removeprefix("        ") for line in self.select(request).strip().split("\n")]
        return "\n".join([*(f"-- {line}" for line in comments), *lines])


DECLARED: dict[str, NamedQuery] = {}


def figure(name: str, **declared: Any) -> Callable[[Callable[[Request], str]], Callable[[Request], str]]:
    """Declares a named query. The function writes its SELECT, and its docstring is the help."""

    def declare(select: Callable[[Request], str]) -> Callable[[Request], str]:
        summary, _, reading = inspect.cleandoc(select.__doc__ or "").partition("\n\n")
        DECLARED[name] = NamedQuery(name, summary, reading, select, **declared)
        return select

    return declare


# The parameters that several figures share.
SOLVERS = {
    "solvers": Parameter(
        ("pooled", "apart"), "one figure for all solvers, or one each; imports and corrected rules always stay apart"
    )
}
COUNTER = {"counter": Parameter(("props", "bogoprops", "decisions"), "the kind of work saved")}
BANDS = {
    "bands": Parameter(
        ("false", "true", "doubling"), "pool values into bands that start at 2, 3, 4, 6, 8, 12..., or 2, 3, 4, 8, 16..."
    )
}


def limit(things: str) -> dict[str, Parameter]:
    return {"limit": Parameter(("20",), f"how many {things}", int)}
