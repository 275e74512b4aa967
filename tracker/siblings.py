"""Our packages have common names, and Python looks in the user's folder first."""

import logging
import sys
from importlib.util import find_spec
from pathlib import Path


def check_siblings() -> None:
    """A script that only makes runs can do without `analysis`, and may well bear that name."""
    for name in ("solver", "queries", "analysis"):
        if not (spec := find_spec(name)):
            continue
        found = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or name))
        if found.resolve() != Path(__file__).resolve().parents[1] / name:
            message = f"{found} hides gluetrack's package {name}. Rename it, or work in another folder."
            if sys.argv[:1] == ["-m"]:  # as it is while `python -m tracker` starts
                raise SystemExit(f"Error: {message}")
            if name != "analysis":
                raise ImportError(message)
            logging.getLogger(__name__).warning("%s", message)
