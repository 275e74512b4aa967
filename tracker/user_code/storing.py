"""Users' code as `runs.user_code` holds it, and back."""

import base64
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from solver.errors import OptionError
from tracker.user_code.code import UserCode
from tracker.user_code.loading import with_values
from tracker.user_code.modules import Module
from tracker.user_code.pickling import by_value

LONGEST_PICKLE = 200_000  # bytes; every run holds a copy
PYTHON = sys.implementation.cache_tag  # pickled bytecode runs under no other


def entry_of(code: UserCode, but: Collection[str] = ()) -> dict[str, Any]:
    """An object is pickled too, since its text may lack a model or an argument that it holds."""
    modules = {name: module._asdict() for name, module in code.modules.items()}
    entry: dict[str, Any] = {"name": code.name, "file": code.file, "folder": str(code.folder), "source": code.source}
    entry |= {"modules": modules, "digest": code.digest}
    if code.fingerprint:
        entry |= {"is_object": True, "python": PYTHON, "pickle": _short_pickle(code)}
    return {key: value for key, value in entry.items() if key not in but}


def _short_pickle(code: UserCode) -> str | None:
    with suppress(Exception):  # What cannot be pickled still serves a run in this process.
        pickled = code.pickled if code.given is None else by_value(code.given)
        if pickled and len(pickled) <= LONGEST_PICKLE:
            return base64.b64encode(pickled).decode()
    return None


def code_of(entry: dict[str, Any], label: str) -> UserCode:
    """This runs the stored code. Messages call its file `label`. Its digest tells whether it is what it was."""
    modules = {name: Module(**module) for name, module in entry.get("modules", {}).items()}
    code = UserCode(entry["name"], label, entry["source"], Path(entry.get("folder") or Path.cwd()), modules)
    if not entry.get("is_object"):
        code.load()
        return with_values(code)
    can_unpickle = entry["pickle"] and entry["python"] == PYTHON
    with suppress(*([OptionError] if can_unpickle else [])):
        code.fingerprint = _fingerprint_of_text(code)
    if code.fingerprint != entry["digest"] and can_unpickle:
        code = replace(code, fingerprint=entry["digest"], pickled=base64.b64decode(entry["pickle"]))
        code.load()
    return code


def _fingerprint_of_text(code: UserCode) -> str:
    from tracker.user_code.fingerprint import fingerprint

    loaded = code.load()
    with code.running():
        return fingerprint(loaded, code.folder, code.texts)
