"""The plots, a file per topic. `curves.py`, `dots.py` and `forests.py` hold the pictures that several share.
A plot draws what a query or a statistic returns, and computes nothing of its own."""

import os
import sys
from contextlib import suppress

from analysis import own_process

# Our figures need no backend. But Matplotlib refuses to load if MPLBACKEND names one that is not installed, as it
# does in a command that a notebook of another environment starts.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib as mpl
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        mpl.rcParams["backend"] = _backend

own_process.import_seaborn()
