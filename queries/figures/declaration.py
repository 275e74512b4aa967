"""What a figure declares, and what its SELECT, its estimator and its verdict are given.

A figure is a `NamedQuery`. One call of it is a `Request`, and gives an `Answer`. Its SELECT counts, and the rows that
it gives are called *sums*. Its *estimator* makes the table from those, and its *verdict* says the result in words.
"""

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

# A run's clauses are dealt into this many parts, which the jackknife leaves out one at a time.
CLAUSE_PARTS = 32
PART = f"(hash(idx) % {CLAUSE_PARTS})::INT"
FIRST_WIDE_BAND = 4  # each lower glue or size is a band of its own
BATCH_CONFLICTS = 2_000_000  # of the runs whose rows are fetched together, where a figure takes one run at a time
USUAL_CONFLICTS = 20_000  # stands in where an import does not say
EVERY_RUN = "run_id > 0"
SQL_INDENT = " " * 8  # of a SELECT in the body of its function
NO_ROWS = "These runs give no rows, so there is too little data for a verdict."
NOTHING = "These runs are too short: there is too little data for a verdict."
REQUIRED = "required"  # stands in place of the default of a parameter that has none


@dataclass(frozen=True)
class Parameter:
    """One parameter of a named query, as `params` and `--param` take it.

    Attributes:
        choices: The values that it offers. The first is the default, or "required" if there is none.
        help: What it means.
        kind: `int`, `float` or `str` if it also takes any value of that type, and None if it takes only its choices.
    """

    choices: tuple[str, ...]
    help: str
    kind: type[int] | type[float] | type[str] | None = None

    @property
    def is_required(self) -> bool:
        """Whether the parameter has no default."""
        return self.choices[0] == REQUIRED

    def value(self, name: str, given: Any) -> str | None:
        """Check a value that a user gave, and write it as text.

        Args:
            name: The parameter's name, for messages.
            given: The value, or None for the default.

        Returns:
            The value as text, or None for "all" where that means no filter.
        """
        if given is None and self.is_required:
            raise UsageError(f"This query needs --param {name}=...: {self.help}.")
        text = self._as_text(given)
        if text == "all" and (self.kind or self.choices[0] == "all"):
            return None
        if not self.kind and text not in self.choices:
            raise UsageError(f"Parameter {name} cannot be {text!r}. {suggestion(text, self.choices)}")
        is_a_choice = text in self.choices and text != REQUIRED
        if self.kind in (int, float) and not is_a_choice:
            return self._checked_number(name, text)
        return text

    def starting_at(self, default: str | None) -> "Parameter":
        """Give the parameter another default.

        Args:
            default: The new default, or None to keep the old one.

        Returns:
            A parameter whose choices start with that default.
        """
        if default is None:
            return self
        others = [choice for choice in self.choices if choice != default]
        return replace(self, choices=(default, *others))

    def _as_text(self, given: Any) -> str:
        if given is None:
            return self.choices[0]
        if isinstance(given, bool):
            return str(given).lower()
        return str(given)

    def _checked_number(self, name: str, text: str) -> str:
        """Return the number in a form that is safe to put into SQL."""
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if self.kind is int and number.is_integer():
            return str(int(number))
        if self.kind is float and math.isfinite(number):
            return str(number)
        wanted = "a whole number" if self.kind is int else "a number"
        raise DatabaseError(f"Parameter {name} takes {wanted}, not {text!r}: {self.help}.")


@dataclass(frozen=True)
class Request:
    """One call of a named query: its parameters and the runs that count. Without runs it stands for any database.

    A request never changes: each `with_` method returns a new one.
    """

    values: dict[str, Any]  # of the parameters, as `Parameter.value` gives them
    runs: pd.DataFrame | None = None  # the runs that count, from `choose_runs`
    asked: Sequence[int] = ()  # the numbers of the runs that were asked for, whether they count or not
    found: Mapping[str, Any] = field(default_factory=dict)  # what the checks learnt about the rows

    def __getitem__(self, name: str) -> Any:
        """Return a parameter's value. It is None where it means "all", and where the query has no such parameter."""
        return self.values.get(name)

    @property
    def counted(self) -> pd.DataFrame:
        """The runs that count, for code that is only called with a database."""
        assert self.runs is not None
        return self.runs

    def with_values(self, **values: Any) -> "Request":
        return replace(self, values=self.values | values)

    def with_found(self, **found: Any) -> "Request":
        return replace(self, found={**self.found, **found})

    def with_runs(self, kept: "pd.Series[bool]") -> "Request":
        """Return a request for only those of its runs for which `kept` is true."""
        return replace(self, runs=self.counted[kept])

    def in_batches(self) -> list["Request"]:
        """Divide the runs among requests, each so large that a SELECT's overhead is small, and its rows still fit."""
        conflicts = self.counted["conflicts"].fillna(USUAL_CONFLICTS)
        batch_numbers = conflicts.cumsum() // BATCH_CONFLICTS
        return [replace(self, runs=runs) for _, runs in self.counted.groupby(batch_numbers)]

    @property
    def chosen(self) -> str:
        """The SQL condition that picks the runs that count."""
        return EVERY_RUN if self.runs is None else among(self.runs["run_id"])

    @property
    def chosen_or_repeats(self) -> str:
        """The SQL condition that picks all runs that were asked for, also those that only repeat another's search."""
        return EVERY_RUN if self.runs is None else among(self.asked)

    def number(self, name: str) -> str:
        """Return a numeric parameter as SQL. `Parameter.value` has checked it."""
        value = self[name]
        if value is None:
            return "NULL"
        if value.startswith("-"):
            return f"({value})"
        return value

    def text(self, name: str) -> str:
        """Return a parameter as an SQL string on one line."""
        if self[name] is None:
            return "NULL"
        return literal(self[name]).replace("\n", "' || chr(10) || '")

    def part(self, dealt: str = PART, most_runs: int = 20) -> str:
        """Return the SQL of a clause's part: `dealt`, or 0 in a run that needs no parts.

        Parts give an interval where a cell has too few runs for one, but they multiply the rows. So among more than
        `most_runs` runs, only a solver with too few runs gets them.
        """
        if self.runs is None or len(self.runs) <= most_runs:
            return dealt
        runs_of_solver = self.runs.groupby("figure")["run_id"].transform("size")
        needing_parts = self.runs["run_id"][runs_of_solver < LEAST_UNITS]
        if needing_parts.empty:
            return "0"
        return f"if({among(needing_parts)}, {dealt}, 0)"

    def band(self, x: str) -> str:
        """Return the SQL of the lowest value of the band that holds the column x, under the parameter `bands`."""
        if self["bands"] == "true":
            return f"if({x} < {FIRST_WIDE_BAND}, {x}, {x} - {x} % (1 << floor(log2({x}))::INT - 1))"
        if self["bands"] == "doubling":
            return f"if({x} < {FIRST_WIDE_BAND}, {x}, 1 << floor(log2({x}))::INT)"
        return x


class Shown(NamedTuple):
    """A column of a figure's summary, which is the short table that a person reads in place of the whole."""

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
        """The values of the query's parameters."""
        return self.request.values

    @property
    def runs(self) -> list[int]:
        """The numbers of the runs that count."""
        return self.request.counted["run_id"].tolist()

    @property
    def used(self) -> list[int]:
        """The numbers of the runs that gave the estimator any rows. A run without a refutation gives none on proofs."""
        if not self.query.estimator or self.query.counting == "contest":
            return self.runs
        if "run_id" not in self.sums or self.sums.empty:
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

    def with_named_bands(self) -> pd.DataFrame:
        """Return the table for a person to read, in which a band is 8-11, and not 8."""
        table = self.table.copy()
        for shown in self.query.shown:
            if isinstance(shown, Shown) and shown.is_band and shown.cell and self.params["bands"] != "false":
                starts = table[shown.column].astype(object)
                table[shown.column] = starts.map(partial(shown.cell, self.request), na_action="ignore")
        return table


Select = Callable[[Request], str]
# A check may warn. It returns the request that it was given or a narrower one, and changes neither.
Check = Callable[[Reader, Request], Request]
Estimator = Callable[[Reader, Request, pd.DataFrame], pd.DataFrame]
Counting = Literal["each", "searches", "contest"]


@dataclass(frozen=True)
class NamedQuery:
    """A question that gluetrack answers by name: its help, its parameters, its SQL, and how it gets to its result.

    `named_queries` returns these, and `query` runs one. To use a query, its `summary`, `reading`, `parameters` and
    `sql` are enough. The other attributes matter to those who add one.

    Attributes:
        name: The name that `query` and `track query` take.
        summary: One sentence on what it gives.
        reading: A paragraph on how to read the result.
        select: The function that writes its SELECT for a request.
        table: What a run must have: rows in a TABLE, or values in a TABLE.COLUMN. It may also be a tuple of those, or
            a function that gives them for a request.
        verdict: The function that says the result in words.
        shown: The columns of its summary, the short table that a terminal shows.
        title: The title of that table, where `summary` does not name the unit. It may name parameters in braces.
        across: If set, that table is a grid of the last of `shown`, with a column for each value of this column.
        series: Whether its rows follow a course, so that a short table samples them all along it.
        streams: Whether its SELECT sums many rows into few, and so needs little memory.
        by_run: Whether each row of its SELECT rests on one run alone, so that the groups of a split can share it.
        all_runs: Whether it reads all runs where none are chosen. Otherwise it reads the latest.
        counting: Which of the chosen runs it reads: "each" reads every one, "searches" reads each search once, and
            "contest" reads each search once to compare solvers' work.
        parameters: Its parameters by name.
        parts: If it reads users' features, a function that gives those that a run must have, for each part of the
            result.
        checks: Functions that run before the SELECT, and say what could mislead. Each may return a narrower request.
        of_run: If each run is fitted on its own, the function from one run's rows of the SELECT to its figures. The
            SELECT then reads a few runs at a time, to save memory.
        estimator: The function that makes the result from the rows of the SELECT, or from a row of figures for each
            run. Without one, the rows of the SELECT are the result.
    """

    name: str
    summary: str
    reading: str
    select: Select
    table: str | tuple[str, ...] | Callable[[Request], tuple[str, ...]]
    verdict: Callable[[Answer], str]
    shown: Sequence[Shown | str]
    title: str = ""
    across: str = ""
    series: bool = False
    streams: bool = False
    by_run: bool = False
    all_runs: bool = False
    counting: Counting = "searches"
    parameters: dict[str, Parameter] = field(default_factory=dict)
    parts: Callable[[Reader, Request], list[frozenset[str]]] | None = None
    checks: Sequence[Check] = ()
    of_run: Callable[[Request, pd.DataFrame], dict[str, Any]] | None = None
    estimator: Estimator | None = None

    @property
    def sql(self) -> str:
        """The query's SELECT with the default parameters, over every run."""
        return self.text(Request(self.bind_for_show({})))

    @property
    def in_short(self) -> dict[str, str]:
        """The parameters that keep a summary short, unless the user gives others."""
        values = {}
        if "bands" in self.parameters:
            values["bands"] = "doubling" if self.across else "true"
        if "by" in self.parameters and "glue" in self.parameters["by"].choices:
            values["by"] = "glue"
        return values

    def needs(self, values: dict[str, Any]) -> tuple[str, ...]:
        """Say which tables and columns a run must have.

        Args:
            values: The values of the parameters, from `bind`.

        Returns:
            Each TABLE or TABLE.COLUMN.
        """
        if isinstance(self.table, str):
            return (self.table,)
        if isinstance(self.table, tuple):
            return self.table
        return self.table(Request(values))

    def bind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the parameters that a user gave, and fill in the defaults of the others.

        Args:
            given: The values of some parameters, by name.

        Returns:
            The value of every parameter as text, or None where it filters nothing.
        """
        for name in given:
            if name not in self.parameters:
                raise UsageError(f"{self.name} has no parameter {name!r}. {suggestion(name, self.parameters)}")
        return {name: parameter.value(name, given.get(name)) for name, parameter in self.parameters.items()}

    def bind_for_show(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Bind the parameters for SQL that is only shown, and not run.

        Args:
            given: The values of some parameters, by name.

        Returns:
            What `bind` returns, with 1 for a required parameter that was not given.
        """
        examples = {name: 1 for name, parameter in self.parameters.items() if parameter.is_required}
        return self.bind(examples | dict(given))

    def text(self, request: Request) -> str:
        """Write the query's SELECT, as it runs in any DuckDB client.

        Args:
            request: The parameters and the runs.

        Returns:
            The query's help as comments, and below that the SELECT.
        """
        comments = [self.summary, *self.reading.splitlines()]
        if self.estimator:
            comments.append(f"{self._name_of_next_step()} goes on from these rows.")
        select = self.select(request).strip()
        lines = [f"-- {comment}" for comment in comments]
        lines += [line.removeprefix(SQL_INDENT) for line in select.split("\n")]
        return "\n".join(lines)

    def _name_of_next_step(self) -> str:
        """Return the full name of the function that is given the rows of the SELECT."""
        step: Any = self.of_run or self.estimator
        function = getattr(step, "function", step)  # an estimator that is an object, as `Cells` is, names its function
        return f"{function.__module__}.{function.__name__}"


DECLARED: dict[str, NamedQuery] = {}


def figure(name: str, **declared: Any) -> Callable[[Select], Select]:
    """Declare a named query. The decorated function writes its SELECT, and its docstring is the help.

    The keywords are the attributes of `NamedQuery`.
    """

    def declare(select: Select) -> Select:
        summary, _, reading = inspect.cleandoc(select.__doc__ or "").partition("\n\n")
        DECLARED[name] = NamedQuery(name, summary, reading, select, **declared)
        return select

    return declare
