"""Fills in what format 4 says of a run, for one that an earlier release made.

Those releases kept some facts only in a run's command and in its solver's name. Nothing else reads them from there.
"""

import json
import re
import shlex
from itertools import pairwise
from typing import Any

from queries.solvers import code_digest, is_corrected, solver_hash

FORMAT_1_VERSION = "0.1.0"  # the `runs.version` of the release that wrote format 1
PYTHON_FILE = re.compile(r"# ([^\n]*):([^:\n]*)\n(.*)", re.DOTALL)  # a header with its file and its name, and its text
HEURISTICS_NAME = re.compile(r" heuristic=(.+?)(?: keep=| \(edited |$)")


def missing_facts(row: dict[str, Any]) -> dict[str, Any]:
    """For a row of `runs` that our own solver made."""
    name, words = row.get("solver") or "", shlex.split(row.get("command") or "")
    flags = _flags(words[3:])
    options = json.loads(row.get("options") or "{}")
    corrected_since = row.get("version") == FORMAT_1_VERSION and is_corrected(row.get("preset") or "", options)
    entries: list[dict[str, Any]] = []
    users_code = []
    for feature in filter(None, (row.get("features") or "").split(",")):
        entries.append({"role": "feature", "name": feature})
    if python := PYTHON_FILE.fullmatch(row.get("heuristic") or ""):
        alias = HEURISTICS_NAME.search(name)
        entries.append({"role": "heuristic", "alias": alias and alias[1], "file": python[1], "name": python[2]})
        users_code.append(row["heuristic_hash"])
    if python := PYTHON_FILE.fullmatch(row.get("keep_by") or ""):
        entries.append({"role": "rule", "file": python[1], "name": python[2]})
        users_code.append(code_digest(python[2], python[3]))
    elif row.get("keep_by"):
        if "--keep-by" in flags:  # and not the formula of a preset
            entries.append({"role": "rule", "is_sql": True})
        users_code.append(row["keep_by"])
    return {
        "solver_hash": solver_hash(name, users_code, [FORMAT_1_VERSION] if corrected_since else []),
        "corrected_since": corrected_since,
        "user_code": json.dumps(entries) if entries else None,
        "path": words[2] if len(words) > 2 else None,
        "sticky_choice": flags.get("--sticky-vars", "1024"),
        "partners": int(flags.get("--partners", 0)),
        "plain_python": "--plain-python" in flags,
    }


def _flags(words: list[str]) -> dict[str, str]:
    """Each flag, with the word after it. A label is the user's text, and may look like a flag."""
    if "--label" in words:
        label = words.index("--label")
        words = words[:label] + words[label + 2 :]
    return {word.partition("=")[0]: value for word, value in pairwise([*words, ""]) if word.startswith("--")}
