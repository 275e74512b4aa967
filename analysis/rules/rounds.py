"""Reads a stored run round by round: what a cleaning knew of each clause, and what the clause did in the next round.

DuckDB would take several times as long to join and sort these rows as to fetch them. So NumPy joins them.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, OF_WORK, History, shared_places
from queries.figures.needs import Needs, feature_needs
from queries.figures.request import PART
from queries.reader import Reader, explained
from queries.schema import metadata
from queries.spans import among
from queries.storage.rows import Columns
from queries.texts import literal
from queries.threads import Cursor

BATCH_ROWS = 2_000_000  # about so many rows of `data` are fetched at a time
ALWAYS_READ = ("cleanno", "idx", "born", "spared", "used")
# The columns that hold for a clause's whole life, by their table.
LIFELONG = {"clauses": ("born", "birth_size", "birth_glue"), "proof_use": ("in_core",)}
ROUNDS = """
    SELECT cleanno, n, conflicts AS now
    FROM (SELECT cleanno, count(*) AS n FROM data WHERE run_id = {run} GROUP BY cleanno)
    LEFT JOIN (FROM cleanings WHERE run_id = {run}) USING (cleanno)
    ORDER BY cleanno"""


class Transition(NamedTuple):
    """The clauses that went from one round into the next."""

    known: Columns  # what the cleaning between the two rounds knew of them
    next: Columns  # their `cleanno`, their `part` and the outcomes that were asked for, in that next round


def stored_features(reader: Reader, run_ids: Sequence[int]) -> list[str]:
    """Return the names of the users' features that any of these runs stored."""
    sql = f"SELECT DISTINCT name FROM clause_features WHERE {among(run_ids)} ORDER BY 1"
    return [name for (name,) in reader.raw.execute(sql).fetchall()]


def column_needs(reader: Reader, columns: Collection[str]) -> Needs:
    """Return what a run must have been asked for, to have these columns of a keep rule."""
    needs = feature_needs(reader, set(columns).difference(COLUMNS))
    if any(column in OF_WORK for column in columns):
        needs |= {"data.cost"}
    return needs


def transitions(
    raw: Cursor, run_id: int, wanted: Sequence[str], counter: str, spared_only: bool, outcomes: Collection[str] = ()
) -> Iterator[Transition]:
    """Yield the clauses that outlived each cleaning of a run, or only those of its spared sample.

    The other arguments are those of `read_rounds`.
    """
    for (known, rows), (_, next_rows) in pairwise(read_rounds(raw, run_id, wanted, counter, outcomes)):
        before, after = shared_places(rows["idx"], next_rows["idx"])
        if spared_only:
            is_spared = np.ma.filled(rows["spared"][before], False)
            before = before[is_spared]
            after = after[is_spared]
        if len(before) and next_rows["cleanno"][0] == rows["cleanno"][0] + 1:
            yield Transition(
                known={name: column[before] for name, column in known.items()},
                next={name: next_rows[name][after] for name in ("cleanno", "part", *outcomes)},
            )


def read_rounds(
    raw: Cursor, run_id: int, wanted: Sequence[str], counter: str = "props", outcomes: Collection[str] = ()
) -> Iterator[tuple[Columns, Columns]]:
    """Yield two tables for each round: the `wanted` columns of a keep rule, and the stored rows with the `outcomes`.

    `counter` is what the column `saving` stands for.
    """
    names = {*ALWAYS_READ, counter, *outcomes, *wanted}
    lifelong = _lifelong_tables(raw, run_id, names)
    lifelong += [_feature_table(raw, run_id, feature) for feature in set(wanted).difference(COLUMNS)]
    of_each_round = names.difference(*LIFELONG.values())
    of_data = [name for name in of_each_round if name in metadata.tables["data"].c]
    history = History(counter)
    for now, rows in _stored_rounds(raw, run_id, of_data):
        for table in lifelong:
            rows.update(table.look_up(rows["idx"]))
        rows = {name: _plain_if_complete(column) for name, column in rows.items()}
        yield history.advance(now, rows, wanted), rows


def _plain_if_complete(column: NDArray[Any]) -> NDArray[Any]:
    """Return a column without NULLs as a plain array, and any other as it is."""
    return column if np.ma.is_masked(column) else np.ma.getdata(column)


def _stored_rounds(raw: Cursor, run_id: int, columns: list[str]) -> Iterator[tuple[Any, dict[str, NDArray[Any]]]]:
    """Yield, for each round, the conflict at which it ends and its rows of the table `data`."""
    rounds = _fetch(raw, ROUNDS.format(run=int(run_id)))
    batch_of_round = rounds["n"].cumsum() // BATCH_ROWS
    for batch in np.unique(batch_of_round):
        in_batch = batch_of_round == batch
        cleanno = rounds["cleanno"][in_batch]
        table = _stored_rows(raw, run_id, columns, cleanno[0], cleanno[-1])
        bounds = pairwise([0, *rounds["n"][in_batch].cumsum()])
        for (start, end), now in zip(bounds, rounds["now"][in_batch], strict=True):
            yield now, {name: column[start:end] for name, column in table.items()}


def _stored_rows(raw: Cursor, run_id: int, columns: list[str], first: int, last: int) -> Columns:
    """Return the rows of `data` from the first round to the last, in order of round and idx."""
    condition = f"run_id = {int(run_id)} AND cleanno BETWEEN {first} AND {last}"
    table = _fetch(raw, f"SELECT {', '.join(columns)}, {PART} AS part FROM data WHERE {condition}")
    cleanno = table["cleanno"]
    idx = table["idx"]
    is_same_round = cleanno[1:] == cleanno[:-1]
    is_in_order = np.where(is_same_round, idx[1:] > idx[:-1], cleanno[1:] > cleanno[:-1])
    if np.all(is_in_order):  # which is how a run stores them
        return table
    order = np.lexsort((idx, cleanno))
    return {name: column[order] for name, column in table.items()}


class _LifelongTable:
    """Columns that hold for a clause's whole life, by the clause's `idx`."""

    def __init__(self, columns: Columns) -> None:
        self.idx = pd.Index(columns["idx"])
        self.columns = {name: column for name, column in columns.items() if name != "idx"}

    def look_up(self, idx: NDArray[Any]) -> Columns:
        """Return the columns of these clauses. They are NULL for a clause that has no row."""
        places = self.idx.get_indexer(pd.Index(idx, copy=False))
        has_row = places >= 0
        if has_row.all():
            return {name: column[places] for name, column in self.columns.items()}
        found = {}
        for name, column in self.columns.items():
            found[name] = np.ma.masked_all(len(idx), column.dtype)
            found[name][has_row] = column[places[has_row]]
        return found


def _lifelong_tables(raw: Cursor, run_id: int, names: set[str]) -> list[_LifelongTable]:
    """Fetch those of the `LIFELONG` columns that are among the names."""
    tables = []
    for table, columns in LIFELONG.items():
        if asked := [name for name in columns if name in names]:
            sql = f"SELECT idx, {', '.join(asked)} FROM {table} WHERE run_id = {int(run_id)}"
            tables.append(_LifelongTable(_fetch(raw, sql)))
    return tables


def _feature_table(raw: Cursor, run_id: int, feature: str) -> _LifelongTable:
    """Fetch the values of a user's feature, with NaN for NULL."""
    sql = f"SELECT idx, value FROM clause_features WHERE run_id = {int(run_id)} AND name = {literal(feature)}"
    rows = _fetch(raw, sql)
    return _LifelongTable({"idx": rows["idx"], feature: np.ma.filled(rows["value"].astype(float), np.nan)})


def _fetch(raw: Cursor, sql: str) -> Any:
    with explained():
        return raw.execute(sql).fetchnumpy()
