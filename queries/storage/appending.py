"""Appends rows to the tables in few statements, since a statement costs as much as some ten thousand rows."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import duckdb
import numpy as np
from numpy.typing import NDArray

from queries.schema import metadata
from queries.storage.rows import Columns
from queries.texts import literal

GATHERED_BYTES = 2**22  # once an appender holds this much, it inserts it


def select_of(rows: Sequence[Mapping[str, Any]]) -> str:
    """Return a SELECT that gives these rows, with every value as text. What a row lacks is NULL.

    It binds no parameter, for which DuckDB would import pandas: a fifth of the time of a short run.
    """
    column_types: dict[str, str] = {}
    for row in rows:
        column_types |= dict.fromkeys(row, "VARCHAR")
    structure = json.dumps([column_types])
    text = json.dumps(rows, ensure_ascii=False, default=lambda numpy_number: numpy_number.item())
    text = text.encode(errors="replace").decode()  # a file's name need not be Unicode
    return f"SELECT unnest(from_json({literal(text)}, {literal(structure)}), recursive := true)"


class _PieceLayout(NamedTuple):
    """What pieces must agree in to share a statement. Runs may differ in the columns of a table, and in their types."""

    table: str
    names: tuple[str, ...]
    kinds: tuple[str, ...]  # NumPy's letter for each column's type


class Appender:
    """Gathers small pieces of tables, of any runs, and inserts them together. Call `flush` at the end."""

    def __init__(self, raw: duckdb.DuckDBPyConnection) -> None:
        self.raw = raw
        self._pieces: dict[_PieceLayout, list[tuple[int, Columns]]] = defaultdict(list)  # each with its run
        self._bytes = 0

    def add(self, run_id: int, table: str, columns: Columns) -> None:
        """Take some rows of one run for a table. They may be inserted only later."""
        kinds = tuple(column.dtype.kind for column in columns.values())
        layout = _PieceLayout(table, tuple(columns), kinds)
        self._pieces[layout].append((run_id, columns))
        self._bytes += sum(column.nbytes for column in columns.values())
        if self._bytes >= GATHERED_BYTES:
            self.flush()

    def flush(self) -> None:
        """Insert all rows that have been gathered."""
        for layout, pieces in self._pieces.items():
            self._insert(layout.table, _join_pieces(layout.names, pieces))
        self._pieces.clear()
        self._bytes = 0

    def _insert(self, table: str, columns: Columns) -> None:
        """Insert columns in one statement. A mask goes to DuckDB as an array of its own, which selects the NULLs."""
        arrays = {}
        selected = []
        for given_name, column in columns.items():
            name = metadata.tables[table].columns[given_name].name  # nothing but a known name reaches the SQL
            arrays[name] = np.ascontiguousarray(np.ma.getdata(column))
            expression = f'"{name}"'
            if np.ma.is_masked(column):
                arrays[f"{name}_null"] = np.ma.getmaskarray(column)
                expression = f"CASE WHEN NOT {name}_null THEN {expression} END"
            selected.append(f'{expression} AS "{name}"')
        self.raw.register("batch", arrays)
        self.raw.execute(f"INSERT INTO {table} BY NAME SELECT {', '.join(selected)} FROM batch")
        self.raw.unregister("batch")
        arrays.clear()  # DuckDB holds this dictionary until the transaction ends, and so would hold a whole run


def _join_pieces(names: Sequence[str], pieces: list[tuple[int, Columns]]) -> Columns:
    """Join pieces that all have these columns, and add the column `run_id`."""
    run_ids = np.array([run_id for run_id, _ in pieces], np.int32)
    lengths = [len(columns[names[0]]) for _, columns in pieces]
    joined: dict[str, NDArray[Any]] = {"run_id": np.repeat(run_ids, lengths)}
    for name in names:
        joined[name] = _concatenate([columns[name] for _, columns in pieces])
    return joined


def _concatenate(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    """Join arrays and keep their masks. A single array is not copied."""
    if len(arrays) == 1:
        return arrays[0]
    if any(np.ma.isMaskedArray(array) for array in arrays):
        return np.ma.concatenate(arrays)
    return np.concatenate(arrays)
