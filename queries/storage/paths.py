"""The database's usual name, and names that DuckDB cannot take. It wants UTF-8, while on Linux a name is any bytes."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

DEFAULT_DATABASE = "track.duckdb"


def is_utf8(path: Path) -> bool:
    return os.fsencode(path) == str(path).encode(errors="replace")


@contextmanager
def spelt_for_duckdb(path: Path) -> Iterator[str]:
    """The path itself, or else a link to it. DuckDB follows the link, and keeps its log beside the real file."""
    if is_utf8(path):
        yield str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder) / "linked.duckdb"
        link.symlink_to(path.resolve())
        yield str(link)


def text_of(error: Exception) -> str:
    """DuckDB fails to raise an error whose text is not UTF-8, such as one that names such a file."""
    if isinstance(error, UnicodeDecodeError):
        return error.object.decode(errors="replace")
    return str(error)
