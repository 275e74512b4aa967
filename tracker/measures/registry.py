"""Finds the class of each measure that `tracker/jobs/measure_names.py` lists."""

import importlib
from functools import cache

from tracker.jobs.measure_names import CHOSEN_BY_FLAG, CHOSEN_BY_NAME
from tracker.measures.measure import Measure


@cache
def measure_classes() -> dict[str, type[Measure]]:
    """Return the class of every measure by the measure's name, in the order in which their modules are listed."""
    classes = {}
    for module_name in CHOSEN_BY_NAME + CHOSEN_BY_FLAG:
        module = importlib.import_module(f"tracker.measures.{module_name}")
        for item in vars(module).values():
            if isinstance(item, type) and issubclass(item, Measure) and item is not Measure:
                classes[item.name] = item
    return classes
