"""The plots, a file per topic. `curves.py`, `dots.py` and `forests.py` hold the pictures that several share.
A plot draws what a query or a statistic returns, and computes nothing of its own."""

import os
import sys
from contextlib import suppress

from analysis import own_process


def _import_matplotlib() -> None:
    """Import Matplotlib, whatever MPLBACKEND says. Our figures need no backend.

    Matplotlib refuses to load if that variable names a backend that is not installed, as it does in a command that a
    notebook of another environment starts.
    """
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    if not backend:
        return
    try:
        import matplotlib as mpl
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        mpl.rcParams["backend"] = backend


_import_matplotlib()
own_process.import_seaborn()
