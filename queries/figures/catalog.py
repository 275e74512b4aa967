"""The named queries by name. Each is declared in `queries/figures/`, which loads only when one is needed."""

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
    "What clauses saved": ("curves", "trends", "glue_or_size", "ages", "rent", "usefulness"),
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
    """Every named query, with its `summary`, its `parameters` and its `sql`."""
    from queries.figures.declaration import DECLARED

    for modules in TOPICS.values():
        for module in modules:
            import_module(f"queries.figures.{module}")
    return dict(sorted(DECLARED.items()))


@cache
def topics(main_apart: bool = True) -> dict[str, str]:
    """The topic of each named query, in the order of the lists. The main questions may stand apart, in front."""
    from queries.figures.declaration import DECLARED

    names = named_queries()
    found = {name: MAIN for name in MAIN_NAMES if name in names and main_apart}
    for topic, modules in TOPICS.items():
        for module in modules:
            for name, query in DECLARED.items():
                if query.select.__module__ == f"queries.figures.{module}":
                    found.setdefault(name, topic)
    return found


def is_name(text: str) -> bool:
    """Whether this asks for a named query, and is no SQL."""
    return bool(re.fullmatch(r"[\w-]+", text))


def named_query(name: str) -> "NamedQuery":
    if name not in named_queries():
        hint = suggestion(name, named_queries(), "`track query --list` names them.")
        raise DatabaseError(f"There is no query {name!r}. {hint}")
    return named_queries()[name]
