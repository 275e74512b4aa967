"""The files of a spooled run.

Finished rows go into numbered batches. The tail, which is replaced as a whole, holds the `runs` row, the rows that are
still changing, and the number of batches that belong with them.

Each file is a zip archive, for its checksums. It has three members: the `header`; the bytes of all `columns`, one after
the other; and their `layout`. A member for each column would take a tiny run longer to write than to solve.
"""

import io
import json
import time
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from solver.process.retrying import disk_error, retries_so_far, with_retries
from tracker.background import Background

T = TypeVar("T")
Table = tuple[str, dict[str, NDArray[Any]]]
TAIL = "tail.npz"
BATCH_BYTES = 2**24
ALIGNMENT = 8  # bytes, at a multiple of which each column starts
RETRY_PAUSES = (0.05, 0.5, 2.0)  # seconds


class TornFileError(Exception):
    def __init__(self, path: Path) -> None:
        self.path = path


def batch_name(number: int) -> str:
    return f"{number:06}.npz"


class BatchWriter:
    """With a `background`, files are written there, in order. No array may change once the writer has it."""

    def __init__(self, folder: Path, background: Background | None = None) -> None:
        self.folder, self.background, self.batches = folder, background, 0
        self._pending: list[Table] = []
        self._bytes = 0
        self.last_cpu_seconds = 0.0  # what the last file took to write
        self._earlier_retries = retries_so_far()

    def add(self, tables: Iterator[Table]) -> None:
        for table, columns in tables:
            self._pending.append((table, columns))
            self._bytes += sum(column.nbytes for column in columns.values())

    @property
    def full(self) -> bool:
        return self._bytes >= BATCH_BYTES

    @property
    def was_held_up(self) -> bool:
        """Whether any write has had to be tried again since this writer began."""
        return retries_so_far() > self._earlier_retries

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
        if self.background:
            self.background.submit(self._write_now, name, tables, header)
        else:
            self._write_now(name, tables, header)

    def _write_now(self, name: str, tables: list[Table], header: dict[str, Any]) -> None:
        try:
            with_retries(lambda: self._try_writing(name, tables, header), self.folder.parent)
        except OSError as error:
            raise disk_error(self.folder.parent, error) from error

    def _try_writing(self, name: str, tables: list[Table], header: dict[str, Any]) -> None:
        start = time.thread_time()
        partial = self.folder / "partial"
        try:
            with zipfile.ZipFile(partial, "w") as archive:
                archive.writestr("header", json.dumps(header))
                with archive.open("columns", "w", force_zip64=True) as member:
                    layout = [(key, *_put(member, pieces)) for key, pieces in _pieces_by_key(tables).items()]
                archive.writestr("layout", json.dumps(layout))
            partial.replace(self.folder / name)
        except OSError:
            partial.unlink(missing_ok=True)
            raise
        self.last_cpu_seconds = time.thread_time() - start


def _pieces_by_key(tables: list[Table]) -> dict[str, list[NDArray[Any]]]:
    """A column's values are under TABLE.COLUMN. If it has NULLs, their mask is under TABLE.COLUMN.null."""
    parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
    for table, columns in tables:
        for column, values in columns.items():
            parts[f"{table}.{column}"].append(values)
    for key, pieces in list(parts.items()):
        if any(map(np.ma.is_masked, pieces)):
            parts[f"{key}.null"] = [np.ma.getmaskarray(piece) for piece in pieces]
    return parts


def _put(member: IO[bytes], pieces: list[NDArray[Any]]) -> tuple[str, int]:
    """Writes one column, and returns its type and length."""
    kind, length = np.result_type(*pieces), sum(map(len, pieces))
    for piece in pieces:
        member.write(np.ascontiguousarray(piece, kind).view(np.uint8).data)
    member.write(bytes(_padding(length * kind.itemsize)))
    return kind.str, length


def _padding(size: int) -> int:
    return -size % ALIGNMENT


def read_header(path: Path) -> dict[str, Any]:
    return _read(path, _header)


def read_tables(path: Path) -> Iterator[Table]:
    return ((table, columns) for table, columns in _read(path, _tables).items() if len(next(iter(columns.values()))))


def _read(path: Path, parse: Callable[[BinaryIO], T]) -> T:
    """A file is torn only if it is missing, or its bytes can be read and make no sense.

    A torn archive fails in whatever way its bytes lead the reader to, and `zipfile` reports a failing disk as a bad
    archive. So after any failure, reading and parsing are tried apart.
    """
    with suppress(Exception), path.open("rb") as file:
        return parse(file)
    try:
        content = patiently(path.read_bytes)
    except FileNotFoundError as error:
        raise TornFileError(path) from error
    try:
        return parse(io.BytesIO(content))
    except MemoryError:
        raise
    except Exception as error:
        raise TornFileError(path) from error


def patiently(read: Callable[[], T]) -> T:
    """A network file system gives errors that pass, such as ESTALE and EIO."""
    for pause in RETRY_PAUSES:
        try:
            return read()
        except FileNotFoundError:
            raise
        except OSError:
            time.sleep(pause)
    return read()


def _header(file: BinaryIO) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("header"))


def _tables(file: BinaryIO) -> dict[str, dict[str, NDArray[Any]]]:
    arrays = _arrays(file)
    tables: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
    for key, values in arrays.items():
        if key.count(".") == 1:
            table, column = key.split(".")
            nulls = arrays.get(f"{key}.null")
            tables[table][column] = values if nulls is None else np.ma.masked_array(values, nulls)
    return tables


def _arrays(file: BinaryIO) -> dict[str, NDArray[Any]]:
    with zipfile.ZipFile(file) as archive:
        if "layout" not in archive.namelist():  # spooled by release 0.3.0 or before, with a member for each column
            members = set(archive.namelist()) - {"header"}
            return {name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name))) for name in sorted(members)}
        layout, content = json.loads(archive.read("layout")), archive.read("columns")
    arrays, start = {}, 0
    for key, kind, length in layout:
        arrays[key] = array = np.frombuffer(content, kind, length, start)
        start += array.nbytes + _padding(array.nbytes)
    return arrays
