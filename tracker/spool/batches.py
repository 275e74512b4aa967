"""Writes and reads the files of a spooled run.

Finished rows go into numbered files, the batches. One more file, the tail, is replaced as a whole at each checkpoint.
It holds the `runs` row, the rows that are still changing, and the number of batches that belong with them.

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
from typing import IO, Any, BinaryIO, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from queries.storage.rows import Row
from solver.process.retrying import disk_error, retries_so_far, with_retries
from tracker.background import Background

T = TypeVar("T")
TableChunk = tuple[str, dict[str, NDArray[Any]]]  # some rows of one table: its name, and an array for each column

FILE_SUFFIX = ".npz"
TAIL = f"tail{FILE_SUFFIX}"
NULL_SUFFIX = ".null"  # of the key under which a column's mask is stored
BATCH_BYTES = 2**24
ALIGNMENT = 8  # bytes, at a multiple of which each column starts
RETRY_PAUSES = (0.05, 0.5, 2.0)  # seconds


class TornFileError(Exception):
    """A file of the spool is torn: it is missing, or its bytes can be read and make no sense."""

    def __init__(self, path: Path) -> None:
        self.path = path


class _ArrayLayout(NamedTuple):
    """What the member `layout` says of one array in the member `columns`."""

    key: str
    dtype: str
    length: int


def batch_name(number: int) -> str:
    """Return the name of a batch's file. The names sort as the numbers do, and before the tail's."""
    return f"{number:06}{FILE_SUFFIX}"


class BatchWriter:
    """Gathers a run's rows, and writes them to its folder in the spool. No array may change once the writer has it.

    With a `background`, the files are written on that thread, in order.
    """

    def __init__(self, folder: Path, background: Background | None = None) -> None:
        self.folder = folder
        self.background = background
        self.batches = 0  # how many are written, or wait on the thread
        self.last_cpu_seconds = 0.0  # what the last file took to write
        self._pending: list[TableChunk] = []
        self._pending_bytes = 0
        self._earlier_retries = retries_so_far()

    def add(self, tables: Iterator[TableChunk]) -> None:
        """Keep these finished rows for the next batch."""
        for table, columns in tables:
            self._pending.append((table, columns))
            self._pending_bytes += sum(column.nbytes for column in columns.values())

    @property
    def full(self) -> bool:
        """Whether so many rows wait that it is time to write a batch."""
        return self._pending_bytes >= BATCH_BYTES

    @property
    def was_held_up(self) -> bool:
        """Whether any write has had to be tried again since this writer began."""
        return retries_so_far() > self._earlier_retries

    def write_batch(self, row: Row) -> None:
        """Write the rows that wait, if any, as a batch.

        A batch carries the `runs` row of its time too, which serves if later files are torn.
        """
        if not self._pending:
            return
        self._write(batch_name(self.batches), self._pending, {"row": row, "batches": self.batches + 1})
        self.batches += 1
        self._pending = []
        self._pending_bytes = 0

    def write_tail(self, row: Row, tables: Iterator[TableChunk]) -> None:
        """Write the rows that wait, and then a new tail with this `runs` row and these further rows."""
        self.write_batch(row)
        self._write(TAIL, list(tables), {"row": row, "batches": self.batches})

    def _write(self, name: str, tables: list[TableChunk], header: dict[str, Any]) -> None:
        if self.background:
            self.background.submit(self._write_now, name, tables, header)
        else:
            self._write_now(name, tables, header)

    def _write_now(self, name: str, tables: list[TableChunk], header: dict[str, Any]) -> None:
        spool = self.folder.parent
        try:
            with_retries(lambda: self._try_writing(name, tables, header), spool)
        except OSError as error:
            raise disk_error(spool, error) from error

    def _try_writing(self, name: str, tables: list[TableChunk], header: dict[str, Any]) -> None:
        """Write a file under another name and then rename it, so that no reader sees half of it."""
        start = time.thread_time()
        partial = self.folder / "partial"
        try:
            _write_archive(partial, tables, header)
            partial.replace(self.folder / name)
        except OSError:
            partial.unlink(missing_ok=True)
            raise
        self.last_cpu_seconds = time.thread_time() - start


def _write_archive(path: Path, tables: list[TableChunk], header: dict[str, Any]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header", json.dumps(header))
        layout = []
        with archive.open("columns", "w", force_zip64=True) as member:
            for key, pieces in _pieces_by_key(tables).items():
                layout.append(_write_array(member, key, pieces))
        archive.writestr("layout", json.dumps(layout))


def _pieces_by_key(tables: list[TableChunk]) -> dict[str, list[NDArray[Any]]]:
    """Return the pieces of each array that a file is to hold.

    A column's values are under the key TABLE.COLUMN. If it has NULLs, their mask is under TABLE.COLUMN.null.
    """
    values: dict[str, list[NDArray[Any]]] = defaultdict(list)
    for table, columns in tables:
        for column, piece in columns.items():
            values[f"{table}.{column}"].append(piece)
    masks = {}
    for key, pieces in values.items():
        if any(map(np.ma.is_masked, pieces)):
            masks[key + NULL_SUFFIX] = [np.ma.getmaskarray(piece) for piece in pieces]
    return values | masks


def _write_array(member: IO[bytes], key: str, pieces: list[NDArray[Any]]) -> _ArrayLayout:
    """Write the pieces as one array, of a type that holds them all."""
    dtype = np.result_type(*pieces)
    length = sum(map(len, pieces))
    for piece in pieces:
        contiguous = np.ascontiguousarray(piece, dtype)
        member.write(contiguous.view(np.uint8).data)
    member.write(bytes(_padding_after(length * dtype.itemsize)))
    return _ArrayLayout(key, dtype.str, length)


def _padding_after(size: int) -> int:
    """Return how many bytes must follow an array of this many, so that the next array is aligned."""
    return -size % ALIGNMENT


def read_header(path: Path) -> dict[str, Any]:
    """Return a file's header: the `runs` row under "row", and the number of batches so far under "batches"."""
    return _read(path, _parse_header)


def read_tables(path: Path) -> Iterator[TableChunk]:
    """Yield the rows in a file, table by table. A table without rows is left out."""
    for table, columns in _read(path, _parse_tables).items():
        first_column = next(iter(columns.values()))
        if len(first_column):
            yield table, columns


def _read(path: Path, parse: Callable[[BinaryIO], T]) -> T:
    """Return what `parse` makes of a file. Raise `TornFileError` if the file is torn, and `OSError` if the disk fails.

    A torn archive fails in whatever way its bytes lead the reader to, and `zipfile` reports a failing disk as a bad
    archive. So after any failure, the file is first read whole and only then parsed, to see which step fails.
    """
    with suppress(Exception), path.open("rb") as file:
        return parse(file)
    try:
        content = read_with_retries(path.read_bytes)
    except FileNotFoundError as error:
        raise TornFileError(path) from error
    try:
        return parse(io.BytesIO(content))
    except MemoryError:
        raise
    except Exception as error:
        raise TornFileError(path) from error


def read_with_retries(read: Callable[[], T]) -> T:
    """Call `read`, and again if it fails: a network file system gives errors that pass, such as ESTALE and EIO."""
    for pause in RETRY_PAUSES:
        try:
            return read()
        except FileNotFoundError:
            raise
        except OSError:
            time.sleep(pause)
    return read()


def _parse_header(file: BinaryIO) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        return json.loads(archive.read("header"))


def _parse_tables(file: BinaryIO) -> dict[str, dict[str, NDArray[Any]]]:
    """Return the columns of each table in a file. A column with NULLs is a masked array."""
    arrays = _parse_arrays(file)
    tables: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
    for key, values in arrays.items():
        if key.count(".") != 1:  # a mask
            continue
        table, column = key.split(".")
        mask = arrays.get(key + NULL_SUFFIX)
        tables[table][column] = values if mask is None else np.ma.masked_array(values, mask)
    return tables


def _parse_arrays(file: BinaryIO) -> dict[str, NDArray[Any]]:
    """Return the arrays in a file, under the keys that `_pieces_by_key` gave them."""
    with zipfile.ZipFile(file) as archive:
        if "layout" not in archive.namelist():
            return _parse_old_arrays(archive)
        layout = json.loads(archive.read("layout"))
        content = archive.read("columns")
    arrays = {}
    start = 0
    for key, dtype, length in layout:
        array = np.frombuffer(content, dtype, count=length, offset=start)
        arrays[key] = array
        start += array.nbytes + _padding_after(array.nbytes)
    return arrays


def _parse_old_arrays(archive: zipfile.ZipFile) -> dict[str, NDArray[Any]]:
    """Return the arrays in a file of release 0.3.0 or before, which has a member for each."""
    arrays = {}
    for member in sorted(set(archive.namelist()) - {"header"}):
        key = member.removesuffix(".npy")
        arrays[key] = np.load(io.BytesIO(archive.read(member)))
    return arrays
