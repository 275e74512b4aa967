"""The text of the solver's own files, by which a run tells which search made it."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


class Source(NamedTuple):
    digest: str
    text: bytes


def read_sources(patterns: Iterable[str]) -> dict[str, Source]:
    """By their paths from the project's root. What Python could not import, such as an editor's copy, is left out."""
    sources = {}
    for pattern in patterns:
        for path in ROOT.glob(pattern):
            name = path.as_posix().removeprefix(f"{ROOT.as_posix()}/")
            if "." not in name.removesuffix(path.suffix) and " " not in name:
                text = path.read_bytes().replace(b"\r\n", b"\n")
                sources[name] = Source(hashlib.sha256(text).hexdigest()[:16], text)
    return dict(sorted(sources.items()))


@cache
def solver_sources() -> dict[str, Source]:
    return read_sources(["solver/**/*.py"])


def note_loaded_sources() -> None:
    """Call this as the solver is imported. Later edits to its files do not reach this process, so they do not count."""
    solver_sources.cache_clear()
    solver_sources()
