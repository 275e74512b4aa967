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
from tracker.user_code.syntax import hashed, meaning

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
    "tracker/recording/loop.py",
    "tracker/measures/detour.py",
    "tracker/measures/features.py",
    "tracker/measures/usefulness.py",
    "tracker/measures/work.py",
)


class SearchCode(NamedTuple):
    digest: str
    edited: tuple[str, ...]  # the files that differ from the released ones, are new or are gone


class _Hashes(NamedTuple):
    of_bytes: str
    of_meaning: str


def search_code(keep_rule: bool) -> SearchCode:
    """For a job with or without a keep rule of the user's."""
    record = os.environ.get("GLUETRACK_RELEASED_CODE") or RECORD
    return _search_code(keep_rule, record, (*imports.sources.copy().items(), *imports.reloaded))


@lru_cache(maxsize=8)
def _search_code(keep_rule: bool, record_file: str | Path, imported: object) -> SearchCode:
    """Only another import can change it, so `imported` is in the key of the cache."""
    record = _record(record_file)
    released = {name: hashes.of_meaning for name, hashes in record.items() if keep_rule or name.startswith("solver/")}
    now = {}
    for name, source in _sources(keep_rule).items():
        is_untouched = name in record and record[name].of_bytes == source.digest
        now[name] = released[name] if is_untouched else meaning(source.text)
    if reloaded := sorted(imports.reloaded & now.keys()):
        raise OptionError(
            f"{', '.join(reloaded)} was edited and reloaded, so this process holds parts of two solvers. "
            "Restart Python, or the notebook's kernel."
        )
    edited = sorted(name for name in now.keys() | released.keys() if now.get(name) != released.get(name))
    return SearchCode(hashed(repr(sorted(now.items()))), tuple(edited))


def record_text() -> str:
    """What `released_code.txt` would say of the code as it is."""
    lines = [f"{source.digest} {meaning(source.text)} {name}\n" for name, source in _sources(True).items()]
    return "".join(["# The code that makes the released searches. `make vouch` writes this file.\n", *lines])


@cache
def _record(path: str | Path) -> dict[str, _Hashes]:
    rows = [
        line.split() for line in Path(expanded(str(path))).read_text("utf-8").splitlines() if not line.startswith("#")
    ]
    return {name: _Hashes(of_bytes, of_meaning) for of_bytes, of_meaning, name in rows}


def _sources(keep_rule: bool) -> dict[str, SourceFile]:
    sources = {name: source for name, source in solver_sources().items() if not BESIDE_THE_SEARCH.fullmatch(name)}
    return sources | (running_sources(*OF_RULES) if keep_rule else {})
