"""One call of a named query, and the pieces of SQL that follow from its parameters and its runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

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
