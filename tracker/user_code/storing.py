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


def entry_of(code: UserCode, but: Collection[str] = ()) -> dict[str, Any]:
    entry = {
        "name": code.name,
        "file": code.file,
        "folder": str(code.folder),
        "source": code.source,
        "modules": {name: module._asdict() for name, module in code.modules.items()},
        "digest": code.digest,
        "fingerprint": code.fingerprint,
        "values": code.values,
    }
    if (code.fingerprint or code.values) and code.short_pickle:
        entry |= {"python": PYTHON, "pickle": base64.b64encode(code.short_pickle).decode()}
    return {key: value for key, value in entry.items() if key not in but}


def code_of(entry: dict[str, Any], label: str) -> UserCode:
    """From its text if that gives what it was, and else from its pickle. This runs the stored code.

    Messages call its file `label`. If neither way gives what it was, its digest says so.
    """
    modules = {name: Module(**module) for name, module in entry.get("modules", {}).items()}
    code = UserCode(entry["name"], label, entry["source"], Path(entry.get("folder") or Path.cwd()), modules)
    has_pickle = entry.get("python") == PYTHON
    try:
        from_text = _with_fingerprint(code) if entry.get("fingerprint") else with_values(code)
        if from_text.digest == entry.get("digest") or not has_pickle:
            return from_text
    except OptionError:
        if not has_pickle:
            raise
    return replace(
        code, fingerprint=entry["fingerprint"], values=entry["values"], pickled=base64.b64decode(entry["pickle"])
    )


def _with_fingerprint(code: UserCode) -> UserCode:
    from tracker.user_code.fingerprint import fingerprint

    loaded = code.load()
    with code.running():
        code.fingerprint = fingerprint(loaded, code.folder, code.texts)
    return code
