"""The named queries, by name and by topic. The modules that declare them load only when a query is needed."""

import re
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from queries.errors import DatabaseError, suggestion

if TYPE_CHECKING:
    from queries.figures.declaration import NamedQuery

MAIN = "The main questions"
MAIN_NAMES = ("glue-or-size", "by-glue", "by-size", "glue-vs-size", "rank", "race", "sim", "stickiness", "profile")
# The modules of this folder that declare queries, by topic. Lists of queries and of plots keep this order.
TOPICS = {
    "What clauses saved": ("curves", "features", "trends", "glue_or_size", "ages", "rent", "usefulness"),
    "Other views of a clause": ("propagation", "probes", "activation", "one_clause", "lifetimes", "proof", "agreement"),
    "Stickiness": (
        "blocks",
        "stickiest",
        "groups",
        "stickiness_distribution",
        "settling",
        "clause_stickiness",
        "partners",
        "group_stickiness",
        "similarity",
        "sim_by_name",
    ),
    "The search, and glue variables": ("profile", "search", "glue_variables", "glue_course"),
    "Solvers side by side": ("competitions", "duels"),
}


@cache
def named_queries() -> dict[str, "NamedQuery"]:
    """Return every named query that `query` can run. This needs no database.

    Returns:
        The queries by name, in alphabetical order. Each has a one-line `summary`, a paragraph `reading` on how to read
        its result, its `parameters` by name, and `sql`, which is its SELECT over every run. A parameter has a `help`
        text and `choices`, of which the first is its default.

    Example:
        >>> by_glue = queries.named_queries()["by-glue"]
        >>> by_glue.summary
        'Mean saving per clause and round, by glue.'
        >>> by_glue.parameters["counter"].choices
        ('props', 'bogoprops', 'decisions')
    """
    from queries.figures.declaration import DECLARED

    for modules in TOPICS.values():
        for module in modules:
            import_module(f"{__package__}.{module}")
    return dict(sorted(DECLARED.items()))


@cache
def topics(main_first: bool = True) -> dict[str, str]:
    """Return the topic of each named query, in the order of the lists.

    With `main_first`, the main questions come first, under a topic of their own.
    """
    known = named_queries()
    topic_of = {}
    if main_first:
        topic_of = {name: MAIN for name in MAIN_NAMES if name in known}
    for topic, modules in TOPICS.items():
        for module in modules:
            for name in _declared_in(module):
                topic_of.setdefault(name, topic)
    return topic_of


def _declared_in(module: str) -> list[str]:
    """Return the names of the queries that a module of this folder declares, from its top to its bottom."""
    from queries.figures.declaration import DECLARED

    return [name for name, query in DECLARED.items() if query.select.__module__ == f"{__package__}.{module}"]


def is_name(text: str) -> bool:
    """Return whether the text is a single word, and so asks for a named query and is no SQL."""
    return bool(re.fullmatch(r"[\w-]+", text))


def named_query(name: str) -> "NamedQuery":
    """Return the query of this name, or raise an error that suggests the nearest name."""
    if name not in named_queries():
        hint = suggestion(name, named_queries(), "`track query --list` names them.")
        raise DatabaseError(f"There is no query {name!r}. {hint}")
    return named_queries()[name]
