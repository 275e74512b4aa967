"""The hashes by which a database tells solvers apart.

`tracker/jobs/identity.py` decides what goes into them. They are here, since an upgrade must hash older runs alike.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

MARK_LENGTH = 4  # this much of a solver's hash follows its name, where another solver has that name too


def code_digest(name: str, source: str, *more: tuple[str, str]) -> str:
    """Of a user's function or class, with the text of its file."""
    return hashlib.sha256(json.dumps([name, source, *more]).encode()).hexdigest()[:16]


def solver_hash(name: str, users_code: Sequence[str], own_code: Sequence[str]) -> str:
    """Its first half is of the user's code alone, so that one idea has the same mark under every preset."""
    first = hashlib.md5("\0".join(users_code).encode(errors="replace"), usedforsecurity=False)
    second = hashlib.sha256(json.dumps([name, users_code, own_code]).encode())
    return first.hexdigest()[:8] + second.hexdigest()[:8]


def is_corrected(preset: str, options: Mapping[str, Any]) -> bool:
    """Whether release 0.1.0 made another search under these settings, by a rule that has been corrected since."""
    recounts = (options.get("strict_glue") or options.get("tiers")) and options.get("recount") != "never"
    spares = options.get("spare_rate") and options.get("cleaning") != "none"
    return bool(recounts or spares or preset in ("maple-lrb", "maple-lrb+gb"))
