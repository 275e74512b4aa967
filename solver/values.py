"""Takes the values that callers give, NumPy's and pandas' among them, as plain Python."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from solver.errors import OptionError


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's own, and an array or a Series as a list. All else stays as it is."""
    if isinstance(value, np.floating):
        return float(str(value))  # so that float32(0.1) is 0.1
    return value.tolist() if hasattr(value, "tolist") else value


def listed(values: Any) -> list[Any]:
    """Make a list of one value, or of any collection of them. None gives an empty list."""
    values = plain(values)
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    return [plain(value) for value in values]


def is_whole(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return float(value).is_integer()
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def whole_number(value: Any, what: str, most: int) -> int:
    if not (is_whole(value) and 0 <= value <= most):
        raise OptionError(f"{what} must be from 0 to {most}, and whole, not {value!r:.40}.")
    return int(value)


def checked_limit(value: Any, what: str) -> Any:
    """Return a limit once it is checked. None stands for no limit."""
    value = plain(value)
    if value is not None and not (isinstance(value, Real) and value == value):
        raise OptionError(f"A limit on {what} must be a number, not {value!r:.40}.")
    return value


class FixedOptions(dict[str, Any]):
    """Options that are already in use, where a change would read back as made and do nothing."""

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise OptionError("These options are in use, and cannot change. Make a new Solver or Job with options={...}.")

    __setitem__ = __delitem__ = __ior__ = update = setdefault = pop = popitem = clear = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # a copy is the caller's to change
