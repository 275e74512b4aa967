"""Which code makes a job's search, and whether it is the released one. An edited solver must not pass for the old.

A trial search would miss an edit that acts late, so the code itself is hashed, without its comments, docstrings and
layout. `released_code.txt` lists the files that are known to make the released searches: each with the hash of its
bytes, which spares parsing it, and that of its meaning. `make vouch` renews the list.
"""

import os
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from queries.home import expanded
from solver.errors import OptionError
from solver.sources import SourceFile, imports, running_sources, solver_sources
from tracker.user_code.syntax import meaning_hash, short_hash

RECORD = Path(__file__).with_name("released_code.txt")
# All of `solver` counts, new files too, but for these, which cannot change the search on a given formula.
BESIDE_THE_SEARCH = re.compile(
    r"solver/(__init__|errors|sources|values)\.py|solver/process/.*|solver/files/(?!formula).*"
)
# These count under a keep rule: they make its columns and its scores.
OF_RULES = (
    "analysis/rules/columns.py",
    "analysis/rules/scoring.py",
    "tracker/rules/keep_rule.py",
    "tracker/rules/live_rule.py",
    "tracker/rules/python_rule.py",
    "tracker/recording/loop.py",
    "tracker/measures/detour.py",
    "tracker/measures/features.py",
    "tracker/measures/usefulness.py",
    "tracker/measures/work.py",
)


class SearchCode(NamedTuple):
    """The code of gluetrack that makes a search."""

    digest: str
    edited: tuple[str, ...]  # the files that differ from the released ones, are new or are gone


class _Hashes(NamedTuple):
    """What the record says of one file."""

    of_bytes: str
    of_meaning: str


def search_code(has_rule: bool) -> SearchCode:
    """Return the code that this process runs for a job with, or without, a keep rule of the user's."""
    record_file = os.environ.get("GLUETRACK_RELEASED_CODE") or RECORD
    imported = (*imports.sources.copy().items(), *imports.reloaded)
    return _search_code(has_rule, record_file, imported)


@lru_cache(maxsize=8)
def _search_code(has_rule: bool, record_file: str | Path, imported: object) -> SearchCode:
    """Compare the code with the record. Only another import can change it, so `imported` is in the cache's key."""
    record = _read_record(record_file)
    released = {name: hashes.of_meaning for name, hashes in record.items() if has_rule or name.startswith("solver/")}
    running = {}
    for name, source in _sources(has_rule).items():
        is_untouched = name in record and record[name].of_bytes == source.digest
        running[name] = released[name] if is_untouched else meaning_hash(source.text)
    if reloaded := sorted(imports.reloaded & running.keys()):
        raise OptionError(
            f"{', '.join(reloaded)} was edited and reloaded, so this process holds parts of two solvers. "
            "Restart Python, or the notebook's kernel."
        )
    names = sorted(running.keys() | released.keys())
    edited = tuple(name for name in names if running.get(name) != released.get(name))
    digest = short_hash(repr(sorted(running.items())))
    return SearchCode(digest, edited)


def record_text() -> str:
    """Return what `released_code.txt` would say of the code as it is."""
    text = "# The code that makes the released searches. `make vouch` writes this file.\n"
    for name, source in _sources(has_rule=True).items():
        text += f"{source.digest} {meaning_hash(source.text)} {name}\n"
    return text


@cache
def _read_record(path: str | Path) -> dict[str, _Hashes]:
    record = {}
    for line in Path(expanded(str(path))).read_text("utf-8").splitlines():
        if not line.startswith("#"):
            of_bytes, of_meaning, name = line.split()
            record[name] = _Hashes(of_bytes, of_meaning)
    return record


def _sources(has_rule: bool) -> dict[str, SourceFile]:
    """Return the files that make the search, by their paths in the project."""
    sources = {name: source for name, source in solver_sources().items() if not BESIDE_THE_SEARCH.fullmatch(name)}
    if has_rule:
        sources |= running_sources(*OF_RULES)
    return sources
