"""What a cleaning can know of a clause. `track rank`, `track learn` and live keep rules all get it from `History`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from queries.storage.rows import Columns

# The columns that the table `data` stores for each round, and those that `clauses` stores once.
OF_THE_ROUND = (
    *("cleanno", "idx", "size", "glue", "start_size", "start_glue", "activity", "used", "alive", "idle", "use_rate"),
    *("conflicts", "props", "bogoprops", "decisions", "implied", "cost", "implied_rate", "cost_rate"),
    *("effort_cost", "effort_rate"),
)
OF_THE_BIRTH = ("birth_size", "birth_glue")
# All that a keep rule can read, but for users' features.
COLUMNS = (*OF_THE_ROUND, *OF_THE_BIRTH, "age", "saving", "past_used", "past_saving")
# The columns that only the measure `work` counts.
OF_WORK = ("implied", "cost", "implied_rate", "cost_rate", "effort_cost", "effort_rate")
# The columns that hold fractions. The other `COLUMNS` hold whole numbers.
FRACTIONAL = ("activity", "use_rate", "implied_rate", "cost_rate", "effort_cost", "effort_rate")


class Feature(NamedTuple):
    """A way to order the clauses at a cleaning."""

    merit: str  # SQL; the highest are kept. Those of `FEATURES` must mean the same in Python.
    fixed: str | None = None  # keep the same share at each value of this column


FEATURES = {
    "glue": Feature("-glue"),
    "birth_glue": Feature("-birth_glue"),
    "size": Feature("-size"),
    "activity": Feature("activity"),
    "age": Feature("-age"),
    "recent_use": Feature("used"),
    "past_saving": Feature("past_saving"),
    "glue_then_larger": Feature("size - glue * 2.0 ** 28"),
    "glue_at_fixed_size": Feature("-glue", "size"),
    "size_at_fixed_glue": Feature("-size", "glue"),
    "idle": Feature("-idle"),
    "use_rate": Feature("use_rate"),
    "implied_rate": Feature("implied_rate"),
}
# The two ends of a ranking's scale: a choice by chance, and one that knows the next round.
RANDOM = "random"
PERFECT = "perfect"
# No feature of a user's can take one of these names.
RESERVED = {*COLUMNS, *FEATURES, RANDOM, PERFECT, "preset", "run_id", "born", "died", "deleted", "spared", "lead_props"}


class History:
    """Takes a run's rounds in order, and adds the columns that look back. `counter` is what `saving` stands for."""

    def __init__(self, counter: str = "props") -> None:
        self.counter = counter
        self.idx: NDArray[Any] = np.empty(0, np.int64)  # the clauses of the latest round
        self.totals: dict[str, NDArray[Any]] = {}  # their uses and their savings, over all rounds so far

    def advance(self, now: Any, rows: Columns, wanted: Iterable[str]) -> dict[str, NDArray[Any]]:
        """Take in the round that ends at conflict `now`, and return its wanted columns.

        `rows` holds the round's clauses in order of `idx`, and has the column `born`.
        """
        known = dict(rows)
        known["age"] = now - rows["born"]
        if self.counter in rows:
            known["saving"] = rows[self.counter]
        in_this_round, in_last_round = shared_places(rows["idx"], self.idx)
        for name in ("used", "saving"):
            if name not in known:
                continue
            total = known[name].astype(np.int64)
            if name in self.totals:
                total[in_this_round] += self.totals[name][in_last_round]
            self.totals[name] = total
            known[f"past_{name}"] = total
        self.idx = rows["idx"]
        return {name: _as_64_bits(known[name]) for name in wanted}


def _as_64_bits(column: NDArray[Any]) -> NDArray[Any]:
    return column.astype(np.float64 if column.dtype.kind == "f" else np.int64)


def shared_places(first: NDArray[Any], second: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the places, in each of two sorted arrays, of the values that both hold."""
    # A value above all of `second` would get a place beyond its end.
    end = np.searchsorted(first, second[-1], "right") if len(second) else 0
    candidates = first[:end]
    places = np.searchsorted(second, candidates)
    found = np.flatnonzero(second[places] == candidates)
    return found, places[found]
