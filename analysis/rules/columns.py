"""What a cleaning can know of a clause. `track rank`, `track learn` and live keep rules all get it from `History`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]  # a masked array holds NULLs

# These are as the tables `data` and `clauses` store them.
OF_THE_ROUND = (
    *("cleanno", "idx", "size", "glue", "start_size", "start_glue", "activity", "used", "alive", "idle", "use_rate"),
    *("conflicts", "props", "bogoprops", "decisions", "implied", "cost", "implied_rate", "cost_rate"),
    *("effort_cost", "effort_rate"),
)
OF_THE_BIRTH = ("birth_size", "birth_glue")
OF_WORK = ("implied", "cost", "implied_rate", "cost_rate", "effort_cost", "effort_rate")  # what that measure counts
COLUMNS = (*OF_THE_ROUND, *OF_THE_BIRTH, "age", "saving", "past_used", "past_saving")


class Feature(NamedTuple):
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
RANDOM, PERFECT = "random", "perfect"
# No feature of a user's can take one of these names.
RESERVED = {*COLUMNS, *FEATURES, RANDOM, PERFECT, "preset", "run_id", "born", "died", "deleted", "spared", "lead_props"}


class History:
    """Takes a run's rounds in order, and adds the columns that look back. `counter` is what `saving` stands for."""

    def __init__(self, counter: str = "props") -> None:
        self.counter = counter
        self.idx: NDArray[Any] = np.empty(0, np.int64)
        self.totals: Columns = {}

    def advance(self, now: Any, rows: Columns, wanted: Iterable[str]) -> Columns:
        """`rows` are those of a round that ends at conflict `now`, in order of idx and with `born`."""
        known = rows | {"age": now - rows["born"]} | ({"saving": rows[self.counter]} if self.counter in rows else {})
        here, there = matches(rows["idx"], self.idx)
        for name in {"used", "saving"} & known.keys():
            total = known[f"past_{name}"] = known[name].astype(np.int64)
            total[here] += self.totals.get(name, total)[there]
            self.totals[name] = total
        self.idx = rows["idx"]
        return {name: known[name].astype(np.float64 if known[name].dtype.kind == "f" else np.int64) for name in wanted}


def matches(idx: NDArray[Any], among: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The places, in each of two sorted arrays, of the values that both hold."""
    places = np.searchsorted(among, idx[: np.searchsorted(idx, among[-1], "right") if len(among) else 0])
    found = np.flatnonzero(among[places] == idx[: len(places)])
    return found, places[found]
