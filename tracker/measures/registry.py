"""Finds the class of each measure that `tracker/jobs/measure_names.py` lists."""

import importlib
from functools import cache

from tracker.jobs.measure_names import CHOSEN_BY_FLAG, CHOSEN_BY_NAME
from tracker.measures.measure import Measure


@cache
def kinds() -> dict[str, type[Measure]]:
    """The class of every measure, by its name."""
    modules = [importlib.import_module(f"tracker.measures.{name}") for name in CHOSEN_BY_NAME + CHOSEN_BY_FLAG]
    classes = [item for module in modules for item in vars(module).values() if isinstance(item, type)]
    return {kind.name: kind for kind in classes if issubclass(kind, Measure) and kind is not Measure}
