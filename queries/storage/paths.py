"""The database's default name, and help with file names that DuckDB cannot take.

DuckDB wants UTF-8, while on Linux a name is any bytes.
"""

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
    """Yield a name by which DuckDB can open a file: its path if that is UTF-8, and else a temporary link to it.

    DuckDB follows the link, and keeps its write-ahead log beside the real file.
    """
    if is_utf8(path):
        yield str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder) / "linked.duckdb"
        link.symlink_to(path.resolve())
        yield str(link)


def error_text(error: Exception) -> str:
    """Return the message of an error of DuckDB.

    If that is not UTF-8, as when it names such a file, DuckDB raises a `UnicodeDecodeError` that holds its bytes.
    """
    if isinstance(error, UnicodeDecodeError):
        return error.object.decode(errors="replace")
    return str(error)
