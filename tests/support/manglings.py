"""Other forms of a text file: those that must read the same, and random damage."""

import bz2
import gzip
import lzma

from hypothesis import strategies as st

from solver.files.archives import zstd

FORMS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "lzma": lambda text: lzma.compress(text.encode(), lzma.FORMAT_ALONE),
    "zstd": lambda text: zstd.compress(text.encode()),
    "crlf and bom": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "latin-1 comment": lambda text: ("c généré\n" + text).encode("latin-1"),
    "padding": lambda text: ("\n  " + text.replace(" ", " \t").replace("\n", "  \n\n")).encode(),
    "no-break spaces": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
}
PIECES = [b"", b"0", b"-", b"\n", b" ", b"c", b"p", b"%", b",", b")", b"\0", b"\xff", b"9" * 25, b"2147483648", b"\r"]


@st.composite
def mangled(draw, text):
    content = text.encode()
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(st.sampled_from(PIECES)) + content[at + draw(st.sampled_from([0, 1, 3, 999])) :]
    return content
