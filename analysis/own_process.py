"""Shortcuts to a quick start. They would be rude in a user's program, so only our own processes take them."""

import gc
import sys

OBJECTS_PER_COLLECTION = 400_000

_is_ours = False


def claim() -> None:
    """Mark this process as our own. The command `track` and the report's helpers call this first."""
    global _is_ours
    _is_ours = True
    # The libraries' imports make many objects that stay. Searching them for cycles, then and again at exit, would
    # take a third of a short command's time.
    gc.set_threshold(OBJECTS_PER_COLLECTION)


def import_seaborn() -> None:
    """Import seaborn without scipy.stats, if this process is our own.

    Seaborn loads scipy.stats if it can. That takes half a second, and serves only plots that we do not draw.
    """
    if not _is_ours or "scipy.stats" in sys.modules:
        return
    sys.modules["scipy.stats"] = None  # type: ignore[assignment]
    try:
        import seaborn  # noqa: F401
    finally:
        del sys.modules["scipy.stats"]
