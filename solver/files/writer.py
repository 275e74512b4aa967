"""Writes lines of DIMACS literals, for proofs and level traces."""

import bz2
import gzip
import io
import lzma
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import optional
from solver.compiling.structs import Bytes, Ints, vector_of
from solver.errors import InputError
from solver.files.archives import zstd
from solver.files.dimacs import refuse_to_replace
from solver.files.home import expanded
from solver.process.retrying import with_retries

END, DELETION = -1, -2  # among the solver's literals: the end of a line, and DRAT's "d"
ZERO, MINUS, SPACE, NEWLINE, LETTER_D = b"0- \nd"
# At their default levels, gzip and xz would take several times as long as the search.
COMPRESSORS: dict[str, Callable[..., Any]] = {
    ".gz": partial(gzip.open, compresslevel=1),
    ".xz": partial(lzma.open, preset=0),
    ".bz2": bz2.open,
    ".lzma": partial(lzma.open, format=lzma.FORMAT_ALONE, preset=0),
    ".zst": partial(zstd.open, options={zstd.CompressionParameter.checksum_flag: 1}),
}
STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


@optional(lambda s: s.logging)
def format_lines(items: Ints, names: Ints, text: Bytes) -> None:
    text.clear()
    for item in items:
        text.reserve(len(text) + 12)
        if item == END:
            text.push_reserved(ZERO)
        elif item == DELETION:
            text.push_reserved(LETTER_D)
        else:
            if item & 1:
                text.push_reserved(MINUS)
            name, unit = names[item >> 1], 1
            while unit * 10 <= name:
                unit *= 10
            while unit:
                text.push_reserved(ZERO + name // unit % 10)
                unit //= 10
        text.push_reserved(NEWLINE if item == END else SPACE)


class _StandardOutput:
    """Opening /dev/stdout anew would empty a file that the shell appends to, and write over what else is printed."""

    def write(self, text: memoryview) -> None:
        sys.stdout.write(str(text, "ascii"))

    def flush(self) -> None:
        sys.stdout.flush()

    close = flush


class _RetryingFile(io.FileIO):
    """A file that retries writes. It lies beneath buffer and compressor, which could not take the same bytes twice."""

    _has_failed = False  # for good, so that closing need not wait again

    def write(self, data: Any) -> int:
        if self._has_failed:
            return super().write(data)
        try:
            return with_retries(partial(super().write, data), str(self.name))
        except OSError:
            self._has_failed = True
            raise


class LiteralWriter:
    """Writes the solver's literals under their DIMACS names, compressed if the file's name says so."""

    def __init__(self, path: str | Path, names: NDArray[np.int32]) -> None:
        path = expanded(path)
        self._path, self._names, self._text = Path(path), vector_of(Ints, names), Bytes()
        if str(path) not in STANDARD_OUTPUT:
            refuse_to_replace(path)
        self._opened = ExitStack()
        with self._explained():
            self._file: Any = _StandardOutput() if str(path) in STANDARD_OUTPUT else self._open()
        self._opened.callback(self._file.close)

    def _open(self) -> Any:
        file = self._opened.enter_context(io.BufferedWriter(_RetryingFile(str(self._path), "w")))
        compressor = COMPRESSORS.get(self._path.suffix)
        return compressor(file, "wb") if compressor else file

    def drain(self, items: Ints) -> None:
        format_lines(items, self._names, self._text)
        items.clear()
        with self._explained():
            self._file.write(self._text.array.data)
            self._file.flush()

    def close(self) -> None:
        with self._explained():
            self._opened.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if isinstance(error, BrokenPipeError) and str(self._path) in STANDARD_OUTPUT:
                raise
            raise InputError(f"{self._path}: cannot write it: {error.strerror}.") from error
