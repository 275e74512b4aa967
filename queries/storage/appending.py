"""Appends rows to the tables in few statements, since a statement costs as much as some ten thousand rows."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray

from queries.schema import metadata
from queries.storage.rows import Columns
from queries.texts import literal

GATHERED_BYTES = 2**22


def select_of(rows: Sequence[Mapping[str, Any]]) -> str:
    """A SELECT that gives these rows, with every value as text. What a row lacks is NULL.

    It binds no parameter, for which DuckDB would import pandas: a fifth of the time of a short run.
    """
    names = dict.fromkeys(name for row in rows for name in row)
    text = json.dumps(rows, ensure_ascii=False, default=lambda number: number.item())  # NumPy's
    text = text.encode(errors="replace").decode()  # a file's name need not be Unicode
    structure = json.dumps([dict.fromkeys(names, "VARCHAR")])
    return f"SELECT unnest(from_json({literal(text)}, {literal(structure)}), recursive := true)"


class Appender:
    """Gathers small pieces of tables, of any runs. Call `flush` at the end."""

    def __init__(self, raw: duckdb.DuckDBPyConnection) -> None:
        self.raw = raw
        # By the table, and by the names and the kinds of the columns, in which runs may differ.
        self._pieces: dict[tuple[str, tuple[str, ...], str], list[tuple[int, Columns]]] = defaultdict(list)
        self._bytes = 0

    def add(self, run_id: int, table: str, columns: Columns) -> None:
        kinds = "".join(column.dtype.kind for column in columns.values())
        self._pieces[table, tuple(columns), kinds].append((run_id, columns))
        self._bytes += sum(column.nbytes for column in columns.values())
        if self._bytes >= GATHERED_BYTES:
            self.flush()

    def flush(self) -> None:
        for (table, names, _), pieces in self._pieces.items():
            lengths = [len(columns[names[0]]) for _, columns in pieces]
            run_ids = np.repeat(np.array([run_id for run_id, _ in pieces], np.int32), lengths)
            joined = {name: _joined([columns[name] for _, columns in pieces]) for name in names}
            self._insert(table, {"run_id": run_ids} | joined)
        self._pieces.clear()
        self._bytes = 0

    def _insert(self, table: str, columns: Columns) -> None:
        arrays, values = {}, {}
        for name, column in columns.items():
            name = metadata.tables[table].c[name].name  # nothing but a known name reaches the SQL
            arrays[name], values[name] = np.ascontiguousarray(np.ma.getdata(column)), f'"{name}"'
            if np.ma.is_masked(column):
                arrays[f"{name}_null"] = np.ma.getmaskarray(column)
                values[name] = f'CASE WHEN NOT {name}_null THEN "{name}" END'
        self.raw.register("batch", arrays)
        selected = ", ".join(f'{value} AS "{name}"' for name, value in values.items())
        self.raw.execute(f"INSERT INTO {table} BY NAME SELECT {selected} FROM batch")
        self.raw.unregister("batch")
        arrays.clear()  # DuckDB holds this dictionary until the transaction ends, and so would hold a whole run


def _joined(pieces: list[NDArray[Any]]) -> NDArray[Any]:
    if len(pieces) == 1:
        return pieces[0]
    return np.ma.concatenate(pieces) if any(map(np.ma.isMaskedArray, pieces)) else np.concatenate(pieces)
