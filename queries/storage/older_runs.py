"""Fills in what format 4 says of a run, for one that an earlier release made.

Those releases kept some facts only in a run's command and in its solver's name. Nothing else reads them from there.
"""

import json
import re
import shlex
from itertools import pairwise
from typing import Any

from queries.solvers import code_digest, is_corrected, solver_hash
from queries.storage.rows import Row

FORMAT_1_VERSION = "0.1.0"  # the `runs.version` of the release that wrote format 1
DEFAULT_STICKY_VARS = "1024"  # in all earlier releases
PATH_POSITION = 2  # a stored command reads `track run FILE FLAGS...`
# How a user's Python was stored: a header with its file and its name, and then the file's text.
STORED_PYTHON = re.compile(r"# (?P<file>[^\n]*):(?P<name>[^:\n]*)\n(?P<source>.*)", re.DOTALL)
HEURISTIC_IN_NAME = re.compile(r" heuristic=(?P<alias>.+?)(?: keep=| \(edited |$)")


def missing_facts(row: Row) -> Row:
    """Return the columns that format 4 added, for an older row of `runs` that our own solver made."""
    words = shlex.split(row.get("command") or "")
    path = words[PATH_POSITION] if len(words) > PATH_POSITION else None
    flags = _parse_flags(words[PATH_POSITION + 1 :])

    options = json.loads(row.get("options") or "{}")
    corrected_since = row.get("version") == FORMAT_1_VERSION and is_corrected(row.get("preset") or "", options)
    own_code = [FORMAT_1_VERSION] if corrected_since else []
    entries = _user_code_entries(row, flags)
    return {
        "solver_hash": solver_hash(row.get("solver") or "", _steering_code(row), own_code),
        "corrected_since": corrected_since,
        "user_code": json.dumps(entries) if entries else None,
        "path": path,
        "sticky_choice": flags.get("--sticky-vars", DEFAULT_STICKY_VARS),
        "partners": int(flags.get("--partners", 0)),
        "plain_python": "--plain-python" in flags,
    }


def _user_code_entries(row: Row, flags: dict[str, str]) -> list[dict[str, Any]]:
    """Return the entries of `runs.user_code`: one for each feature, for the heuristic, and for the keep rule."""
    features = (row.get("features") or "").split(",")
    entries: list[dict[str, Any]] = [{"role": "feature", "name": name} for name in features if name]

    if heuristic := _stored_python(row, "heuristic"):
        in_name = HEURISTIC_IN_NAME.search(row.get("solver") or "")
        alias = in_name["alias"] if in_name else None
        entries.append({"role": "heuristic", "alias": alias, "file": heuristic["file"], "name": heuristic["name"]})

    if rule := _stored_python(row, "keep_by"):
        entries.append({"role": "rule", "file": rule["file"], "name": rule["name"]})
    elif row.get("keep_by") and "--keep-by" in flags:  # without the flag, it is a preset's own rule
        entries.append({"role": "rule", "is_sql": True})
    return entries


def _steering_code(row: Row) -> list[str]:
    """Return the texts that stand for a run's heuristic and keep rule in the hash of its solver."""
    texts = []
    if _stored_python(row, "heuristic"):
        texts.append(row["heuristic_hash"])
    if rule := _stored_python(row, "keep_by"):
        texts.append(code_digest(rule["name"], rule["source"]))
    elif row.get("keep_by"):
        texts.append(row["keep_by"])
    return texts


def _stored_python(row: Row, column: str) -> re.Match[str] | None:
    """Return the `file`, `name` and `source` of the Python code in a column; or None, if it holds none."""
    return STORED_PYTHON.fullmatch(row.get(column) or "")


def _parse_flags(words: list[str]) -> dict[str, str]:
    """Return each flag of a command, with the word after it."""
    if "--label" in words:  # a label is the user's text, and may look like a flag
        position = words.index("--label")
        words = words[:position] + words[position + 2 :]
    flags = {}
    for word, following in pairwise([*words, ""]):
        if word.startswith("--"):
            flag, _, _ = word.partition("=")
            flags[flag] = following
    return flags
