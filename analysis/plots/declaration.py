"""What a plot declares: the question that it answers, the function that draws it, and the query behind it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from queries.figures.catalog import MAIN, MAIN_NAMES, named_query, topics
from queries.figures.declaration import Parameter

if TYPE_CHECKING:
    from analysis.plots.context import Source

Drawing = Callable[["Source"], None]
APART = {"solvers": "apart"}
BANDED = APART | {"bands": "true"}


@dataclass(frozen=True)
class Plot:
    name: str
    function: Drawing
    summary: str  # the question that it answers
    reading: str  # how to read the picture
    query: str | None  # `rank` and `race` have commands of their own
    own: Mapping[str, Parameter] = field(default_factory=dict)  # the parameters that its query does not take
    defaults: Mapping[str, str] = field(default_factory=dict)  # where they are not those of its query
    also: Sequence[str] = ()  # its other names
    splits_into_rows: bool = False  # under --split; any other plot is drawn once for each group

    @property
    def topic(self) -> str:
        if self.name in MAIN_NAMES or self.query is None:
            return MAIN
        return topics(main_apart=False)[self.query]

    @property
    def parameters(self) -> dict[str, Parameter]:
        """All that it takes, each with the plot's own default."""
        taken = named_query(self.query).parameters if self.query else {}
        inherited = {name: parameter.starting_at(self.defaults.get(name)) for name, parameter in taken.items()}
        return {**inherited, **self.own}


DECLARED: dict[str, Plot] = {}


def plot_of(query: str | None, name: str = "", **declared: Any) -> Callable[[Drawing], Drawing]:
    """Declares the plot of a named query, by default under the query's name.

    The function's docstring gives the question that the plot answers, and then how to read it.
    """

    def declare(function: Drawing) -> Drawing:
        question, _, reading = inspect.cleandoc(function.__doc__ or "").partition("\n\n")
        plot = Plot(name or str(query), function, question, " ".join(reading.split()), query, **declared)
        DECLARED[plot.name] = plot
        return function

    return declare
