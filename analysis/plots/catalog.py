"""The plots by name. Each is declared in one of the modules imported here."""

from analysis.plots import (  # noqa: F401
    clauses,
    families,
    glue,
    heat_map,
    keeping,
    profile,
    race,
    rank,
    similarity,
    solver_scatter,
    solvers,
    stickiness,
    stickiness_map,
    usefulness,
)
from analysis.plots.declaration import DECLARED, Plot
from queries.errors import DatabaseError, suggestion
from queries.figures.catalog import MAIN, MAIN_NAMES, TOPICS, topics


def _place_in_list(plot: Plot) -> tuple[int, int]:
    """Return the key that sorts the main plots first, and the others by topic and in the order of their queries."""
    if plot.topic == MAIN:
        return -1, MAIN_NAMES.index(plot.name)
    queries = list(topics(main_first=False))
    return list(TOPICS).index(plot.topic), queries.index(str(plot.query))


LISTED = sorted(DECLARED.values(), key=_place_in_list)  # each plot once

#: Every plot, under each name that `plot` takes for it. A value has the plot's `name`, the question that it answers
#: (`summary`), how to read it (`reading`), the named query behind it (`query`), and the `parameters` that it takes.
PLOTS = {name: plot for plot in LISTED for name in (plot.name, *plot.also)}


def named_plot(name: str) -> Plot:
    """Return the plot of this name, or raise DatabaseError with the nearest name."""
    if name not in PLOTS:
        hint = suggestion(name, PLOTS, "`track plot --list` names them.")
        raise DatabaseError(f"There is no plot {name!r}. {hint}")
    return PLOTS[name]
