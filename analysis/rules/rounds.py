"""Reads a stored run round by round: what a cleaning knew of each clause, and what the clause did in the next round."""

import json
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, OF_WORK, Columns, History, matches
from queries.figures.declaration import PART
from queries.figures.needs import Needs, feature_needs
from queries.reader import Reader, explained
from queries.schema import metadata
from queries.spans import among
from queries.texts import literal
from queries.threads import Cursor

SAVINGS = ("props", "bogoprops", "decisions")
# What a clause's worth in a round may be counted in, and the column that holds it.
TARGETS = {name: name for name in (*SAVINGS, "conflicts", "used", "implied")} | {"core": "in_core"}
WORTH = {"conflicts": "conflicts", "used": "uses", "implied": "implications", "core": "clauses of the core"}
BATCH_ROWS = 2_000_000
ALWAYS_READ = ("cleanno", "idx", "born", "spared", "used")
OF_THE_CLAUSE = {"born": "clauses", "birth_size": "clauses", "birth_glue": "clauses", "in_core": "proof_use"}
ROUNDS = """
    SELECT cleanno, n, conflicts AS now
    FROM (SELECT cleanno, count(*) AS n FROM data WHERE run_id = {run} GROUP BY cleanno)
    LEFT JOIN (FROM cleanings WHERE run_id = {run}) USING (cleanno)
    ORDER BY cleanno"""


class Step(NamedTuple):
    """The clauses that went from one round into the next."""

    known: Columns
    next: Columns  # their `cleanno`, their `part` and the outcomes that were asked for, in that next round


def stored_features(reader: Reader, run_ids: Sequence[int]) -> list[str]:
    sql = f"SELECT DISTINCT name FROM clause_features WHERE {among(run_ids)} ORDER BY 1"
    return [name for (name,) in reader.raw.execute(sql).fetchall()]


def need_of_target(counter: str) -> str:
    """What a run must have, for a clause's worth to be counted in this."""
    return "data proof_use.in_core" if counter == "core" else f"data.{TARGETS[counter]}"


def needs_of(reader: Reader, columns: Collection[str]) -> Needs:
    """What a run must have been asked for, to have these columns of a keep rule."""
    features = feature_needs(reader, set(columns).difference(COLUMNS))
    return features if set(columns).isdisjoint(OF_WORK) else features | {"data.cost"}


def read_rounds(
    raw: Cursor, run_id: int, wanted: Sequence[str], counter: str = "props", outcomes: Collection[str] = ()
) -> Iterator[tuple[Columns, Columns]]:
    """For each round, the wanted columns of a keep rule; and the rows as they are stored, with the `outcomes`."""
    names = {*ALWAYS_READ, counter, *outcomes, *wanted}
    of_data = [name for name in names if name in metadata.tables["data"].c and name not in OF_THE_CLAUSE]
    of_clauses, history = _tables_of_clauses(raw, run_id, names, set(wanted).difference(COLUMNS)), History(counter)
    rounds = _fetch(raw, ROUNDS.format(run=int(run_id)))
    batch_of_round = rounds["n"].cumsum() // BATCH_ROWS
    for batch in np.unique(batch_of_round):
        cleanno, sizes, ends = (column[batch_of_round == batch] for column in rounds.values())
        table = _stored_rows(raw, run_id, of_data, cleanno[0], cleanno[-1])
        for (start, end), now in zip(pairwise([0, *sizes.cumsum()]), ends, strict=True):
            rows = {name: column[start:end] for name, column in table.items()}
            for clauses in of_clauses:
                rows |= clauses.looked_up(rows["idx"])
            rows = {name: column if np.ma.is_masked(column) else np.ma.getdata(column) for name, column in rows.items()}
            yield history.advance(now, rows, wanted), rows


# DuckDB would take several times as long to join and sort these rows as to fetch them. So NumPy joins them.


def _stored_rows(raw: Cursor, run_id: int, columns: list[str], first: int, last: int) -> Columns:
    """In order of round and idx, which is how a run stores them."""
    rows = f"run_id = {int(run_id)} AND cleanno BETWEEN {first} AND {last}"
    table = _fetch(raw, f"SELECT {', '.join(columns)}, {PART} AS part FROM data WHERE {rows}")
    cleanno, idx = table["cleanno"], table["idx"]
    if np.all(np.where(cleanno[1:] == cleanno[:-1], idx[1:] > idx[:-1], cleanno[1:] > cleanno[:-1])):
        return table
    order = np.lexsort((idx, cleanno))
    return {name: column[order] for name, column in table.items()}


class _OfClauses:
    """Columns that hold for a clause's whole life, by its `idx`."""

    def __init__(self, columns: Columns) -> None:
        self.idx, self.columns = pd.Index(columns.pop("idx")), columns

    def looked_up(self, idx: NDArray[Any]) -> Columns:
        """They are NULL for a clause that has no row."""
        places = self.idx.get_indexer(pd.Index(idx, copy=False))
        has_row = places >= 0
        if has_row.all():
            return {name: column[places] for name, column in self.columns.items()}
        found = {name: np.ma.masked_all(len(idx), column.dtype) for name, column in self.columns.items()}
        for name, column in self.columns.items():
            found[name][has_row] = column[places[has_row]]
        return dict(found)


def _tables_of_clauses(raw: Cursor, run_id: int, names: set[str], features: set[str]) -> list[_OfClauses]:
    tables, rows = [], f"run_id = {int(run_id)}"
    for table in dict.fromkeys(OF_THE_CLAUSE.values()):
        if columns := [name for name in names if OF_THE_CLAUSE.get(name) == table]:
            tables.append(_OfClauses(_fetch(raw, f"SELECT idx, {', '.join(columns)} FROM {table} WHERE {rows}")))
    for name in features:
        sql = f"SELECT idx, value FROM clause_features WHERE {rows} AND name = {literal(name)}"
        idx, values = _fetch(raw, sql).values()
        tables.append(_OfClauses({"idx": idx, name: np.ma.filled(values.astype(float), np.nan)}))
    return tables


def _fetch(raw: Cursor, sql: str) -> Any:
    with explained():
        return raw.execute(sql).fetchnumpy()


def steps(
    raw: Cursor, run_id: int, wanted: Sequence[str], counter: str, spared_only: bool, outcomes: Collection[str] = ()
) -> Iterator[Step]:
    for (known, rows), (_, later) in pairwise(read_rounds(raw, run_id, wanted, counter, outcomes)):
        here, there = matches(rows["idx"], later["idx"])
        if spared_only:
            spared = np.ma.filled(rows["spared"][here], False)
            here, there = here[spared], there[spared]
        if len(here) and later["cleanno"][0] == rows["cleanno"][0] + 1:
            yield Step(
                {name: column[here] for name, column in known.items()},
                {name: later[name][there] for name in ("cleanno", "part", *outcomes)},
            )


def has_spared_sample(run: Any) -> bool:
    return options_of(run).get("spare_rate", 0) > 0


def is_censored(run: Any) -> bool:
    """Whether a policy chose the clauses whose next round the run can show."""
    blind = options_of(run).get("cleaning") in ("none", "random") and not isinstance(run.keep_by, str)
    return not (blind or has_spared_sample(run))


def options_of(run: Any) -> dict[str, Any]:
    return json.loads(run.options) if isinstance(run.options, str) else {}
