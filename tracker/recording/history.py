"""The rows that need no measure: what the solver itself counts of its rounds, clauses, variables and techniques."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.heuristics.keeping.dynamic_tiers import limits
from solver.heuristics.keeping.learnts import ALIVE
from solver.heuristics.own import total_effort
from solver.options import Modes
from solver.state import KEPT, State
from tracker.measures.measure import Rows

REMOVALS = np.array(["", "eliminated", "substituted"])


def search_counts(s: State) -> dict[str, int]:
    counts = s.stats.dump()
    del counts["search_hash"], counts["glue_clause_literals"]
    return counts | {"effort": total_effort(s)} | s.counts.dump()


def cleaning_rows(s: State, clauses_before: int, partial: bool) -> Rows:
    row = {"cleanno": s.cleaning.cleanno, "clauses_before": clauses_before, "clauses_after": s.cleaning.live}
    columns = {name: np.array([value]) for name, value in (row | search_counts(s) | {"partial": partial}).items()}
    yield "cleanings", columns | policy_columns(s)


def policy_columns(s: State) -> dict[str, NDArray[Any]]:
    """The mode and the limits of the tiers, where the solver has them."""
    columns: dict[str, Any] = {}
    if s.options.modes != Modes.NONE:
        columns["mode"] = "stable" if s.mode.stable else "focused"
    if s.options.dynamic_tiers:
        columns["tier1"], columns["tier2"] = limits(s)
    elif s.options.tiers:
        columns["tier1"], columns["tier2"] = s.options.core_glue, s.options.tier2_glue
    return {name: np.array([value]) for name, value in columns.items()}


def clause_rows(s: State, living_too: bool) -> Rows:
    table = s.learnts
    rows = np.flatnonzero((table.died.array != ALIVE) | living_too)
    columns = {name: getattr(table, name).array[rows] for name in ("idx", "born", "birth_size", "birth_glue")}
    yield "clauses", columns | {"died": np.ma.masked_equal(table.died.array[rows], ALIVE)}


def closing_rows(s: State, names: NDArray[np.int32]) -> Rows:
    yield from cleaning_rows(s, s.cleaning.live, True)
    found = s.found.dump()
    yield "techniques", {"name": np.array(list(found)), "count": np.array(list(found.values()))}
    variables = np.flatnonzero((s.glue.level.array > 0) | (s.removed.array != KEPT))
    variables = variables[np.argsort(names[variables])]
    removed = s.removed.array[variables]
    yield (
        "variables",
        {
            "variable": names[variables],
            "glue_level": s.glue.level.array[variables],
            "removed": np.ma.masked_array(REMOVALS[removed], removed == KEPT),
            "removed_at": np.ma.masked_array(s.removed_at.array[variables], removed == KEPT),
        },
    )
