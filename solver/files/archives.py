"""The bytes of a file, an open file or standard input, unpacked if they are compressed.

The standard library's `lzma.open` and `bz2.open` drop whatever follows a stream and is not a sound stream itself, and a
formula without its last clauses may be satisfiable. So the streams are walked here: every byte is used or refused.
"""

import bz2
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from solver.errors import InputError
from solver.files.home import expanded

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK_BYTES = 2**22
READ_BYTES = 2**17


class OpenFile(Protocol):
    def read(self, size: int, /) -> bytes | str: ...


File = str | os.PathLike[str] | OpenFile


class Codec(NamedTuple):
    name: str
    start: bytes  # a pattern for the first bytes
    decompressor: Callable[[], Any]  # of one stream
    padding: int = 0  # zero bytes may follow a stream, in multiples of this


# lzma has no magic number. Its header is a byte of settings, nearly always 5d; a dictionary size with few bits set; and
# the length, or -1. The data then begin with a zero.
LZMA_START = rb"\x5d\0|[\0-\xe0](\0[^\0]\0\0|\0\0..)(\xff{8}|.{5}\0\0\0)\0"
LONG_WINDOWS: Any = {zstd.DecompressionParameter.window_log_max: 31 if sys.maxsize > 2**32 else 30}
CODECS = (
    Codec("gzip", rb"\x1f\x8b", lambda: zlib.decompressobj(wbits=31), padding=1),
    Codec("xz", rb"\xfd7zXZ\0", lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), padding=4),
    Codec("bzip2", rb"BZh", bz2.BZ2Decompressor, padding=1),
    Codec("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", lambda: zstd.ZstdDecompressor(options=LONG_WINDOWS)),
    Codec("lzma", LZMA_START, lambda: lzma.LZMADecompressor(lzma.FORMAT_ALONE)),
)
UNREAD = {
    "zip": rb"PK\x03\x04",
    "7z": rb"7z\xbc\xaf",
    "rar": rb"Rar!\x1a",
    "lzip": rb"LZIP",
    "lz4": rb"\x04\x22\x4d\x18",
    "compress (.Z)": rb"\x1f\x9d",
    "tar": rb".{257}ustar(\0|  \0)",
}


class CutShortError(InputError):
    """An archive ends too soon, as one does whose writer was killed. All that it held has been yielded."""


class _DamagedError(Exception):
    pass


UNNAMED = "<open file>"


def display_name(path: File) -> str:
    if isinstance(path, str | os.PathLike):
        return "<stdin>" if os.fspath(path) == "-" else os.fsdecode(path)
    name = getattr(path, "name", None)
    return os.fspath(name) if name and isinstance(name, str | os.PathLike) else UNNAMED


@contextmanager
def _pieces(path: File, name: str) -> Iterator[Iterator[bytes]]:
    if not isinstance(path, str | os.PathLike):
        yield _gathered(_rest_of(path, name), READ_BYTES)  # a raw stream may give too few bytes to tell their kind
    elif os.fspath(path) == "-":
        yield iter(lambda: sys.stdin.buffer.read(READ_BYTES), b"")
    else:
        with Path(expanded(path)).open("rb") as file:
            yield iter(lambda: file.read(READ_BYTES), b"")


def _rest_of(file: OpenFile, name: str) -> Iterator[bytes]:
    """The caller's file may be text, and may unpack as it reads, with errors of its own. It stays open."""
    try:
        while piece := file.read(READ_BYTES):
            yield piece.encode(errors="replace") if isinstance(piece, str) else piece
    except UnicodeError as error:
        raise InputError(f"{name}: cannot read it as text. Open it in binary mode, or give its path.") from error
    except (ValueError, EOFError, lzma.LZMAError, zlib.error, zstd.ZstdError) as error:
        raise InputError(f"{name}: cannot read it: {str(error).rstrip('.')}.") from error
    if piece is None:
        raise InputError(f"{name}: cannot read it to its end, since it does not wait for data.")


def read_blocks(path: File, name: str | None = None, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """The unpacked bytes of a file (`-` is standard input), in blocks of `size` or more, but for the last.

    Compression is told from the first bytes, never from the name. A checksum comes after its data, so trust nothing
    until the iterator is exhausted. All that goes wrong is an `InputError`.
    """
    name = name or display_name(path)
    try:
        with _pieces(path, name) as raw:
            start = next(raw, b"")
            pieces: Iterator[bytes] = chain([start], raw)
            if codec := _codec_of(start):
                pieces = _unpacked(pieces, codec)
            for number, block in enumerate(_gathered(pieces, size)):
                if number == 0:
                    _refuse_containers(block, name)
                yield block
    except (_DamagedError, EOFError) as error:
        kind = CutShortError if isinstance(error, EOFError) else InputError
        raise kind(f"{name}: the {error} archive is damaged or cut short. Fetch it again.") from error
    except OSError as error:
        raise InputError(f"{name}: cannot read it: {error.strerror or error}.") from error


def _codec_of(start: bytes) -> Codec | None:
    return next((codec for codec in CODECS if re.match(codec.start, start, re.DOTALL)), None)


def _refuse_containers(start: bytes, name: str) -> None:
    for kind, pattern in UNREAD.items():
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"{name}: a {kind} archive. Unpack it first, and name the file that it holds.")
    if inner := _codec_of(start):
        raise InputError(f"{name}: compressed twice, first with {inner.name}. Unpack it once.")


def _unpacked(pieces: Iterator[bytes], codec: Codec) -> Iterator[bytes]:
    data = next(pieces)
    while data:
        stream = codec.decompressor()
        while not stream.eof:
            try:
                piece = stream.decompress(data, READ_BYTES)
            except (OSError, EOFError, lzma.LZMAError, zlib.error, zstd.ZstdError) as error:
                raise _DamagedError(codec.name) from error
            yield piece
            data = getattr(stream, "unconsumed_tail", b"")  # the others keep what they have not used yet
            if not (piece or data or stream.eof or (data := next(pieces, b""))):
                raise EOFError(codec.name)
        zeros, data = _past_zeros(chain([stream.unused_data], pieces))
        if zeros and (not codec.padding or zeros % codec.padding):
            raise _DamagedError(codec.name)


def _past_zeros(pieces: Iterable[bytes]) -> tuple[int, bytes]:
    zeros = 0
    for piece in pieces:
        rest = piece.lstrip(b"\0")
        zeros += len(piece) - len(rest)
        if rest:
            return zeros, rest
    return zeros, b""


def _gathered(pieces: Iterable[bytes], size: int) -> Iterator[bytes]:
    held, length = [], 0
    cut = None
    try:
        for piece in pieces:
            held.append(piece)
            length += len(piece)
            if length >= size:
                yield b"".join(held)
                held, length = [], 0
    except EOFError as error:
        cut = error
    if length:
        yield b"".join(held)
    if cut:
        raise cut
