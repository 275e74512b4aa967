"""Reads runs' stickiness for Sim, and says what could mislead in it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.errors import DatabaseError
from queries.figures.declaration import Request
from queries.reader import Reader
from queries.statistics.similarity import Sticks, overlaps


def load_sticks(reader: Reader, run_id: int, variables: Sequence[int] | None = None) -> Sticks:
    def columns(sql: str) -> list[NDArray[np.int64]]:
        return [np.asarray(column) for column in reader.raw.execute(sql, [int(run_id)]).fetchnumpy().values()]

    items, levels = columns("SELECT x::BIGINT, n FROM sticky_vars WHERE run_id = ? ORDER BY x")
    x, y, both = columns("SELECT x, y, n_xy FROM sticky_pairs WHERE run_id = ?")
    if variables is not None:
        if len(missing := np.setdiff1d(variables, items)):
            raise DatabaseError(f"Run {run_id} did not watch variable {missing[0]}. Repeat it with --sticky-vars LIST.")
        listed = np.isin(np.abs(items), variables)
        items, levels = items[listed], levels[listed]
        listed = np.isin(x, items) & np.isin(y, items)
        x, y, both = x[listed], y[listed], both[listed]
    place = np.zeros(2 * items[-1] + 1, np.int64)
    place[items] = np.arange(len(items))  # negative literals index from the end
    x, y = place.take(x), place.take(y)
    return Sticks(int(run_id), items, x * len(items) + y, both / (levels.take(x) + levels.take(y) - both))


def warn_of(reader: Reader, pairs: pd.DataFrame) -> None:
    """What a reader of these pairs' Sim must know."""
    run_ids = sorted({*pairs["run_a"], *pairs["run_b"]})
    searches = reader.select("SELECT run_id, instance_hash || search_hash AS search FROM runs", run_ids)
    search = searches.set_index("run_id")["search"].dropna()
    sql = """SELECT run_id, bit_xor(hash(variable))::TEXT AS which FROM variables v
             SEMI JOIN sticky_vars s ON s.run_id = v.run_id AND s.x = v.variable
             WHERE removed IS NOT NULL GROUP BY run_id"""
    removed = reader.select(sql, run_ids).set_index("run_id")["which"].reindex(run_ids, fill_value="")
    causes = {
        "Sim is undefined for {}: no two watched variables shared a level.": pairs["sim"].isna(),
        "One search was repeated in {}, so their Sim shows nothing. Give each run its own --seed.": (
            pairs["run_a"].map(search) == pairs["run_b"].map(search)
        ),
        "Watched variables were eliminated or substituted in one run only, which lowers Sim, in {}.": (
            pairs["run_a"].map(removed) != pairs["run_b"].map(removed)
        ),
    }
    for text, applies in causes.items():
        if len(found := pairs[applies]):
            more = f" (and {len(found) - 1:,} more pairs)" if len(found) > 1 else ""
            reader.warn(text.format(f"runs {found['run_a'].iloc[0]} and {found['run_b'].iloc[0]}{more}"))


def sim_of_groups(reader: Reader, ask: Request, groups: pd.DataFrame) -> pd.DataFrame:
    """The rows of the query `sim`, from a row per set of comparable runs."""
    rows = [
        (a.run_id, b.run_id, *overlap.figures().values(), instance, coverage, overlap.paired)
        for run_ids, instance, coverage in groups.itertuples(index=False)
        for a, b, overlap in overlaps([load_sticks(reader, run_id) for run_id in run_ids])
    ]
    pairs = pd.DataFrame(rows, columns=["run_a", "run_b", "sim", "baseline", "instance", "coverage", "paired"])
    if rows:
        warn_of(reader, pairs)
    return pairs.sort_values(["run_a", "run_b"], ignore_index=True)
