"""Reads users' text files: plain or compressed, in any common encoding, from a path or standard input."""

import bz2
import codecs
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from solver.errors import InputError

MAX_BYTES = 8 * 2**30
MAX_LINE_BYTES = 2**28
CHUNK_BYTES = 2**22

ARCHIVES: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    b"\x5d\x00\x00": ("lzma", lzma.open),
    b"BZh": ("bzip2", bz2.open),
}
OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}


def display_name(path: str | Path) -> str:
    return "<stdin>" if str(path) == "-" else str(path)


def read_chunks(path: str | Path, name: str | None = None) -> Iterator[bytes]:
    """The text of a file (`-` is standard input) in chunks of whole lines, each ended by a line feed.

    Compression and encoding are told from the first bytes, never from the name. UTF-16 and UTF-32 come out as UTF-8.
    """
    name = name or display_name(path)
    rest = b""
    total = 0
    for block in _decoded(_blocks(path, name)):
        total += len(block)
        if total > MAX_BYTES:
            raise InputError(f"{name}: larger than the limit of {MAX_BYTES >> 30} GiB of text.")
        text = rest + block
        # A carriage return at the very end may be the first half of a CRLF.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        rest = text[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(f"{name}: a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB.")
        if end:
            yield _plain_lines(text[:end])
    if rest:
        yield _plain_lines(rest + b"\n")


def _plain_lines(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():
        # Joined files hold byte-order marks in the middle, and text pasted from a page holds no-break spaces.
        text = text.replace(codecs.BOM_UTF8, b"").replace("\N{NO-BREAK SPACE}".encode(), b" ")
    return text.replace(b"\x1a", b"")  # the end-of-file mark of DOS


def _decoded(blocks: Iterator[bytes]) -> Iterator[bytes]:
    decoder = None
    for number, block in enumerate(blocks):
        if number == 0 and (encoding := _wide_encoding(block)):
            decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        yield decoder.decode(block).encode() if decoder else block


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = "".join("x" if byte else "0" for byte in start[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


class _Rejoined(io.RawIOBase):
    """A stream with the bytes that were already read from it put back in front, since a pipe cannot seek."""

    def __init__(self, start: bytes, rest: Any) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._start.readinto(buffer) or self._rest.readinto(buffer)


def _blocks(path: str | Path, name: str) -> Iterator[bytes]:
    archive = None
    try:
        with ExitStack() as stack:
            raw = sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
            start = raw.read(8)
            stream = io.BufferedReader(_Rejoined(start, raw))
            for magic, kind in OTHER_ARCHIVES.items():
                if start.startswith(magic):
                    raise InputError(f"{name}: a {kind} archive. Unpack it first; gzip, xz and bzip2 are read as is.")
            for magic, (kind, opener) in ARCHIVES.items():
                if start.startswith(magic):
                    archive, stream = kind, stack.enter_context(opener(stream))
            while block := stream.read(CHUNK_BYTES):
                yield block
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        if archive:
            raise InputError(f"{name}: the {archive} archive is damaged or cut short. Fetch it again.") from error
        raise InputError(f"{name}: cannot read it: {getattr(error, 'strerror', None) or error}.") from error
