"""What a plot declares: the question that it answers, the function that draws it, and the query behind it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from queries.figures.catalog import MAIN, MAIN_NAMES, named_query, topics
from queries.figures.parameters import Parameter

if TYPE_CHECKING:
    from analysis.plots.context import PlotContext

PlotFunction = Callable[["PlotContext"], None]
# Defaults that many plots give their query: figures for each solver, and values of glue or size merged into bands.
PER_SOLVER = {"solvers": "apart"}
PER_SOLVER_IN_BANDS = PER_SOLVER | {"bands": "true"}


@dataclass(frozen=True)
class Plot:
    """One of the plots that `analysis.plot` draws.

    Attributes:
        name: Its name.
        function: The function that draws it.
        summary: The question that it answers.
        reading: How to read the picture.
        query: The named query behind it. It is None for `rank` and `race`, which have commands of their own.
        own: The parameters that it takes and its query does not.
        defaults: Its defaults for the query's parameters, where they are not the query's.
        also: Its other names.
        splits_into_rows: Whether a split gives each group a row. Any other plot is drawn once for each group.
    """

    name: str
    function: PlotFunction
    summary: str
    reading: str
    query: str | None
    own: Mapping[str, Parameter] = field(default_factory=dict)
    defaults: Mapping[str, str] = field(default_factory=dict)
    also: Sequence[str] = ()
    splits_into_rows: bool = False

    @property
    def topic(self) -> str:
        """The heading under which the plot is listed."""
        if self.name in MAIN_NAMES or self.query is None:
            return MAIN
        return topics(main_first=False)[self.query]

    @property
    def parameters(self) -> dict[str, Parameter]:
        """All the parameters that the plot takes, each with the plot's own default."""
        of_query = named_query(self.query).parameters if self.query else {}
        inherited = {name: parameter.starting_at(self.defaults.get(name)) for name, parameter in of_query.items()}
        return {**inherited, **self.own}


DECLARED: dict[str, Plot] = {}


def plot_of(query: str | None, name: str = "", **fields: Any) -> Callable[[PlotFunction], PlotFunction]:
    """Declare the plot of a named query, by default under the query's name. `fields` are further ones of `Plot`.

    The function's docstring gives the question that the plot answers, and then how to read it.
    """

    def declare(function: PlotFunction) -> PlotFunction:
        question, _, reading = inspect.cleandoc(function.__doc__ or "").partition("\n\n")
        plot = Plot(name or str(query), function, question, " ".join(reading.split()), query, **fields)
        DECLARED[plot.name] = plot
        return function

    return declare
