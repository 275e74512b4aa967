"""The text of our own files as this process runs them, by which a run tells which search made it."""

import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
PACKAGES = ("solver", "tracker", "analysis")


class SourceFile(NamedTuple):
    digest: str
    text: bytes


class Imports:
    """Notes each of our files as Python imports it. A later edit does not reach this process, so it must not count."""

    def __init__(self) -> None:
        self.sources: dict[str, SourceFile] = {}
        self.reloaded: set[str] = set()  # in another version than the first, as by a notebook's %autoreload

    def find_spec(self, module: str, path: Any = None, target: Any = None) -> None:
        """Python asks this before each import. It finds nothing, and so leaves the import to the usual finders."""
        if module.partition(".")[0] in PACKAGES:
            name = module.replace(".", "/") + ".py"
            with suppress(OSError):  # a package's __init__ holds no code of the search
                source = _read(ROOT / name)
                if self.sources.setdefault(name, source) != source:
                    self.reloaded.add(name)


imports = Imports()


def note_imports() -> None:
    if imports not in sys.meta_path:
        sys.meta_path.insert(0, imports)


def running_sources(*patterns: str) -> dict[str, SourceFile]:
    """Read files as `read_sources` does, but give each that this process has imported as it was then."""
    return {name: imports.sources.get(name, source) for name, source in _first_reading(patterns).items()}


def solver_sources() -> dict[str, SourceFile]:
    return running_sources("solver/**/*.py")


@cache
def _first_reading(patterns: tuple[str, ...]) -> dict[str, SourceFile]:
    return read_sources(patterns)


def read_sources(patterns: Iterable[str]) -> dict[str, SourceFile]:
    """Read the files that match, by their paths from the project's root. An editor's copy or the like is left out."""
    sources = {}
    for pattern in patterns:
        for path in ROOT.glob(pattern):
            name = path.as_posix().removeprefix(f"{ROOT.as_posix()}/")
            if "." not in name.removesuffix(path.suffix) and " " not in name:
                sources[name] = _read(path)
    return dict(sorted(sources.items()))


def _read(path: Path) -> SourceFile:
    text = path.read_bytes().replace(b"\r\n", b"\n")
    return SourceFile(hashlib.sha256(text).hexdigest()[:16], text)
