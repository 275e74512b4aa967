"""The files of a spooled run.

Finished rows go into numbered batches. The tail, which is replaced as a whole, holds the `runs` row, the rows that are
still changing, and the number of batches that belong with them. Each file is a NumPy archive, with checksums.
"""

import json
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.errors import InputError

Table = tuple[str, dict[str, NDArray[Any]]]
TAIL = "tail.npz"
BATCH_BYTES = 2**24


class TornFileError(Exception):
    def __init__(self, path: Path) -> None:
        self.path = path


def batch_name(number: int) -> str:
    return f"{number:06}.npz"


class BatchWriter:
    def __init__(self, folder: Path) -> None:
        self.folder, self.batches = folder, 0
        self._pending: list[Table] = []
        self._bytes = 0

    def add(self, tables: Iterator[Table]) -> None:
        for table, columns in tables:
            self._pending.append((table, columns))
            self._bytes += sum(column.nbytes for column in columns.values())

    @property
    def full(self) -> bool:
        return self._bytes >= BATCH_BYTES

    def write_batch(self, row: dict[str, Any]) -> None:
        """A batch carries the `runs` row of its time too, which serves if later files are torn."""
        if self._pending:
            self._write(batch_name(self.batches), self._pending, {"row": row, "batches": self.batches + 1})
            self.batches += 1
            self._pending, self._bytes = [], 0

    def write_tail(self, row: dict[str, Any], tables: Iterator[Table]) -> None:
        self.write_batch(row)
        self._write(TAIL, list(tables), {"row": row, "batches": self.batches})

    def _write(self, name: str, tables: list[Table], header: dict[str, Any]) -> None:
        parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
        for table, columns in tables:
            for column, values in columns.items():
                parts[f"{table}.{column}"].append(values)
        partial = self.folder / "partial"
        try:
            with zipfile.ZipFile(partial, "w") as archive:
                archive.writestr("header", json.dumps(header))
                for key, pieces in parts.items():
                    _put(archive, key, [np.ma.getdata(piece) for piece in pieces])
                    if any(map(np.ma.is_masked, pieces)):
                        _put(archive, f"{key}.null", [np.ma.getmaskarray(piece) for piece in pieces])
            partial.replace(self.folder / name)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise InputError(f"Cannot write to {self.folder.parent}: {error.strerror}.") from error


def _put(archive: zipfile.ZipFile, key: str, pieces: list[NDArray[Any]]) -> None:
    kind = np.result_type(*pieces)
    header = {"descr": kind.str, "fortran_order": False, "shape": (sum(map(len, pieces)),)}
    with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for piece in pieces:
            member.write(np.ascontiguousarray(piece, kind).view(np.uint8).data)


def read_header(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            return json.loads(archive.read("header"))
    except Exception as error:  # A torn archive fails in whatever way its bytes lead the reader to.
        raise TornFileError(path) from error


def read_tables(path: Path) -> Iterator[Table]:
    tables: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
    try:
        with path.open("rb") as file, np.load(file) as archive:
            for key in archive.files:
                if key.count(".") == 1:
                    table, column = key.split(".")
                    nulls = f"{key}.null"
                    values = archive[key]
                    tables[table][column] = np.ma.masked_array(values, archive[nulls]) if nulls in archive else values
    except MemoryError:
        raise
    except Exception as error:
        raise TornFileError(path) from error
    return ((table, columns) for table, columns in tables.items() if len(next(iter(columns.values()))))
