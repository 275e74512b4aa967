"""Checks that no file of the user's hides one of gluetrack's other packages.

That happens easily: the packages have common names, and Python looks in the user's folder first.
"""

import logging
import sys
from importlib.util import find_spec
from pathlib import Path

log = logging.getLogger(__name__)


def check_siblings() -> None:
    """Raise an error if `solver` or `queries` is hidden, and warn if `analysis` is.

    A script that only makes runs can do without `analysis`, and may well bear that name.
    """
    root = Path(__file__).resolve().parents[1]
    for name in ("solver", "queries", "analysis"):
        found = _location_of(name)
        if found is None or found.resolve() == root / name:
            continue
        message = f"{found} hides gluetrack's package {name}. Rename it, or work in another folder."
        if sys.argv[:1] == ["-m"]:  # as it is while `python -m tracker` starts
            raise SystemExit(f"Error: {message}")
        if name != "analysis":
            raise ImportError(message)
        log.warning("%s", message)


def _location_of(name: str) -> Path | None:
    """Return the folder or file that `import name` would load, or None if there is none."""
    spec = find_spec(name)
    if spec is None:
        return None
    folders = list(spec.submodule_search_locations or ())
    if folders:
        return Path(folders[0])
    return Path(spec.origin or name)
