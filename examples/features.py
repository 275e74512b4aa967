"""Two features of a learnt clause, for `track run FILE --feature examples/features.py:span`.

Each is called once per clause, with what held at its birth. `track rank` then shows it beside glue and size.
"""

from typing import Any


def span(clause: Any) -> int:
    """How far apart its decision levels lie. Glue counts the levels, but not the distance between them."""
    return max(clause.levels) - min(clause.levels)


def lone_levels(clause: Any) -> float:
    """The share of its levels that gave it a single literal. On the others, one decision falsified several."""
    levels = clause.levels
    return sum(levels.count(level) == 1 for level in set(levels)) / len(set(levels))
