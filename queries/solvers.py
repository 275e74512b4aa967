"""The hashes by which a database tells solvers apart.

`tracker/jobs/identity.py` decides what goes into them. They are here, since an upgrade must hash older runs alike.
Users' databases hold their results, so those must never change.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

MARK_LENGTH = 4  # this much of a solver's hash follows its name, where another solver has that name too


def code_digest(name: str, source: str, *more: tuple[str, str]) -> str:
    """Hash a user's function or class by its name, the text of its file, and any further named texts."""
    described = json.dumps([name, source, *more])
    return hashlib.sha256(described.encode()).hexdigest()[:16]


def solver_hash(name: str, users_code: Sequence[str], own_code: Sequence[str]) -> str:
    """Hash a solver by its name, and by texts that identify the user's code and gluetrack's own.

    The first half of the hash is of the user's code alone, so that one idea has the same mark under every preset.
    """
    users_text = "\0".join(users_code)
    whole_text = json.dumps([name, users_code, own_code])
    users_hash = hashlib.md5(users_text.encode(errors="replace"), usedforsecurity=False)
    whole_hash = hashlib.sha256(whole_text.encode())
    return users_hash.hexdigest()[:8] + whole_hash.hexdigest()[:8]


def is_corrected(preset: str, options: Mapping[str, Any]) -> bool:
    """Say whether release 0.1.0 made another search under these settings, by a rule that has been corrected since."""
    has_glue_rules = options.get("strict_glue") or options.get("tiers")
    recounts_glue = has_glue_rules and options.get("recount") != "never"
    spares_clauses = options.get("spare_rate") and options.get("cleaning") != "none"
    return bool(recounts_glue or spares_clauses or preset in ("maple-lrb", "maple-lrb+gb"))
