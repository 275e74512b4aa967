"""The plots by name. Each is declared in one of the modules imported here."""

from analysis.plots import (  # noqa: F401
    clauses,
    forests,
    glue,
    keeping,
    profile,
    race,
    rank,
    similarity,
    solvers,
    stickiness,
    usefulness,
)
from analysis.plots.declaration import DECLARED, Plot
from queries.errors import DatabaseError, suggestion
from queries.figures.catalog import MAIN, MAIN_NAMES, TOPICS, topics


def _place(plot: Plot) -> tuple[int, int]:
    """By topic, and within one in the order of the queries."""
    if plot.topic == MAIN:
        return -1, MAIN_NAMES.index(plot.name)
    return list(TOPICS).index(plot.topic), list(topics(main_apart=False)).index(str(plot.query))


LISTED = sorted(DECLARED.values(), key=_place)
PLOTS = {name: plot for plot in LISTED for name in (plot.name, *plot.also)}


def named_plot(name: str) -> Plot:
    if name not in PLOTS:
        raise DatabaseError(f"There is no plot {name!r}. {suggestion(name, PLOTS, '`track plot --list` names them.')}")
    return PLOTS[name]
