"""Users' code as `runs.user_code` holds it, and back.

Its text may not be enough: an object may hold a model, and a file may read its weights. Such code is pickled too.
"""

import base64
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from solver.errors import OptionError
from tracker.user_code.code import UserCode
from tracker.user_code.loading import with_values
from tracker.user_code.modules import Module

PYTHON = sys.implementation.cache_tag  # pickled bytecode runs under no other


CodeEntry = dict[str, Any]  # one item of the JSON list in `runs.user_code`


def entry_of(code: UserCode, leaving_out: Collection[str] = ()) -> CodeEntry:
    """Return what is stored of the code, but for the keys in `leaving_out`."""
    entry: CodeEntry = {
        "name": code.name,
        "file": code.file,
        "folder": str(code.folder),
        "source": code.source,
        "modules": {name: module._asdict() for name, module in code.modules.items()},
        "digest": code.digest,
        "fingerprint": code.fingerprint,
        "values": code.values,
    }
    may_need_pickle = code.fingerprint or code.values
    if may_need_pickle and code.short_pickle:
        entry["python"] = PYTHON
        entry["pickle"] = base64.b64encode(code.short_pickle).decode()
    return {key: value for key, value in entry.items() if key not in leaving_out}


def code_of(entry: CodeEntry, label: str) -> UserCode:
    """Return the stored code: from its text if that gives what it was, and else from its pickle. This runs it.

    Messages call its file `label`. If neither way gives what it was, its digest says so.
    """
    modules = {name: Module(**module) for name, module in entry.get("modules", {}).items()}
    folder = Path(entry.get("folder") or Path.cwd())
    code = UserCode(entry["name"], label, entry["source"], folder, modules)
    has_pickle = entry.get("python") == PYTHON
    try:
        from_text = _with_fingerprint(code) if entry.get("fingerprint") else with_values(code)
        if from_text.digest == entry.get("digest") or not has_pickle:
            return from_text
    except OptionError:
        if not has_pickle:
            raise
    pickled = base64.b64decode(entry["pickle"])
    return replace(code, fingerprint=entry["fingerprint"], values=entry["values"], pickled=pickled)


def _with_fingerprint(code: UserCode) -> UserCode:
    """Load the text of what once came as an object, and give it the fingerprint of the object that results."""
    from tracker.user_code.fingerprint import fingerprint

    loaded = code.load()
    with code.running():
        code.fingerprint = fingerprint(loaded, code.folder, code.texts)
    return code
