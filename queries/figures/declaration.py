"""What a figure declares, and what its SELECT, its estimator and its verdict are given."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from queries.errors import DatabaseError, NoValueError, UsageError, suggestion
from queries.reader import Reader
from queries.spans import among
from queries.statistics.jackknife import LEAST_UNITS
from queries.texts import literal

CLAUSE_PARTS = 32
BATCH_CONFLICTS = 2_000_000  # of the runs whose rows are fetched together, where a figure takes one run at a time
USUAL_CONFLICTS = 20_000  # stands in where an import does not say
PART = f"(hash(idx) % {CLAUSE_PARTS})::INT"  # deals a run's clauses into groups, which the jackknife leaves out
NO_ROWS = "These runs give no rows, so there is too little data for a verdict."
NOTHING = "These runs are too short: there is too little data for a verdict."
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

    def starting_at(self, default: str | None) -> "Parameter":
        """The same with another default, if one is given."""
        return self if default is None else replace(self, choices=tuple(dict.fromkeys([default, *self.choices])))

    def _number(self, name: str, text: str) -> str:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            wanted = "a whole number" if self.kind is int else "a number"
            raise DatabaseError(f"Parameter {name} takes {wanted}, not {text!r}: {self.help}.")
        return str(int(number)) if self.kind is int else str(number)


@dataclass(frozen=True)
class Request:
    """One call of a named query: its parameters and the runs that count. Without runs it stands for any database."""

    values: dict[str, Any]
    runs: pd.DataFrame | None = None  # from `choose_runs`
    asked: Sequence[int] = ()  # with those that do not count
    found: Mapping[str, Any] = field(default_factory=dict)  # what the checks learnt about the rows

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    def with_values(self, **values: Any) -> "Request":
        return replace(self, values=self.values | values)

    def with_found(self, **found: Any) -> "Request":
        return replace(self, found={**self.found, **found})

    def with_runs(self, kept: "pd.Series[bool]") -> "Request":
        return replace(self, runs=self.counted[kept])

    def in_batches(self) -> list["Request"]:
        """Each for a few of the runs: so many that one SELECT's overhead is small, and so few that its rows fit."""
        batches = self.counted["conflicts"].fillna(USUAL_CONFLICTS).cumsum() // BATCH_CONFLICTS
        return [replace(self, runs=runs) for _, runs in self.counted.groupby(batches)]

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

    def part(self, dealt: str = PART, most_runs: int = 20) -> str:
        """Deals a run's clauses into parts, which give an interval where a cell has too few runs for one.

        Parts multiply the rows. So among more than `most_runs`, only a solver with too few runs gets them.
        """
        if self.runs is None or len(self.runs) <= most_runs:
            return dealt
        few = self.runs["run_id"][self.runs.groupby("figure")["run_id"].transform("size") < LEAST_UNITS]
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

    heading: str  # it may name a parameter, as a title does
    column: str
    interval: str | None = None  # the prefix of its columns low and high
    percent: bool = False
    cell: Callable[[Request, Any], str] | None = None  # writes a value that is no plain number
    is_band: bool = False  # its values are the lowest of their bands, which `cell` names by both ends
    names: str | None = None  # the column that gives these variables by name, where they have one


@dataclass(frozen=True)
class Answer:
    """What a named query gave. Its verdict may ask further queries, so the reader must still be open."""

    reader: Reader
    query: "NamedQuery"
    request: Request
    sums: pd.DataFrame  # what the estimator was given
    table: pd.DataFrame

    @property
    def params(self) -> dict[str, Any]:
        return self.request.values

    @property
    def runs(self) -> list[int]:
        return self.request.counted["run_id"].tolist()

    def with_named_bands(self) -> pd.DataFrame:
        """The table for a person to read: a band is 8-11, and not 8."""
        table = self.table.copy()
        for shown in self.query.shown:
            if isinstance(shown, Shown) and shown.is_band and shown.cell and self.params["bands"] != "false":
                values = table[shown.column].astype(object)
                table[shown.column] = values.map(partial(shown.cell, self.request), na_action="ignore")
        return table

    @property
    def used(self) -> list[int]:
        """Those of the runs that gave an estimate any rows: a run without a refutation gives none on proofs."""
        has_rows_by_run = self.query.estimator and self.query.counting != "contest" and "run_id" in self.sums
        if not has_rows_by_run or self.sums.empty:
            return self.runs
        return sorted(self.sums["run_id"].unique().tolist())

    @cached_property
    def verdict(self) -> str:
        """The result in words. The summary, the plot's title and the report all quote this."""
        if not len(self.table):
            return NO_ROWS
        try:
            return self.query.verdict(self)
        except NoValueError:
            return NOTHING


Check = Callable[[Reader, Request], Request]  # it may warn, and gives the same request or a narrower one
Estimator = Callable[[Reader, Request, pd.DataFrame], pd.DataFrame]
# Which of the runs that were asked for it reads: each one; each search once; or each search once, to compare solvers.
Counting = Literal["each", "searches", "contest"]


@dataclass(frozen=True)
class NamedQuery:
    name: str
    summary: str
    reading: str  # how to read the result
    select: Callable[[Request], str]
    # A run needs rows in this table. TABLE.COLUMN asks for values in that column, and several may be named.
    table: str | Callable[[Request], str]
    verdict: Callable[[Answer], str]
    shown: Sequence[Shown | str]  # the columns of its summary
    title: str = ""  # of the summary, where `summary` does not name the unit; see `wording.title_of`
    across: str = ""  # makes the summary a grid of the last of `shown`, with a column for each value of this one
    series: bool = False  # its rows follow a course, so a short summary samples them all along it
    streams: bool = False  # its SELECT sums many rows into few, and so needs little memory
    by_run: bool = False  # each row of its SELECT rests on one run alone, so the groups of a split can share the SELECT
    all_runs: bool = False  # without --run it reads all runs, not the latest
    counting: Counting = "searches"
    parameters: dict[str, Parameter] = field(default_factory=dict)
    # If it reads users' features: for each part of its table, those that a run must have. See `needs.py`.
    parts: Callable[[Reader, Request], list[frozenset[str]]] | None = None
    checks: Sequence[Check] = ()  # before the SELECT, they say what could mislead
    # From one run's rows of the SELECT, that run's figures. The SELECT then reads a few runs at a time, to save memory.
    of_run: Callable[[Request, pd.DataFrame], dict[str, Any]] | None = None
    estimator: Estimator | None = None  # goes on from the rows of the SELECT, or from a row of figures for each run

    def needs(self, values: dict[str, Any]) -> str:
        """The tables and columns that a run must have, under these parameters."""
        return self.table if isinstance(self.table, str) else self.table(Request(values))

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
            function = function if self.of_run is None else self.of_run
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
