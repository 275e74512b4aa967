"""Reads users' text files: plain or compressed, in any common encoding, by path or already open."""

import codecs
import re
from collections.abc import Iterator

from solver.errors import InputError
from solver.files.archives import File, display_name, read_blocks

MAX_BYTES = 8 * 2**30
MAX_LINE_BYTES = 2**28
CHUNK_BYTES = 2**22


def quoted(text: str, most: int = 40) -> str:
    """Some of a file's text, for a message."""
    return "binary data" if re.search(r"[\0-\x08\x0e-\x1f\x7f\ufffd]", text[:most]) else repr(text[:most])


def decoded(text: bytes) -> str:
    """Decode UTF-8. A line that is not is read as Windows-1252, in which spreadsheets and old editors save."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        if b"\n" in text:
            return "\n".join(map(decoded, text.split(b"\n")))
        return text.decode("cp1252", errors="replace")


def read_chunks(path: File, name: str | None = None) -> Iterator[bytes]:
    """The text of a file (`-` is standard input) in chunks of whole lines, each ended by a line feed.

    Compression and encoding are told from the first bytes, never from the name. UTF-16 and UTF-32 come out as UTF-8.
    """
    name = name or display_name(path)
    total = 0
    for chunk in whole_lines(read_blocks(path, name, CHUNK_BYTES), name):
        total += len(chunk)
        if total > MAX_BYTES:
            raise InputError(f"{name}: larger than the limit of {MAX_BYTES >> 30} GiB of text.")
        yield chunk


def whole_lines(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Yield chunks as `read_chunks` does, from a file's unpacked bytes in blocks of any length."""
    rest = b""
    for block in _decoded(blocks):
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
    """UTF-16 and UTF-32 come out as UTF-8, and all else as it is."""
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
