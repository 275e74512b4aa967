"""The named queries by name. Each is declared in `queries/figures/`, which loads only when one is needed."""

import re
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from queries.errors import DatabaseError, suggestion

if TYPE_CHECKING:
    from queries.figures.declaration import NamedQuery

TOPICS = (
    "curves",
    "trends",
    "glue_or_size",
    "usefulness",
    "probes",
    "propagation",
    "activation",
    "clauses",
    "agreement",
    "stickiness",
    "partners",
    "group_stickiness",
    "similarity",
    "sim_by_name",
    "profile",
    "search",
    "competitions",
    "duels",
)


@cache
def named_queries() -> dict[str, "NamedQuery"]:
    """Every named query, with its `summary`, its `parameters` and its `sql`."""
    from queries.figures.declaration import DECLARED

    for topic in TOPICS:
        import_module(f"queries.figures.{topic}")
    return dict(sorted(DECLARED.items()))


def is_name(text: str) -> bool:
    """Whether this asks for a named query, and is no SQL."""
    return bool(re.fullmatch(r"[\w-]+", text))


def named_query(name: str) -> "NamedQuery":
    if name not in named_queries():
        hint = suggestion(name, named_queries(), "`track query --list` names them.")
        raise DatabaseError(f"There is no query {name!r}. {hint}")
    return named_queries()[name]
