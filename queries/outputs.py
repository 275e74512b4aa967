"""Writes output files safely: whole or not at all, and never over a formula, a database or the command's input."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from queries.errors import DatabaseError, UsageError
from queries.storage.locks import lock_again, own_handles

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
STANDARD_INPUT = "-"
STANDARD_INPUT_DESCRIPTOR = 0
NAME_LENGTH_IN_PARTIAL = 50  # a partial file gets only the start of its target's name, so that its own is not too long

# How a formula or a database is recognised, by its name and its first bytes.
INSPECTED_BYTES = 2**16
FORMULA_NAME = re.compile(r".*\.(cnf|dimacs)(\.(gz|xz|bz2|lzma|zst))?", re.IGNORECASE)
DIMACS_HEADER = re.compile(rb"(\s*+c.*+)*+\s*+p\s+\w*cnf")  # any comments, and then the `p` line
SOLVER_ANSWER = re.compile(rb"(UN)?SAT\n|INDET\n")  # a result file is no formula, whatever its name
DUCKDB_MAGIC = b"DUCK"
DUCKDB_MAGIC_OFFSET = 8
SQLITE_MAGIC = b"SQLite format 3\0"


def is_standard_output(target: object) -> bool:
    return str(target) in STANDARD_OUTPUT


def check_targets(targets: list[str | Path | None], *kept: str | Path) -> None:
    """Raise `UsageError` if a command's outputs clash with each other, or if one would destroy a valuable file.

    An output that was not asked for is None. `kept` are the files that the command reads.
    """
    given = [target for target in targets if target]
    files = [target for target in given if not is_standard_output(target)]
    if len(given) - len(files) > 1:
        raise UsageError("Only one output can go to standard output. Name a file for the other.")
    for number, file in enumerate(files):
        earlier_outputs = files[:number]
        check_target(file, *kept, *earlier_outputs)


def check_target(target: str | Path, *kept: str | Path) -> None:
    """Raise `UsageError` if writing to the target would destroy a formula, a database or one of the `kept` files.

    Among those, `-` is whatever standard input comes from.
    """
    path = Path(target)
    if is_standard_output(target) or _is_special_file(path):
        return
    for other in map(Path, kept):
        if str(other) == STANDARD_INPUT:
            if _is_same_file(path, STANDARD_INPUT_DESCRIPTOR):
                raise UsageError(f"Writing to {target} would destroy the file on standard input. Name another file.")
        elif _would_overwrite(path, other):
            raise UsageError(f"Writing to {target} would destroy {other}. Name another file.")
    if kind := _valuable_content(path):
        raise UsageError(f"Writing to {target} would destroy the {kind} there. Name another file, or delete it first.")


def _is_special_file(path: Path) -> bool:
    """Say whether something other than a regular file is at this path, such as a pipe or a device."""
    return path.exists() and not path.is_file()


def _would_overwrite(path: Path, other: Path) -> bool:
    """Say whether the path names the other file, or its write-ahead log. Neither needs to exist yet."""
    file = other.resolve()
    return path.resolve() in (file, Path(f"{file}.wal")) or _is_same_file(path, other)


def _is_same_file(path: Path, other: Path | int) -> bool:
    """Say whether the path leads to the same existing file as another path or a file descriptor."""
    try:
        other_status = os.fstat(other) if isinstance(other, int) else other.stat()
        return os.path.samestat(path.stat(), other_status)
    except OSError:
        return False


def _valuable_content(path: Path) -> str | None:
    """Return "database" or "formula" if the file holds one, and else None."""
    handles = own_handles(path)
    try:
        with path.open("rb") as file:
            start = file.read(INSPECTED_BYTES)
    except OSError:
        return None
    if start.startswith(DUCKDB_MAGIC, DUCKDB_MAGIC_OFFSET):
        lock_again(path, handles)  # closing the file has dropped this process's locks on it
        return "database"
    if start.startswith(SQLITE_MAGIC):
        return "database"
    if DIMACS_HEADER.match(start):
        return "formula"
    if FORMULA_NAME.fullmatch(path.name) and start and not SOLVER_ANSWER.match(start):
        return "formula"
    return None


@contextmanager
def replacing(target: str | Path, *kept: str | Path) -> Iterator[Path]:
    """Yield a file to write, which takes the target's place only once it is whole. `-` is standard output.

    The target is first checked against the `kept` files, as in `check_target`.
    """
    check_target(target, *kept)
    path = Path(target)
    if is_standard_output(target):
        with tempfile.TemporaryDirectory() as folder:
            partial = Path(folder) / "output"
            yield partial
            _copy_to_standard_output(partial)
    elif _is_special_file(path) or str(path).startswith(("/dev/fd/", "/dev/stderr")):
        with _explained_writes(path):
            yield path  # a pipe or a device cannot be replaced
    else:
        partial = path.resolve().with_name(f".{path.name[:NAME_LENGTH_IN_PARTIAL]}.{os.getpid()}.part")
        try:
            with _explained_writes(path):
                partial.touch()
                yield partial
                partial.replace(path.resolve())
        finally:
            if partial.exists():
                partial.unlink()


def _copy_to_standard_output(path: Path) -> None:
    sys.stdout.flush()
    with path.open("rb") as file:
        if hasattr(sys.stdout, "buffer"):
            shutil.copyfileobj(file, sys.stdout.buffer)
        else:  # a notebook's standard output takes only text
            sys.stdout.write(file.read().decode(errors="replace"))


@contextmanager
def _explained_writes(target: Path) -> Iterator[None]:
    """Turn a failure to write into a `DatabaseError` that names the target. A closed pipe is left to the caller."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DatabaseError(f"Cannot write {target}: {error.strerror}.") from error
