"""The row that compares two runs' stickiness, and what can keep two runs from having one."""

from typing import Any

import numpy as np
import pandas as pd

from queries.statistics.similarity import Bootstrap, Overlap, Sticks, overlaps
from queries.storage.rows import Row


def obstacle(a: Row, b: Row, matched: bool = False) -> str | None:
    """Why two runs cannot be compared, if they cannot. `matched` says that the user has chosen their variables."""
    both = f"Runs {a['run_id']} and {b['run_id']}"
    if a["sticky_by"] != b["sticky_by"]:
        return f"{both} counted differently, by {a['sticky_by']} and by {b['sticky_by']}. Repeat one with --sticky-by."
    mend = "Name the variables that they share with --vars, or match them with --by-name."
    if not matched and a["instance_hash"] != b["instance_hash"]:
        return f"{both} are on different formulas ({a['instance']} and {b['instance']}). {mend}"
    if not matched and a["sticky_key"] != b["sticky_key"]:
        return f"{both} watched different variables ({a['sticky_vars']} and {b['sticky_vars']} of them). {mend}"
    return None


def figures_of(loaded: list[Sticks], coverage: str, population: int | None, first: bool) -> dict[tuple[int, int], Row]:
    """By the numbers of each two runs. If their variables are a sample of a `population`, Sim gets an interval."""
    bootstrap = Bootstrap(loaded, population) if population else None
    figures = {}
    for a, b, overlap in overlaps(loaded):
        row: dict[str, Any] = overlap.figures()
        row["low"], row["high"] = bootstrap.interval(a, b) if bootstrap else (np.nan, np.nan)
        row |= first_figures(overlap) if first else {}
        figures[a.run_id, b.run_id] = row | {"coverage": coverage, "paired": overlap.paired}
    return figures


def first_figures(overlap: Overlap) -> dict[str, float]:
    """The mean of 1 - |difference| over all pairs. Most pairs are near 0 in any run, so it is near 1 even by chance."""
    sums = {"first_similarity": overlap.shared, "first_baseline": overlap.by_chance}
    return {name: 1 - (overlap.total - 2 * shared) / (overlap.pairs or np.nan) for name, shared in sums.items()}


def row_of(a: Row, b: Row, figures: dict[tuple[int, int], Row]) -> Row:
    """Figures go by rising run numbers, so that they are the same whichever way round a pair is given."""
    run_a, run_b = a["run_id"], b["run_id"]
    row = {"run_a": run_a, "run_b": run_b} | figures[min(run_a, run_b), max(run_a, run_b)]
    row["instance"] = (
        a["instance"] if a["instance_hash"] == b["instance_hash"] else f"{a['instance']} and {b['instance']}"
    )
    for side, run in (("a", a), ("b", b)):
        row |= {f"{name}_{side}": run[name] for name in ("solver", "seed", "shuffle")}
    return row


def tidy(pairs: pd.DataFrame) -> pd.DataFrame:
    """An import has no seed, and shuffles are shown only where there are any."""
    shuffles = ["shuffle_a", "shuffle_b"]
    pairs = pairs.astype(dict.fromkeys(["seed_a", "seed_b", *shuffles], "Int64"))
    return pairs if pairs[shuffles].any(axis=None) else pairs.drop(columns=shuffles)
