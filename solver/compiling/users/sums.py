"""Python's `sum`, written out, so that it can be compiled with the checks that users' own code gets."""

import math
import sys
from collections.abc import Callable
from typing import Any

from numba import types

from solver.compiling.users.complaints import Complaint
from solver.compiling.users.kinds import kinds_of


def python_sum(items: Any, start: Any = 0) -> Any:
    total = start
    for item in items:
        total = total + item
    return total


def _compensated_sum(items: Any, start: Any = 0) -> Any:
    """From version 3.12 on, Python adds to a sum of floats what rounding has lost (Neumaier's method)."""
    total, lost = start, 0.0
    for item in items:
        larger, smaller = (total, item) if abs(total) >= abs(item) else (item, total)
        total = total + item
        lost += (larger - total) + smaller
    return total + lost if lost and math.isfinite(lost) else total


def choose_sum(items: Any, start: Any = 0) -> Callable[..., Any]:
    """Choose the version of `sum` for these types. An array's items are NumPy's floats, which Python adds plainly."""
    item_types = list(items) if isinstance(items, types.BaseTuple) else [getattr(items, "dtype", None)]
    kinds = {kind for item_type in item_types for kind in kinds_of(item_type)}
    if sys.version_info < (3, 12) or types.float64 not in kinds or isinstance(items, types.Array):
        return python_sum
    if kinds == {types.float64}:
        return _compensated_sum
    if len(item_types) > 2:  # how that is rounded differs from one version of Python to the next
        raise Complaint("this sum of ints and floats cannot be compiled. Write a + b + c")
    return python_sum
