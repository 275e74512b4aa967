"""Where results may be written: whole or not at all, and never over a formula, a database or the command's input."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from queries.errors import DatabaseError, UsageError
from queries.storage.locks import lock_again, own_handles

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
FORMULA_NAME = re.compile(r".*\.(cnf|dimacs)(\.(gz|xz|bz2|lzma|zst))?", re.IGNORECASE)


def is_standard_output(target: object) -> bool:
    return str(target) in STANDARD_OUTPUT


def check_targets(targets: list[str | Path | None], *kept: str | Path) -> None:
    """The outputs of one command, of which any may be absent, and the files that it reads."""
    given = [target for target in targets if target]
    if sum(map(is_standard_output, given)) > 1:
        raise UsageError("Only one output can go to standard output. Name a file for the other.")
    for number, target in enumerate(given):
        check_target(target, *kept, *(other for other in given[:number] if not is_standard_output(other)))


def check_target(target: str | Path, *kept: str | Path) -> None:
    """Among the files to keep, `-` is whatever standard input comes from."""
    path = Path(target)
    if is_standard_output(target) or (path.exists() and not path.is_file()):
        return
    for other in map(Path, kept):
        same = str(other) != "-" and path.resolve() in (other.resolve(), Path(f"{other.resolve()}.wal"))
        with suppress(OSError):
            same = same or os.path.samestat(path.stat(), os.fstat(0) if str(other) == "-" else other.stat())
        if same:
            victim = "the file on standard input" if str(other) == "-" else other
            raise UsageError(f"Writing to {target} would destroy {victim}. Name another file.")
    if kind := _precious(path):
        raise UsageError(f"Writing to {target} would destroy the {kind} there. Name another file, or delete it first.")


def _precious(path: Path) -> str | None:
    handles = own_handles(path)
    try:
        with path.open("rb") as file:
            start = file.read(2**16)
    except OSError:
        return None
    if start[8:12] == b"DUCK" or start.startswith(b"SQLite format 3\0"):
        lock_again(path, handles if start[8:12] == b"DUCK" else {})
        return "database"
    named = FORMULA_NAME.fullmatch(path.name) and start and not re.match(rb"(UN)?SAT\n|INDET\n", start)
    return "formula" if named or re.match(rb"(\s*+c.*+)*+\s*+p\s+\w*cnf", start) else None


@contextmanager
def replacing(target: str | Path, *kept: str | Path) -> Iterator[Path]:
    """A file to write, which takes the target's place only once it is whole. `-` is standard output."""
    check_target(target, *kept)
    if is_standard_output(target):
        with tempfile.TemporaryDirectory() as folder:
            yield (partial := Path(folder) / "output")
            sys.stdout.flush()
            with partial.open("rb") as file:
                if hasattr(sys.stdout, "buffer"):
                    shutil.copyfileobj(file, sys.stdout.buffer)
                else:  # a notebook's
                    sys.stdout.write(file.read().decode(errors="replace"))
        return
    target = Path(target)
    special = (target.exists() and not target.is_file()) or str(target).startswith(("/dev/fd/", "/dev/stderr"))
    partial = target if special else target.resolve().with_name(f".{target.name[:50]}.{os.getpid()}.part")
    try:
        if not special:
            partial.touch()
        yield partial
        if not special:
            partial.replace(target.resolve())
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DatabaseError(f"Cannot write {target}: {error.strerror}.") from error
    finally:
        if not special and partial.exists():
            partial.unlink()
