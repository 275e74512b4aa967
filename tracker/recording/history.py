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

REMOVALS = np.array(["", "eliminated", "substituted"])  # the word for each value of `s.removed`


def search_counts(s: State) -> dict[str, int]:
    """Return the solver's totals so far, such as its conflicts, under their names in `runs` and `cleanings`."""
    counts = s.stats.dump()
    del counts["search_hash"], counts["glue_clause_literals"]
    return counts | {"effort": total_effort(s)} | s.counts.dump()


def cleaning_rows(s: State, clauses_before: int, partial: bool) -> Rows:
    """Yield this round's row of `cleanings`. A round is `partial` if no cleaning has ended it."""
    row = {
        "cleanno": s.cleaning.cleanno,
        "clauses_before": clauses_before,
        "clauses_after": s.cleaning.live,
        **search_counts(s),
        "partial": partial,
        **_mode_and_tiers(s),
    }
    yield "cleanings", {name: np.array([value]) for name, value in row.items()}


def _mode_and_tiers(s: State) -> dict[str, Any]:
    """Return the solver's mode and the limits of its tiers, as far as it has them."""
    values: dict[str, Any] = {}
    if s.options.modes != Modes.NONE:
        values["mode"] = "stable" if s.mode.stable else "focused"
    if s.options.dynamic_tiers:
        values["tier1"], values["tier2"] = limits(s)
    elif s.options.tiers:
        values["tier1"] = s.options.core_glue
        values["tier2"] = s.options.tier2_glue
    return values


def clause_rows(s: State, living_too: bool) -> Rows:
    """Yield the rows of `clauses` for the learnt clauses that died in this round, and with `living_too` for all."""
    died = s.learnts.died.array
    rows = np.arange(len(died)) if living_too else np.flatnonzero(died != ALIVE)
    columns = {name: getattr(s.learnts, name).array[rows] for name in ("idx", "born", "birth_size", "birth_glue")}
    columns["died"] = np.ma.masked_equal(died[rows], ALIVE)
    yield "clauses", columns


def closing_rows(s: State, names: NDArray[np.int32]) -> Rows:
    """Yield the rows that close a run: its last round, and the tables `techniques` and `variables`.

    `names` holds the number that each of the solver's variables has in the formula's file.
    """
    yield from cleaning_rows(s, clauses_before=s.cleaning.live, partial=True)
    yield from _technique_rows(s)
    yield from _variable_rows(s, names)


def _technique_rows(s: State) -> Rows:
    counts = s.found.dump()
    yield "techniques", {"name": np.array(list(counts)), "count": np.array(list(counts.values()))}


def _variable_rows(s: State, names: NDArray[np.int32]) -> Rows:
    """Yield a row for each variable that has a glue level or was removed, in the order of the formula's numbers."""
    variables = np.flatnonzero((s.glue.level.array > 0) | (s.removed.array != KEPT))
    variables = variables[np.argsort(names[variables])]
    removed = s.removed.array[variables]
    columns = {
        "variable": names[variables],
        "glue_level": s.glue.level.array[variables],
        "removed": np.ma.masked_array(REMOVALS[removed], mask=removed == KEPT),
        "removed_at": np.ma.masked_array(s.removed_at.array[variables], mask=removed == KEPT),
    }
    yield "variables", columns
