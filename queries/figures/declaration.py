"""What a figure declares, and the answer that it gives.

A figure is a `NamedQuery`. One call of it is a `Request`, and gives an `Answer`. Its SELECT counts, and the rows that
it gives are called *sums*. Its *estimator* makes the table from those, and its *verdict* says the result in words.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from queries.errors import NoValueError, UsageError, suggestion
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.reader import Reader

SQL_INDENT = " " * 8  # of a SELECT in the body of its function
NO_ROWS = "These runs give no rows, so there is too little data for a verdict."
NOTHING = "These runs are too short: there is too little data for a verdict."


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
